"""The bounds on the unknowns."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from hompack_py._core import largest
from hompack_py._core.types import Indices, Mask, Vector
from hompack_py._problem.inputs import first_index, per_unknown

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
        low, high = _bound(lower, "lower", shape), _bound(upper, "upper", shape)
        empty = (low > high) | (low == np.inf) | (high == -np.inf)
        if empty.any():
            raise ValueError(
                f"the box is empty at index {first_index(empty)}: lower is {low[empty][0]} "
                f"and upper is {high[empty][0]}"
            )
        return cls(low.reshape(-1), high.reshape(-1), bool(np.isfinite([low, high]).any()))

    def part(self, keep: Indices) -> "Box":
        return Box(self.lower[keep], self.upper[keep], self.has_bounds)

    def in_units(self, unit: Vector) -> "Box":
        return Box(self.lower / unit, self.upper / unit, self.has_bounds)

    def clip(self, x: Vector) -> Vector:
        return np.minimum(np.maximum(x, self.lower), self.upper)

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
        """x − clip(x − f), in a form that does not lose f against a large x."""
        return np.maximum(x - self.upper, np.minimum(x - self.lower, f))

    def residual(self, x: Vector, f: Vector) -> float:
        return largest(self.natural_map(x, f))

    def holds(self, x: Vector, f: Vector) -> Mask:
        """Which unknowns are on a bound, with f pressing them against it."""
        held: Mask = ((x == self.lower) & (f >= 0)) | ((x == self.upper) & (f <= 0))
        return held

    def active_mask(self, x: Vector) -> NDArray[np.int8]:
        mask: NDArray[np.int8] = (x == self.upper).view(np.int8) | -(x == self.lower).view(np.int8)
        return mask


@lru_cache(maxsize=32)
def _uniform(lower: float, upper: float, n: int) -> Box:
    return Box(np.full(n, lower), np.full(n, upper), lower > -np.inf or upper < np.inf)


def _bound(value: object, name: str, shape: tuple[int, ...]) -> Vector:
    bound = per_unknown(value, name, shape).reshape(shape)
    if np.isnan(bound).any():
        raise ValueError(
            f"{name} is NaN at index {first_index(np.isnan(bound))}; write no bound as infinity"
        )
    return bound
