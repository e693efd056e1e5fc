"""Solve from many starts, on any number of workers."""
