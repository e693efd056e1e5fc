"""The bounds on the unknowns."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NoReturn

import numpy as np
from numpy.typing import NDArray

from hompack_py._calling.inputs import first_index, per_unknown
from hompack_py._calling.labels import common_labels
from hompack_py._core import largest, native
from hompack_py._core.types import Indices, Mask, Vector

_SMALL = 1000  # boxes up to this size are kept, since making one is much of a small solve


@dataclass(frozen=True, slots=True)
class Box:
    """Flat lower and upper bounds, which may be infinite or equal."""

    lower: Vector
    upper: Vector
    has_bounds: bool = True

    @classmethod
    def from_user(cls, lower: object, upper: object, shape: tuple[int, ...]) -> "Box":
        n = math.prod(shape)
        if type(lower) is float and type(upper) is float and lower < upper and n <= _SMALL:
            return _uniform(lower, upper, n)
        common_labels({"lower": lower, "upper": upper})
        low, high = per_unknown(lower, "lower", shape), per_unknown(upper, "upper", shape)
        empty, bounded, _ = native.survey(low, high)
        if empty:
            _complain(low.reshape(shape), high.reshape(shape))
        return cls(low, high, bounded > 0)

    def part(self, keep: Indices) -> "Box":
        return Box(self.lower[keep], self.upper[keep], self.has_bounds)

    def in_units(self, unit: Vector) -> "Box":
        return Box(self.lower / unit, self.upper / unit, self.has_bounds)

    def clip(self, x: Vector) -> Vector:
        return native.clip(self, x)

    def origin(self) -> Vector:
        """The point of the box nearest to 0."""
        return self.clip(np.zeros_like(self.lower))

    def contains(self, x: Vector) -> bool:
        return bool((x == self.clip(x)).all())

    def inside(self, x: Vector, margin: Vector | float) -> Vector:
        """The nearest point that is this far from every bound, or a third of the way across."""
        margin = np.minimum(margin, (self.upper - self.lower) / 3)
        return np.minimum(np.maximum(x, self.lower + margin), self.upper - margin)

    def short_of_bounds(self, x: Vector, target: Vector) -> Vector:
        """The target, but where that is outside, a point most of the way from x to the bound."""
        if not self.has_bounds:
            return target
        edge = self.clip(target)
        return np.where(edge == target, target, edge + 0.01 * (x - edge))

    def off_bounds(self, x: Vector) -> Vector:
        """x, with any entry that is on a bound moved a little way in."""
        on_bound = (x == self.lower) | (x == self.upper)
        return np.where(on_bound, self.inside(x, 0.01 * (largest(x) or 1.0)), x)

    def reflect(self, x: Vector) -> Vector:
        return self.clip(2 * self.clip(x) - x)

    def natural_map(self, x: Vector, f: Vector) -> Vector:
        """x − clip(x − f)."""
        return native.natural_map(self, x, f)

    def residual(self, x: Vector, f: Vector) -> float:
        return largest(self.natural_map(x, f))

    def holds(self, x: Vector, f: Vector) -> Mask:
        """Which unknowns are on a bound, with f pressing them against it."""
        held: Mask = ((x == self.lower) & (f >= 0)) | ((x == self.upper) & (f <= 0))
        return held

    def active_mask(self, x: Vector) -> NDArray[np.int8]:
        return native.active_mask(self, x)


@lru_cache(maxsize=32)
def _uniform(lower: float, upper: float, n: int) -> Box:
    return Box(np.full(n, lower), np.full(n, upper), lower > -np.inf or upper < np.inf)


def _complain(lower: Vector, upper: Vector) -> NoReturn:
    for name, bound in (("lower", lower), ("upper", upper)):
        if np.isnan(bound).any():
            raise ValueError(
                f"{name} is NaN at index {first_index(np.isnan(bound))}; write no bound as infinity"
            )
    empty = (lower > upper) | (lower == np.inf) | (upper == -np.inf)
    raise ValueError(
        f"the box is empty at index {first_index(empty)}: lower is {lower[empty][0]} "
        f"and upper is {upper[empty][0]}"
    )
