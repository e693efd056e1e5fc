"""Recompute the numbers and figures of Jong and Kim's paper.

Y. Jong and W. Kim, *A Newton-Fixed Point Homotopy Algorithm for Nonlinear Complementarity Problems
with Generalized Monotonicity*. docs/paper.md gives the reading under which its numbers come out.
"""

from hompack_py.paper._arctan import Claim, arctan_report
from hompack_py.paper._examples import EXAMPLES, Example
from hompack_py.paper._figures import plot_curves, plot_merit
from hompack_py.paper._tables import Published, Row, tables

__all__ = [
    "EXAMPLES",
    "Claim",
    "Example",
    "Published",
    "Row",
    "arctan_report",
    "plot_curves",
    "plot_merit",
    "tables",
]
