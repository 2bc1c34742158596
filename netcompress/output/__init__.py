"""Writing files safely: atomically, never over an input, and with text kept as text."""
