"""Every root of a polynomial system, by a homotopy from a start system with known roots."""
