"""Solvers for F(x) = 0."""
