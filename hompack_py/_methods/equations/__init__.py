"""Local methods and searches for F(x) = 0."""
