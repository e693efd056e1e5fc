"""The posed problem: a function with its box, scales, noise and Jacobian."""
