"""The methods. Each takes a problem and a start, and returns an outcome to be judged."""
