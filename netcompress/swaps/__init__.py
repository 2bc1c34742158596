"""Terminate swaps, in whole or in part, while each party's risk moves by no more than its tolerances."""
