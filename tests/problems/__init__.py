"""Test problems, shared with the benchmarks."""
