"""The tests of a solution."""
