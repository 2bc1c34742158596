"""Solvers against instances, each run in a process of its own."""
