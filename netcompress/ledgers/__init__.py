"""Ledgers of trades: their networks, their compression, the check of a proposal, and statements."""
