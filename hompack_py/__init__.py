"""Nonlinear equations and complementarity problems by probability-one homotopy.

`root`, `fixed_point` and `track` solve equations. `solve_ncp`, `solve_mcp` and `solve_lcp` solve
complementarity problems. `find_roots` and `find_mcp_solutions` try many starts. `root_batch`,
`solve_mcp_batch`, `continuation` and `sensitivity` are for families of problems, and `read_nl` for
models written in AMPL, JuMP or Pyomo. `trace` compiles a function, with exact derivatives.
`certify` proves a root, and `all_roots` and `polynomial_roots` find every one. `steady_state`
finds where a dynamical system comes to rest.
"""

from hompack_py import _released as _released
from hompack_py import homotopies, hompack, paper
from hompack_py._all_roots.boxes import AllRoots, Certificate
from hompack_py._all_roots.solutions import Failure, Solutions
from hompack_py._api.batch import root_batch, solve_mcp_batch
from hompack_py._api.check_jacobian import JacobianCheck, check_jacobian
from hompack_py._api.complementarity import solve_lcp, solve_mcp, solve_ncp
from hompack_py._api.continuation import continuation
from hompack_py._api.equations import fixed_point, root
from hompack_py._api.fsolve import fsolve
from hompack_py._api.many_starts import find_mcp_solutions, find_roots
from hompack_py._api.polynomials import polynomial_roots
from hompack_py._api.proofs import all_roots, certify
from hompack_py._api.sensitivity import sensitivity
from hompack_py._api.steady_state import steady_state
from hompack_py._api.trace import trace
from hompack_py._api.track import track
from hompack_py._continuation.branch import Branch, SpecialPoint
from hompack_py._expressions.traced import Traced
from hompack_py._modelling.model import AlgebraicModel
from hompack_py._modelling.nl import read_nl
from hompack_py._polynomials.roots import PolynomialRoots
from hompack_py._results.batch import BatchResult
from hompack_py._results.result import Attempt, Iterate, Path, Result
from hompack_py._results.status import Status
from hompack_py._tracking.ode import OdeTracker
from hompack_py._version import __version__

__all__ = [
    "AlgebraicModel",
    "AllRoots",
    "Attempt",
    "BatchResult",
    "Branch",
    "Certificate",
    "Failure",
    "Iterate",
    "JacobianCheck",
    "OdeTracker",
    "Path",
    "PolynomialRoots",
    "Result",
    "Solutions",
    "SpecialPoint",
    "Status",
    "Traced",
    "__version__",
    "all_roots",
    "certify",
    "check_jacobian",
    "continuation",
    "find_mcp_solutions",
    "find_roots",
    "fixed_point",
    "fsolve",
    "homotopies",
    "hompack",
    "paper",
    "polynomial_roots",
    "read_nl",
    "root",
    "root_batch",
    "sensitivity",
    "solve_lcp",
    "solve_mcp",
    "solve_mcp_batch",
    "solve_ncp",
    "steady_state",
    "trace",
    "track",
]
