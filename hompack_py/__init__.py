"""Nonlinear equations and complementarity problems by probability-one homotopy."""

from hompack_py import homotopies, hompack
from hompack_py._check_jacobian import JacobianCheck, check_jacobian
from hompack_py._complementarity.solvers import solve_lcp, solve_mcp, solve_ncp
from hompack_py._equations.root import fixed_point, root
from hompack_py._equations.track import track
from hompack_py._result import Attempt, Iterate, Path, Result, Status
from hompack_py._tracking.ode import OdeTracker
