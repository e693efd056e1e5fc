"""Complex unknowns as pairs of real ones, along a last axis, for the solvers of families."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hompack_py._calling.inputs import in_pairs
from hompack_py._calling.model import read_pair
from hompack_py._core.types import UserFunction


def from_pairs(x: Any) -> Any:
    return x[..., 0] + 1j * x[..., 1]


@dataclass(frozen=True)
class InPairs:
    """Its Jacobian is found by differences, so that the function need not be analytic."""

    fun: UserFunction
    gives_jacobian: bool

    def __call__(self, x: Any, *args: Any) -> Any:
        raw = self.fun(from_pairs(x), *args)
        pairs = in_pairs(read_pair(raw)[0] if self.gives_jacobian else raw, "fun(x)")
        return pairs.reshape(x.shape) if pairs.size == x.size else pairs


def require_no_bounds(lower: object, upper: object) -> None:
    if np.isfinite(np.asarray(lower)).any() or np.isfinite(np.asarray(upper)).any():
        raise ValueError("complex unknowns cannot have bounds")
