"""Trades that end whole or not at all: the bank clearing problem of Güntzer, Jungnickel and Leclerc."""
