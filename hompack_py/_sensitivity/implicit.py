"""dx/dp at a solution, by the implicit function theorem."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from hompack_py._core import Factors, largest
from hompack_py._core.types import Dense, Indices, Vector
from hompack_py._linear.factors import factorise
from hompack_py._linear.matrices import part, terms, times
from hompack_py._problem.parameters import Parameterised
from hompack_py._problem.problem import Problem
from hompack_py._problem.scales import natural_scales, reaches
from hompack_py._verdict.contraction import contraction

_NEAR = 100.0  # times tol: how far x may be from a solution, relative to its size
_WIDTHS = 10.0 ** -np.arange(3, 9)  # of central differences, relative to the scales
_SHARP = 1e-11  # a correction known this well, relative to the derivative, needs no shorter width
_LONG_WIDTHS = 10.0 ** np.arange(8, -3, -1)
_ACCURATE = 1e-4  # of a derivative: one that differs more from width to width is refused
_KINK = 1e-4  # the share by which derivatives from the two sides may differ


def slopes(family: Parameterised, count: int) -> Dense:
    """Those of all the unknowns by the `count` parameters, or a ValueError that says why not."""
    problem = family.problem
    w, f = problem.x0, problem.f0
    reach = reaches(problem, w, count)
    is_given = problem.stated & (np.arange(w.size) >= count)
    problem.typical = np.where(is_given, problem.typical, natural_scales(w, reach, 1.0))
    problem.stated = True
    equations = family.equations(w, f)
    jacobian, by_p = equations.jacobian(equations.x0, f), family.by_parameters(w, f)
    sizes = terms(jacobian, equations.x0) + terms(by_p, w[:count])
    free, result = _free_unknowns(equations, sizes, jacobian.diagonal()), np.zeros((f.size, count))
    if not free.size:
        return result

    block = equations.part(free, free, equations.x0)
    factors = factorise(part(jacobian, free, free), block.scale(block.x0))
    if factors is None:
        _require_solution(block, sizes[free])
        raise ValueError(_SINGULAR)
    _require_regular_solution(block, factors, sizes[free])
    for k in range(count):
        way = np.zeros(w.size)
        way[k], way[count + free] = 1, -factors.solve(by_p[free, k])
        unit = _unit_along(problem, way, np.fmax(reach, problem.scale(w)), k)
        estimate = _refined(problem, unit * way, free, count, factors) / unit
        result[free, k] += estimate if problem.function.compiled is None else way[count + free]
    return result


_SINGULAR = "the Jacobian is singular at x, as at a fold, so there is no derivative"


def _free_unknowns(equations: Problem, sizes: Vector, diagonal: Vector) -> Indices:
    """Those that f does not hold on a bound."""
    box, x, f = equations.box, equations.x0, equations.f0
    room = np.minimum(x - box.lower, box.upper - x)
    is_pushed_there = (room <= equations.tol) & (
        room * np.abs(diagonal) <= equations.tol * np.abs(f)
    )
    is_on_bound = (room <= equations.tol * equations.scale(x)) | is_pushed_there
    is_fixed, is_weak = box.lower == box.upper, np.abs(f) <= equations.tol * sizes
    if (degenerate := is_on_bound & is_weak & ~is_fixed).any():
        raise ValueError(
            f"the bound of {equations.name(1, int(degenerate.argmax()))} is degenerate: it is "
            "reached with no force against it, so there is no derivative"
        )
    presses = np.where(x - box.lower <= box.upper - x, f > 0, f < 0)
    return np.flatnonzero(~((is_on_bound & presses) | is_fixed))


def _require_solution(block: Problem, sizes: Vector) -> None:
    if (excess := np.abs(block.f0) > _NEAR * block.tol * sizes).any():
        row = int(excess.argmax())
        raise ValueError(
            f"x is not a solution at this p: {block.name(0, row)} is {block.f0[row]:.3g}. Solve "
            "first, or raise tol."
        )


def _require_regular_solution(block: Problem, factors: Factors, sizes: Vector) -> None:
    allowed = block.tol * (_NEAR * np.abs(block.x0) + block.scale(block.x0))
    if (np.abs(factors.solve(block.f0)) > allowed).any():
        _require_solution(block, sizes)
    elif contraction(block, block.x0, block.f0, factors, True):
        return
    advice = ", or else jac is wrong" if block.derivative else ""
    raise ValueError(_SINGULAR + advice)


def _unit_along(problem: Problem, way: Vector, reach: Vector, k: int) -> float:
    """A distance over which F curves. Too long is safe, so a few tiny entries do not set it."""
    rates = np.abs(way) / reach
    rate = max(rates[k], np.quantile(rates[rates > 0], 0.9) if rates.any() else 0.0)
    return 1 / float(rate or largest(way / problem.scale(problem.x0)))


def _refined(problem: Problem, way: Vector, free: Indices, count: int, factors: Factors) -> Vector:
    """F must not change along (dp, dx). Central differences show what is left to correct."""
    line = _Line(problem, way, free, count, factors)
    for _ in range(2):
        best, doubt, bends = line.correction(_WIDTHS)
        if doubt > _ACCURATE * largest((way[count + free] - best) / factors.scale):
            longer = line.correction(_LONG_WIDTHS)  # F's rounding may be to blame
            best, doubt, _ = longer if longer[1] < doubt else (best, doubt, bends)
        way[count + free] -= best
        if largest(best / factors.scale) ** 2 <= _SHARP:
            break
    # Curvature parts the two sides less over a shorter width, and noise more.
    if len(bends) > 1 and bends[-1] > _KINK and abs(bends[-1] / bends[-2] - 1) < 0.1:
        raise ValueError("fun has a kink at x, so there is no derivative")
    size = largest(way[count + free] / factors.scale)
    is_exact = problem.function.compiled is not None  # so that only a kink was in question
    if (
        problem.derivative
        and not is_exact
        and largest(best / factors.scale) > max(0.01 * size, _SHARP**0.5)
    ):
        raise ValueError("fun does not change as jac says, so jac is wrong: run check_jacobian")
    is_zero = size <= doubt <= 1e3 * _SHARP
    if _ACCURATE * size < doubt < np.inf and not (is_zero or is_exact):
        raise ValueError(
            f"the derivative is lost in fun's rounding or noise, and is known only to "
            f"{doubt / size:.0e} of itself. Subtract any large offset from x or p."
        )
    return way[count + free]


class _Line(NamedTuple):
    problem: Problem
    way: Vector
    free: Indices
    parameters: int
    factors: Factors

    def correction(self, widths: Iterable[float]) -> tuple[Vector, float, list[float]]:
        """The best over ever shorter widths, its doubt relative to x, and how the sides part."""
        factors, before, bends = self.factors, None, []
        least, best = np.inf, np.zeros(self.free.size)
        for width in widths:
            if (ahead := self._slope(width)) is None or (behind := self._slope(-width)) is None:
                continue
            correction = factors.solve((ahead + behind) / 2)
            bends.append(largest(factors.solve(ahead - behind) / factors.scale))
            if before is not None:
                if (doubt := largest((correction - before) / factors.scale)) > least:
                    break
                least, best = doubt, correction
                if least <= _SHARP * largest(self.way[self.parameters + self.free] / factors.scale):
                    break
            before = correction
        return best, least, bends

    def _slope(self, width: float) -> Vector | None:
        w, entries = self.problem.x0, self.parameters + self.free
        if (f := self.problem.value(point := w + width * self.way)) is None:
            return None
        rounding = (point - w - width * self.way)[entries]
        return ((f - self.problem.f0)[self.free] - times(self.factors.matrix, rounding)) / width
