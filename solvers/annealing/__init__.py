"""Simulated annealing, for risks with one local optimum for each pattern of defaults."""
