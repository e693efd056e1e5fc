"""What `continuation` returns."""

import pickle
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from hompack_py._branches.follower import Follower
from hompack_py._branches.knots import Kind, Knot
from hompack_py._branches.parameters import Parameterised
from hompack_py._branches.solutions import solutions
from hompack_py._calling.box import Box
from hompack_py._calling.inputs import start_point
from hompack_py._calling.model import Model
from hompack_py._calling.options import Options
from hompack_py._calling.portable import Portable
from hompack_py._core.types import Vector
from hompack_py._plans.messages import branch_message
from hompack_py._results.plot import plot_branch
from hompack_py._results.public import public
from hompack_py._results.status import Status

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@public()
@dataclass(frozen=True, eq=False)
class SpecialPoint:
    """A fold or a branch point.

    Attributes
    ----------
    p : float
    x : ndarray
        In the shape of `x0`.
    index : int
        Its place in the branch's `p` and `x`.
    """

    p: float
    x: NDArray[np.float64]
    index: int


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
    success : bool
        Whether it ends exactly on an end of the span, or has closed.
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

    def __repr__(self) -> str:
        lines = [f"Branch of {self.p.size} points. {self.message}"]
        for name, points in (("folds", self.folds), ("branch points", self.branch_points)):
            if points:
                lines.append(f"{name} at p = {', '.join(f'{point.p:.9g}' for point in points)}")
        return "\n".join(lines)

    def __getstate__(self) -> dict[str, Any]:
        try:
            return vars(self) | {"_source": self._source.pickled()}
        except pickle.PicklingError:
            return vars(self) | {"_source": Portable(None).pickled()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _source=Portable(None, state["_source"]))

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
            return [x.reshape(self.x.shape[1:]).copy() for x in found]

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
            return as_branch(follower, self._source)

    def plot(self, entry: int | None = None, *, ax: "Axes | None" = None) -> "Figure":
        """Draw x against p, with the folds and branch points.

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
        marks = {"folds": self.folds, "branch points": self.branch_points}
        indices = {name: [point.index for point in points] for name, points in marks.items()}
        return plot_branch(self.p, self.x, indices, entry, ax)

    def _follower(self, changes: Options) -> Follower:
        if (source := self._source.get()) is None:
            raise ValueError("this branch was stored without its function, which cannot be pickled")
        model, options = source
        follower = begin_following(
            Model(*model), self.x[0], self.p[0], self._span, options | changes
        )
        kinds = {point.index: Kind.FOLD for point in self.folds}
        kinds |= {point.index: Kind.BRANCH_POINT for point in self.branch_points}
        follower.is_closed, follower.knots = (
            self.closed,
            [
                Knot(
                    np.append(p, x), self._tangents[k], self._scales[k], kinds.get(k, Kind.REGULAR)
                )
                for k, (p, x) in enumerate(zip(self.p, self.x, strict=True))
            ],
        )
        return follower


def begin_following(model: Model, x: Vector, p: float, span: Vector, options: Options) -> Follower:
    box = Box.from_user(-np.inf, np.inf, (x.size,))
    return Follower(Parameterised(model, np.asarray(x), np.array(p), options, box), span)


def as_branch(follower: Follower, source: Portable) -> Branch:
    problem, knots = follower.problem, follower.knots
    w, tangents, scales = (
        np.reshape([knot[part] for knot in knots], (-1, problem.x0.size)) for part in range(3)
    )
    p, x = w[:, 0], w[:, 1:].reshape(-1, *problem.function.shape)
    folds, branch_points = (
        [SpecialPoint(p.item(k), np.array(x[k]), k) for k in range(p.size) if knots[k].kind is kind]
        for kind in (Kind.FOLD, Kind.BRANCH_POINT)
    )
    return Branch(
        p,
        x,
        folds,
        branch_points,
        follower.status is Status.SUCCESS,
        follower.status,
        branch_message(follower.status, p, follower.is_closed, follower.cause, problem.function),
        follower.is_closed,
        problem.function.nfev,
        problem.function.njev,
        problem.watch.nit,
        tangents,
        scales,
        follower.span,
        source,
    )
