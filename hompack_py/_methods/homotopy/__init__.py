"""Methods that follow a curve."""
