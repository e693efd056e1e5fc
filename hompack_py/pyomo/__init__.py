"""Importing this module registers ``SolverFactory("hompack")`` with Pyomo."""

from hompack_py.pyomo._solver import HompackSolver

__all__ = ["HompackSolver"]
