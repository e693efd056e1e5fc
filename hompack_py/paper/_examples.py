"""The four examples of section 4."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from types import MappingProxyType

import numpy as np

from hompack_py._core.types import Dense, Vector
from hompack_py._results.public import public


@public("hompack_py.paper")
@dataclass(frozen=True)
class Example:
    """One of the paper's systems. `EXAMPLES` maps the numbers 1 to 4 to them.

    Attributes
    ----------
    formula : str
        F in words.
    fun, jac : callable
        F and its Jacobian, for a flat array.
    start : tuple of float
        The start a of the tables.
    """

    formula: str
    fun: Callable[[Vector], Vector]
    jac: Callable[[Vector], Dense]
    start: tuple[float, ...]


def _arctan(x: Vector) -> Vector:
    return np.arctan(100 * x) / np.pi + np.sin(5 * x / (x**2 + 0.2)) / 2 + 0.1 * x


def _arctan_jacobian(x: Vector) -> Dense:
    wave = np.cos(5 * x / (x**2 + 0.2)) * 2.5 * (0.2 - x**2) / (x**2 + 0.2) ** 2
    return np.diag(100 / np.pi / (1 + (100 * x) ** 2) + wave + 0.1)


_LINEAR = np.array([[1, 0.5, 0.3], [0.6, 1, 0.1], [0.2, 0.4, 1]])

EXAMPLES: Mapping[int, Example] = MappingProxyType(
    {
        1: Example(
            "2x - 4 + sin(2 pi x)",
            lambda x: 2 * x - 4 + np.sin(2 * np.pi * x),
            lambda x: np.diag(2 + 2 * np.pi * np.cos(2 * np.pi * x)),
            (0.0,),
        ),
        2: Example(
            "(x^2 + q^2 - 1, sin x - q)",
            lambda x: np.array([x @ x - 1, np.sin(x[0]) - x[1]]),
            lambda x: np.array([2 * x, [np.cos(x[0]), -1]]),
            (0.0, 0.0),
        ),
        3: Example(
            "three linear equations",
            lambda x: _LINEAR @ x - [5, 7, 4],
            lambda x: _LINEAR.copy(),
            (0.0, 0.0, 0.0),
        ),
        4: Example(
            "arctan(100x)/pi + sin(5x/(x^2 + 0.2))/2 + 0.1x", _arctan, _arctan_jacobian, (0.2,)
        ),
    }
)

ARCTAN = EXAMPLES[4]
ARCTAN_START = 0.5  # in section 2.2; the tables start it from 0.2
