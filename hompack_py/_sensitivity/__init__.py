"""The derivatives of a solution by its parameters."""
