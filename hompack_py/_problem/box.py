"""The bounds of a complementarity problem."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hompack_py._extension import largest
from hompack_py._problem.inputs import first_index, real_array
from hompack_py._types import Mask, Vector


@dataclass(frozen=True, slots=True)
class Box:
    """Flat lower and upper bounds, which may be infinite or equal."""

    lower: Vector
    upper: Vector

    @classmethod
    def from_user(cls, lower: object, upper: object, shape: tuple[int, ...]) -> "Box":
        low, high = _bound(lower, "lower", shape), _bound(upper, "upper", shape)
        empty = (low > high) | (low == np.inf) | (high == -np.inf)
        if empty.any():
            raise ValueError(
                f"the box is empty at index {first_index(empty)}: lower is {low[empty][0]} "
                f"and upper is {high[empty][0]}"
            )
        return cls(low.reshape(-1), high.reshape(-1))

    def part(self, keep: Mask) -> "Box":
        return Box(self.lower[keep], self.upper[keep])

    def in_units(self, unit: Vector) -> "Box":
        return Box(self.lower / unit, self.upper / unit)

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

    def reflect(self, x: Vector) -> Vector:
        return self.clip(2 * self.clip(x) - x)

    def natural_map(self, x: Vector, f: Vector) -> Vector:
        """x − clip(x − f), in a form that does not lose f against a large x."""
        return np.maximum(x - self.upper, np.minimum(x - self.lower, f))

    def residual(self, x: Vector, f: Vector) -> float:
        return largest(self.natural_map(x, f))

    def active_mask(self, x: Vector) -> NDArray[np.int8]:
        return np.where(x == self.lower, -1, x == self.upper).astype(np.int8)


def _bound(value: object, name: str, shape: tuple[int, ...]) -> Vector:
    bound = real_array(value, name)
    if bound.ndim and bound.shape not in (shape, (int(np.prod(shape)),)):
        raise ValueError(f"{name} has shape {bound.shape}, but x0 has shape {shape}")
    if np.isnan(bound).any():
        raise ValueError(
            f"{name} is NaN at index {first_index(np.isnan(bound))}; write no bound as infinity"
        )
    return bound.reshape(shape) if bound.ndim else np.full(shape, bound)
