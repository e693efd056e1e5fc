"""Branches of solutions that move with a parameter."""
