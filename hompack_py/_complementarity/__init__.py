"""Solvers for complementarity problems."""
