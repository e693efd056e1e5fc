"""The front doors: each poses a problem, runs a plan, and returns its result."""
