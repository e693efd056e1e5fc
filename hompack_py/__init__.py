"""Nonlinear equations and complementarity problems by probability-one homotopy.

`root`, `fixed_point` and `track` solve equations. `solve_ncp`, `solve_mcp` and `solve_lcp` solve
complementarity problems. `find_roots` and `find_mcp_solutions` try many starts.
"""

from hompack_py import homotopies, hompack, paper
from hompack_py._api.complementarity import solve_lcp, solve_mcp, solve_ncp
from hompack_py._api.equations import fixed_point, root
from hompack_py._api.fsolve import fsolve
from hompack_py._api.track import track
from hompack_py._check_jacobian import JacobianCheck, check_jacobian
from hompack_py._modelling.model import AlgebraicModel
from hompack_py._modelling.nl import read_nl
from hompack_py._multistart.search import find_mcp_solutions, find_roots
from hompack_py._multistart.solutions import Failure, Solutions
from hompack_py._result import Attempt, Iterate, Path, Result, Status
from hompack_py._tracking.ode import OdeTracker

__version__ = "0.1.0"

__all__ = [
    "AlgebraicModel",
    "Attempt",
    "Failure",
    "Iterate",
    "JacobianCheck",
    "OdeTracker",
    "Path",
    "Result",
    "Solutions",
    "Status",
    "__version__",
    "check_jacobian",
    "find_mcp_solutions",
    "find_roots",
    "fixed_point",
    "fsolve",
    "homotopies",
    "hompack",
    "paper",
    "read_nl",
    "root",
    "solve_lcp",
    "solve_mcp",
    "solve_ncp",
    "track",
]
