"""Solutions that move with a parameter: their branches and their derivatives."""
