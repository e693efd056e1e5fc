"""Local methods and pivoting for complementarity problems."""
