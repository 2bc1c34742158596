"""Check and score an answer that comes from outside, such as the solution file of a solver in another language."""
