"""Tell an isolated singular root from a point on a curve, which cuts every plane near it."""

import numpy as np
from scipy import linalg

from hompack_py._polynomials.homotopy import Complex, Homotopy

#: Relative to x. Close by, rounding hides a multiple root's rise; far off are other roots.
_DISTANCES = (0.2, 1e-2, 1e-3)
_REACH = 100  # times the plane's distance, since the curve may meet it at a slant
_STEPS = 100  # which are many on a multiple curve
_RADIUS = 1e-13  # a point this near to a root is one
_NULL, _TRIES = 1e-5, 12


def is_on_curve(homotopy: Homotopy, x: Complex) -> bool:
    jacobian = homotopy.linearise(_affine(homotopy, x))[1][:, : x.size]
    _, values, vectors = np.linalg.svd(jacobian)
    # A curve leaves along the null space, which may hold false leads too.
    null = vectors[values <= max(_NULL * max(values[0], 1), values[-1])].conj()
    ways = np.random.default_rng(0).normal(size=(_TRIES, len(null), 2)) @ [1, 1j] @ null
    ways /= np.linalg.norm(ways, axis=1, keepdims=True)
    size = max(1.0, np.abs(x).max())
    return all(any(_has_root(homotopy, x, way, d, size) for way in ways) for d in _DISTANCES)


def _affine(homotopy: Homotopy, x: Complex) -> Complex:
    return np.append(x, np.ones(homotopy.size - x.size)).astype(complex)


def _has_root(homotopy: Homotopy, x: Complex, way: Complex, share: float, size: float) -> bool:
    """By the Gauss-Newton method, in the plane across the way, at this share of x's size."""
    n, distance, plane = x.size, share * size, linalg.null_space(way.conj()[None])
    z = _affine(homotopy, start := x + distance * way)
    for _ in range(_STEPS):
        f, jacobian, bounds = homotopy.linearise(z, _RADIUS * size)
        if (np.abs(f) <= bounds).all():
            return True
        norms = bounds + np.finfo(float).tiny
        slopes = jacobian[:, :n] @ plane / norms[:, None]
        if n == 1 or not np.isfinite(slopes).all():
            break
        step = np.linalg.lstsq(slopes, f / norms, rcond=1e-14)[0]
        z[:n] -= plane @ step
        if not np.abs(z[:n] - start).max() <= _REACH * distance:
            break
    return False
