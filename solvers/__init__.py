"""How a compression problem is solved."""
