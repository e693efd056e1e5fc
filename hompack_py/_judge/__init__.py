"""The test of a solution."""
