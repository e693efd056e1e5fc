"""What the solvers return, and its pictures."""
