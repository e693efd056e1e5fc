"""What `continuation` returns."""

import pickle
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from hompack_py._calling.box import Box
from hompack_py._calling.budget import LimitReached
from hompack_py._calling.inputs import in_pairs, start_point
from hompack_py._calling.model import Model
from hompack_py._calling.options import Options
from hompack_py._calling.pairs import from_pairs
from hompack_py._calling.portable import Portable
from hompack_py._continuation.curve_points import CurvePoint, Kind
from hompack_py._continuation.follower import Follower
from hompack_py._continuation.solutions import solutions
from hompack_py._continuation.stability import survey, what_is_not_known
from hompack_py._core.types import Dense, Vector
from hompack_py._plans.messages import branch_message
from hompack_py._problem.parameters import Parameterised
from hompack_py._results.plot import plot_branch
from hompack_py._results.public import public
from hompack_py._results.status import Status

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_REUSES = 50  # a branch takes hundreds of Jacobians
_NO_STABILITY = "A limit was reached before its stability was found."


@public()
@dataclass(frozen=True, eq=False)
class SpecialPoint:
    """A fold, a branch point or a Hopf point.

    Attributes
    ----------
    p : float
    x : ndarray
        In the shape of `x0`.
    index : int
        Its place in the branch's `p` and `x`.
    frequency : float or None
        At a Hopf point, the angular frequency of the oscillation that begins there.
    """

    p: float
    x: NDArray[np.float64]
    index: int
    frequency: float | None = None


@public()
@dataclass(frozen=True, eq=False, repr=False)
class Branch:
    """A curve of solutions of F(x, p) = 0.

    Attributes
    ----------
    p : ndarray, shape (k,)
    x : ndarray, shape (k, ...)
        The points in the order met, with the special ones among them.
    folds, branch_points : list of SpecialPoint
        In the order met.
    hopf_points : list of SpecialPoint
    unstable : ndarray of int, shape (k,), or None
        With `stability`: where an oscillation begins, and at each point the number of eigenvalues
        with a positive real part. That is −1 where it is not known, and the message then says why.
    success : bool
        Whether it ends exactly on an end of the span or on a bound, or has closed.
    status : Status
    message : str
    closed : bool
        Whether it is a loop, whose last point is its first.
    nfev, njev, nit : int

    Notes
    -----
    A pickled branch takes its function along for `at` and `switch`, if that can be pickled.
    """

    p: NDArray[np.float64]
    x: NDArray[np.float64]
    folds: list[SpecialPoint]
    branch_points: list[SpecialPoint]
    success: bool
    status: Status
    message: str
    closed: bool
    nfev: int
    njev: int
    nit: int
    _tangents: NDArray[np.float64]
    _scales: NDArray[np.float64]
    _span: NDArray[np.float64]
    _source: Portable = field(repr=False)  # (fun, args, jac), and the options
    hopf_points: list[SpecialPoint] = field(default_factory=list)
    unstable: NDArray[np.int_] | None = None
    _bounds: NDArray[np.float64] | None = None

    def __repr__(self) -> str:
        lines = [f"Branch of {self.p.size} points. {self.message}"]
        for name, points in self._special_points().items():
            if points:
                lines.append(f"{name} at p = {', '.join(f'{point.p:.9g}' for point in points)}")
        return "\n".join(lines)

    def _special_points(self) -> dict[str, list[SpecialPoint]]:
        return {
            "folds": self.folds,
            "branch points": self.branch_points,
            "Hopf points": self.hopf_points,
        }

    def __getstate__(self) -> dict[str, Any]:
        try:
            return vars(self) | {"_source": self._source.pickled()}
        except pickle.PicklingError:
            return vars(self) | {"_source": Portable(None).pickled()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(
            {"hopf_points": [], "unstable": None, "_bounds": None} | state,
            _source=Portable(None, state["_source"]),
        )

    def at(self, p: float) -> list[NDArray[np.float64]]:
        """Find every solution on the branch at one value of the parameter.

        Parameters
        ----------
        p : float

        Returns
        -------
        list of ndarray
            In the order met, each polished. It is empty where the branch does not reach.
        """
        value = start_point(p, "p")
        if value.size != 1:
            raise ValueError(f"p must be one number, but has shape {value.shape}")
        if not self.p.size:
            return []
        with np.errstate(all="ignore"):
            follower = self._follower({"callback": None, "max_nfev": None, "max_time": None})
            found = solutions(follower.correct, follower.knots, self.closed, value.item())
            return [x.copy().view(self.x.dtype).reshape(self.x.shape[1:]) for x in found]

    def switch(self, point: SpecialPoint | int = 0) -> "Branch":
        """Follow the other branch through a branch point, both ways, within the same span.

        Parameters
        ----------
        point : SpecialPoint or int
            One of `branch_points`, or its place in that list.

        Returns
        -------
        Branch
            It has that point among its own `branch_points`.
        """
        if not isinstance(point, SpecialPoint):
            if not -len(self.branch_points) <= point < len(self.branch_points):
                raise IndexError(f"the branch has {len(self.branch_points)} branch points")
            point = self.branch_points[point]
        if (point.index, point.p) not in [(each.index, each.p) for each in self.branch_points]:
            raise ValueError("that is not one of this branch's branch points")
        with np.errstate(all="ignore"):
            follower = self._follower({})
            follower.from_branch_point(follower.knots[point.index])
            return as_branch(follower, self._source, self.unstable is not None)

    def plot(self, entry: int | None = None, *, ax: "Axes | None" = None) -> "Figure":
        """Draw x against p, with the special points. Unstable stretches are dashed.

        Those whose stability is not known are dotted.

        Parameters
        ----------
        entry : int, optional
            The flat index of the unknown to draw. By default all are drawn, or of more than eight
            the one that moves most.
        ax : matplotlib.axes.Axes, optional
            Axes to draw on, such as those of another branch.

        Returns
        -------
        matplotlib.figure.Figure
            Needs the extra ``plot``.
        """
        marks = self._special_points()
        indices = {name: [point.index for point in points] for name, points in marks.items()}
        return plot_branch(self.p, self.x.real, indices, self.unstable, entry, ax)

    def _follower(self, changes: Options) -> Follower:
        if (source := self._source.get()) is None:
            raise ValueError("this branch was stored without its function, which cannot be pickled")
        model, options = source
        rows = in_pairs(self.x, "x") if np.iscomplexobj(self.x) else self.x
        follower = begin_following(
            Model(*model), rows[0], self.p[0], self._span, self._bounds, options | changes
        )
        kinds = {point.index: Kind.FOLD for point in self.folds}
        kinds |= {point.index: Kind.BRANCH_POINT for point in self.branch_points}
        follower.is_closed, follower.knots = (
            self.closed,
            [
                CurvePoint(
                    np.append(p, x), self._tangents[k], self._scales[k], kinds.get(k, Kind.REGULAR)
                )
                for k, (p, x) in enumerate(zip(self.p, rows, strict=True))
            ],
        )
        return follower


def begin_following(
    model: Model, x: Vector, p: float, span: Vector, bounds: Dense | None, options: Options
) -> Follower:
    box = Box.from_user(-np.inf, np.inf, (x.size,))
    family = Parameterised(model, np.asarray(x), np.array(p), options, box)
    family.problem.function.reuses = _REUSES
    return Follower(family, span, np.array([box.lower, box.upper]) if bounds is None else bounds)


def as_branch(follower: Follower, source: Portable, stability: bool) -> Branch:
    problem, points = follower.problem, None
    if stability and follower.knots:
        try:
            points = survey(follower.correct, follower.knots)
        except LimitReached as limit:
            follower.status, follower.cause = limit.status, _NO_STABILITY
    knots = follower.knots if points is None else [point.knot for point in points]
    w, tangents, scales = (
        np.reshape([knot[part] for knot in knots], (-1, problem.x0.size)) for part in range(3)
    )
    p, x = w[:, 0], w[:, 1:].reshape(-1, *problem.function.shape)
    if problem.function.is_complex:
        x = from_pairs(x)
    folds, branch_points = (
        [SpecialPoint(p.item(k), np.array(x[k]), k) for k in range(p.size) if knots[k].kind is kind]
        for kind in (Kind.FOLD, Kind.BRANCH_POINT)
    )
    hopf_points = [
        SpecialPoint(p.item(k), np.array(x[k]), k, frequency)
        for k, point in enumerate(points or ())
        for frequency in point.frequencies
    ]
    return Branch(
        p,
        x,
        folds,
        branch_points,
        follower.status is Status.SUCCESS,
        follower.status,
        branch_message(follower.status, p, follower.is_closed, follower.cause, problem.function)
        + what_is_not_known(points),
        follower.is_closed,
        problem.budget.nfev,
        problem.budget.njev,
        problem.watch.nit,
        tangents,
        scales,
        follower.span,
        source,
        hopf_points,
        None if points is None else np.array([point.unstable for point in points]),
        follower.bounds,
    )
