"""Tables 1 to 7 of section 4."""

import importlib
import json
from collections.abc import Iterable
from dataclasses import dataclass, field
from importlib import resources
from time import perf_counter
from typing import Any

import numpy as np

from hompack_py._api.equations import root
from hompack_py._core.types import Derivatives, Vector
from hompack_py._results.public import public
from hompack_py._results.result import Path
from hompack_py._tracking.approach import Approach
from hompack_py._tracking.curve import Curve, TrackerOptions
from hompack_py._tracking.ode import OdeTracker, cofactor_vector, integrate_to_one
from hompack_py._tracking.trail import Trail, make_path, point_at
from hompack_py.homotopies import (
    FixedPointHomotopy,
    Homotopy,
    NewtonFixedPointHomotopy,
    NewtonHomotopy,
)
from hompack_py.paper._examples import EXAMPLES, Example

_COURSE = TrackerOptions("fortran", arc_tol=1e-6, max_steps=100_000)
_BAND = 0.1

# Only in these rows does the last interval end before λ = 1, so that hsol is its end point.
# Elsewhere it appears to be a point of MATLAB's output grid.
_HSOL_IS_DEFINED = {
    (4, "nfph", 0.001),
    (4, "nh", None),
    (6, "nfph", 0.001),
    (6, "fph", None),
    (6, "nh", None),
}


@public("hompack_py.paper")
@dataclass(frozen=True)
class Published:
    """The values that the paper prints in one row.

    Attributes
    ----------
    n_c, hsol, nsol, fhom, fnew, time
        As in `Row`. Tables 1, 2 and 7 print no `fhom` or `fnew`, which are then None. The times
        are MATLAB's on a Pentium IV.
    """

    n_c: int
    hsol: list[float]
    nsol: list[float]
    fhom: list[float] | None
    fnew: list[float] | None
    time: float


@public("hompack_py.paper")
@dataclass(frozen=True, eq=False)
class Row:
    """One row of the tables, computed.

    Attributes
    ----------
    table, example : int
        Their numbers in the paper.
    s_f : float
        The end of the ODE's interval.
    c_n : int
        The number of parts into which checkpoints divide it.
    method : {"nfph", "fph", "nh"}
    alpha : float or None
        For "nfph", A = alpha·I.
    n_c : int
        The first interval in which |λ − 1| < 0.1.
    hsol, nsol : ndarray
        The point of that interval nearest to λ = 1, and the root polished from it.
    fhom, fnew : ndarray
        F/(1 + ‖x‖) at `hsol` and at `nsol`.
    time : float
        Seconds to find both.
    arclength : float
        The length of the curve to λ = 1.
    njev, njev_normal_flow : int
        The Jacobians that the ODE took to `hsol`, and that the default tracker takes to λ = 1.
    path : Path
        The curve.
    published : Published
        What the paper prints.
    """

    table: int
    example: int
    s_f: float
    c_n: int
    method: str
    alpha: float | None
    n_c: int
    hsol: Vector
    nsol: Vector
    fhom: Vector
    fnew: Vector
    time: float
    arclength: float
    njev: int
    njev_normal_flow: int
    path: Path = field(repr=False)
    published: Published = field(repr=False)

    @property
    def mismatches(self) -> tuple[str, ...]:
        """Which of "n_c", "nsol" and "hsol" should agree with the paper, and do not."""
        paper, checks_hsol = (
            self.published,
            (self.table, self.method, self.alpha) in _HSOL_IS_DEFINED,
        )
        agreements = {
            "n_c": self.n_c == paper.n_c,
            "nsol": np.abs(self.nsol - paper.nsol).max() <= 1e-5,
            "hsol": not checks_hsol or np.abs(self.hsol - paper.hsol).max() <= 1e-5,
        }
        return tuple(name for name, agrees in agreements.items() if not agrees)


def tables(numbers: int | Iterable[int] | None = None) -> list[Row]:
    """Compute the rows of the paper's tables, with the ODE tracker at cofactor speed.

    Parameters
    ----------
    numbers : int or iterable of int, optional
        Which of tables 1 to 7. By default all, which have 29 rows.

    Returns
    -------
    list of Row
        In the paper's order.

    Examples
    --------
    >>> from hompack_py import paper
    >>> [(row.n_c, row.published.n_c) for row in paper.tables(1)]
    [(14, 14), (2, 2), (20, 20), (14, 14)]
    """
    entries = json.loads(resources.files(__package__).joinpath("published.json").read_bytes())
    known = {entry["table"] for entry in entries}
    wanted = (
        known if numbers is None else set(numbers if isinstance(numbers, Iterable) else [numbers])
    )
    if not wanted <= known:
        raise ValueError(f"the paper has tables 1 to 7, and no table {(wanted - known).pop()!r}")
    return [_compute(entry) for entry in entries if entry["table"] in wanted]


class _Counted:
    def __init__(self, homotopy: Homotopy) -> None:
        self._homotopy, self.njev = homotopy, 0

    def derivatives(self, lam: float, x: Vector) -> Derivatives | None:
        self.njev += 1
        return self._homotopy.derivatives(lam, x)


def _homotopy(example: Example, method: str, alpha: float | None) -> Homotopy:
    if method == "nfph":
        return NewtonFixedPointHomotopy(example.fun, example.start, jac=example.jac, A=alpha)
    kind = FixedPointHomotopy if method == "fph" else NewtonHomotopy
    return kind(example.fun, example.start, jac=example.jac)


def _compute(entry: dict[str, Any]) -> Row:
    example, published = EXAMPLES[entry["example"]], Published(**entry.pop("published"))
    homotopy = _homotopy(example, entry["method"], entry["alpha"])
    start = point_at(0.0, homotopy.start)
    ode = OdeTracker(speed="cofactor", s_f=entry["s_f"], c_n=entry["c_n"], band=_BAND)

    fine, _ = _follow(homotopy, _COURSE._replace(longest_step=0.02))
    importlib.import_module("scipy.integrate")  # or the first row's time would include it
    counted, began = _Counted(homotopy), perf_counter()
    end = integrate_to_one(counted, Trail(start), _COURSE, ode)
    hsol = end.point[1:]
    nsol = root(example.fun, hsol, jac=example.jac).x
    seconds = perf_counter() - began

    return Row(
        **entry,
        n_c=end.intervals,
        hsol=hsol,
        nsol=nsol,
        fhom=example.fun(hsol) / (1 + np.linalg.norm(hsol)),
        fnew=example.fun(nsol) / (1 + np.linalg.norm(nsol)),
        time=seconds,
        arclength=_arclength(fine),
        njev=counted.njev,
        njev_normal_flow=_follow(homotopy, _COURSE)[1],
        path=make_path(fine),
        published=published,
    )


def _arclength(points: Vector) -> float:
    """Chords fall short by the square of their length, so two sums give a better third."""
    every_other = np.vstack([points[:-1:2], points[-1]])
    fine, coarse = (np.linalg.norm(np.diff(p, axis=0), axis=1).sum() for p in (points, every_other))
    return float(fine + (fine - coarse) / 3)


def _follow(homotopy: Homotopy, course: TrackerOptions) -> tuple[Vector, int]:
    """The points and Jacobian count of the default tracker, going the same way as the ODE."""
    counted = _Counted(homotopy)
    curve = Curve(counted, Trail(point_at(0.0, homotopy.start)), course)
    curve.v.t[:] = cofactor_vector(np.asarray(homotopy.jacobian(0, homotopy.start)))
    approach = Approach(curve)
    point, ending = approach.next_point()
    if point is None:
        raise RuntimeError(f"the normal-flow tracker ended with {ending!r}")
    approach.arrive(point, point[1:])
    return np.array(curve.trail.points), counted.njev
