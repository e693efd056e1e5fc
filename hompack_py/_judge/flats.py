"""Where F is 0 over a whole region or along a valley, tell roots from a function that has faded.

The edge shows which. Past true roots F rises at once, as max(x, 0) does. A function that has
underflowed or cancelled, like exp(−x) or 1 − tanh x, comes back by a last digit at a time.
"""

from collections.abc import Callable

import numpy as np

from hompack_py._extension import largest
from hompack_py._judge.candidate import Judged
from hompack_py._linear import DampedLeastSquares
from hompack_py._matrices import (
    positive_or_typical,
    row_sums,
    scale_columns,
    scale_rows,
    some_columns,
    times,
)
from hompack_py._types import Mask, Vector

_DAMPING = 1e-12  # singular values below its square root count as 0


def is_true_plateau(equations: Judged, x: Vector, flat: Mask, nearby: list[Vector]) -> bool:
    """Whether equations that are exactly 0 around x are so by nature."""

    def height(point: Vector) -> float:
        f = equations.value(point)
        return 0.0 if f is None else largest(f[flat])

    for outside in (*nearby, equations.x0, x / 2, x / 16, x / 256, 0 * x):
        if (outer_height := height(outside)) > 0:
            break
    else:
        return True

    edge, away = _edge(lambda point: height(point) > 0, x, outside)
    near, far = height(edge + 1e-7 * away), height(edge + 1e-4 * away)
    # Rounding makes cliffs too: x − (x + 1) falls to 0 where the last digit of x is 2.
    rounding = 1e3 * equations.precision * largest(edge)
    is_cliff = near > max(equations.tol, 1e-3 * outer_height, rounding)
    return is_cliff or far > 20 * max(near, height(edge), 1e-100 * outer_height)


def is_fading_valley(equations: Judged, x: Vector, f: Vector, scale: Vector) -> bool:
    """Whether some combination of the equations has faded, though each of them dips.

    The Jacobian is then singular. Along its null space, the part of F that it cannot correct
    rises gradually back towards the start, and stays flat the other way.
    """
    movable = equations.movable
    matrix = scale_columns(some_columns(equations.jacobian(x, f), movable), scale[movable])
    rows = 1 / positive_or_typical(row_sums(matrix))
    matrix = scale_rows(matrix, rows)
    model = DampedLeastSquares(matrix)

    to_start = ((equations.x0 - x) / scale)[movable]
    across = model.solve(times(matrix, to_start), _DAMPING)
    if across is None or largest(to_start - across) <= 1e-3 * largest(to_start):
        return False
    back = np.zeros_like(x)
    back[movable] = (to_start - across) * scale[movable]

    def height(point: Vector) -> float:
        value = equations.value(point) if equations.contains(point) else None
        step = None if value is None else model.solve(rows * value, _DAMPING)
        return (
            np.nan if value is None or step is None else largest(rows * value - times(matrix, step))
        )

    level = max(100 * height(x), 1e4 * equations.precision)
    if height(x - 0.25 * back) > level:
        return False
    outside = next((x + k * back for k in (0.5, 1, 2) if height(x + k * back) > level), None)
    if outside is None:
        return False
    edge, away = _edge(lambda point: height(point) > level, x, outside)
    return height(edge + 1e-2 * away) < 20 * level and height(x - 4 * (edge - x)) < level


def _edge(
    is_outside: Callable[[Vector], bool], inside: Vector, outside: Vector
) -> tuple[Vector, Vector]:
    """The first point outside, by bisection, and the way out, as long as that point is large."""
    away = outside - inside
    while largest((outside - inside) / np.maximum(np.abs(outside), 1.0)) > 1e-13:
        middle = inside / 2 + outside / 2
        inside, outside = (inside, middle) if is_outside(middle) else (middle, outside)
    return outside, away / largest(away / np.maximum(np.abs(outside), 1.0))
