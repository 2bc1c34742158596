"""Minimise the direct impact: by annealing over the vertices of the polytope, or as a mixed-integer program."""
