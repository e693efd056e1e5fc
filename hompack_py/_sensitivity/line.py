"""Each equation's derivative along a line, from values alone and with a bound on its error.

F is sampled on a ladder of steps to alternate sides, from its rounding up to its curvature. Each
side is judged by itself, and the two must agree. On a tread of a rounded term F looks smooth and
has the wrong slope, so wherever smoothness ends early, the reason is sought.
"""

from typing import NamedTuple

import numpy as np

from hompack_py._core.types import EPS, Dense, Mask, Vector
from hompack_py._sensitivity.extrapolation import Fit, fit
from hompack_py._sensitivity.staircase import SPAN, Change, step_height

UNDERFLOW = float(np.finfo(float).tiny / EPS)  #: a size below which rounding is not relative

_RATIO = -np.pi  # of each step to the last: no period or rounding falls into step with it
_FIRST = 1e-13  # the first step, relative to the line's length: a few hundred roundings
_FIRST_AT_0 = 1e-20  # where all the terms are 0, so that nothing has a length
_SHORTEST = 1e-40  # first step, however small the length
_MOST_BELOW, _MOST_STEPS = 60, 200  # below the first step, at a point of no length; and above it
_ORDERS = 3, 5  # of the polynomials: on one side, where the steps are further apart, and on both
_SHARP = 1e3  # times F's precision: an error that longer steps need not improve
_BLUNT = 1e6  # the same: an error so large that smoothness has ended early
_PATIENCE = 1e6  # how much further to go for a faint equation, once a strong one is known
_UNFELT = 1e9  # times the unit: a move this long that changes nothing shows that nothing will
_LEAST_TOP = 0.01  # for a line that does not bend: a rounded term may not have changed before
_PLAIN = 30.0  # times its error: a difference that is beyond doubt
_MOST_SEARCHES = 12  # for rounded terms, each in one equation
_FEW = 6  # equations, which are searched one by one
_LEAST_SEARCH = 1e5 * EPS  # relative to the length: a span with room to be magnified
_QUIET = 6  # steps, the shortest, over which all that is not slope is noise
_SINGLE = float(np.finfo(np.float32).eps)  # by which a rounded term is taken to grow
_MEANT = 10.0  # times the stairs' coarseness: the doubt, since they might be no rounding
_COARSEST = 1e-2  # relative to the point or the value: larger stairs are meant, and no rounding


class Slopes(NamedTuple):
    slope: Vector
    error: Vector
    noise: Vector  #: a bound on that of the values
    rounding: Vector  #: the part of that which was seen directly, and holds along any line
    width: Vector  #: over which F was seen to be smooth
    swing: Vector  #: how much its slope changes over that width
    is_flat: Mask  #: whether its value does not change there at all
    has_kink: Mask
    has_jump: Mask  #: or a cusp


class Line:
    """F's change for a step t, of which rounding may alter the length, or None outside its domain.

    `length` is the step that doubles an entry of the point, and is 0 if that entry is. `sizes` are
    those of the terms of each equation, and `rates` those of the terms' slopes, as far as known.
    """

    def __init__(
        self,
        change: Change,
        length: float,
        sizes: Vector,
        rates: Vector,
        noise: Vector,
        precision: float,
    ) -> None:
        self._change, self._length, self._unit = change, length, max(length, 1.0)
        self._sizes, self._rates, self._precision = sizes, rates, precision
        self._noise, self._coarseness = np.maximum(noise, precision * sizes), np.zeros(sizes.size)
        self._samples: dict[float, Vector] = {}
        self._edges = {True: np.inf, False: np.inf}  # of the domain, ahead and behind
        felt = np.min(sizes / rates, where=rates > 0, initial=1.0)
        first = _FIRST * (length or felt) * (precision / EPS) ** 0.75
        self._first = max(first, _SHORTEST) if length or felt > UNDERFLOW**0.5 else _FIRST_AT_0
        self._lowest = self._next = 0

    def slopes(self) -> Slopes:
        while self._next < 5 * _ORDERS[0] or abs(self._step(self._next)) < self._length / 2:
            self._climb(1)
        self._judge()
        while self._is_unresolved() and self._descend():
            self._judge()
        is_searched = np.zeros(self._sizes.size, bool)
        for _ in range(_MOST_SEARCHES):
            while self._may_improve():
                self._climb(2)
                self._judge()
            reach = np.where(is_searched, 0.0, self._early_ends())
            if not reach.any():
                break
            is_searched |= self._seek_rounding(reach)
            self._judge()
        return self._conclusion()

    def _step(self, rung: int) -> float:
        return float(self._first * _RATIO**rung)

    def _sample(self, rung: int) -> None:
        step = self._step(rung)
        if abs(step) < self._edges[step > 0]:
            if (found := self._change(step)) is not None:
                self._samples[found[0]] = found[1]
            else:
                self._edges[step > 0] = abs(step)

    def _climb(self, rungs: int) -> None:
        for _ in range(rungs):
            self._sample(self._next)
            self._next += 1

    def _descend(self) -> bool:
        before = self._lowest
        while self._lowest > before - 2 * _ORDERS[0] and (
            self._length or self._lowest > -_MOST_BELOW
        ):
            if abs(self._step(self._lowest - 1)) < max(2 * EPS * self._length, UNDERFLOW):
                break
            self._lowest -= 1
            self._sample(self._lowest)
        return self._lowest < before

    def _judge(self) -> None:
        kept = sorted((t for t in self._samples if abs(t) < self._edges[t > 0]), key=abs)
        self._steps = steps = np.array(kept)
        changes: Dense = np.array([self._samples[t] for t in kept]).reshape(-1, self._sizes.size)
        moved = np.abs(steps)[:, None] * self._rates + np.abs(changes)
        self._changes, noise = changes, self._noise + self._precision * moved
        self._sides = [
            fit(steps[side], changes[side], noise[side], _ORDERS[0])
            for side in (steps > 0, steps < 0)
        ]
        ceiling = np.minimum(self._sides[0].ceiling, self._sides[1].ceiling)
        self._both = fit(steps, changes, noise, _ORDERS[1], ceiling)
        fits = (self._both, *self._sides)
        best = np.argmin([each.error for each in fits], axis=0)
        self._best = Fit(*(np.choose(best, field) for field in zip(*fits, strict=True)))

    def _strength(self) -> Vector:
        return np.asarray(self._rates + np.abs(self._best.slope))

    def _swings(self, widths: list[Vector]) -> Dense:
        """For each side, how far its secant over this width is from its slope."""
        secants, swings = self._changes / self._steps[:, None], []
        for sign, side, width in zip((1, -1), self._sides, widths, strict=True):
            lengths = sign * self._steps[:, None]
            is_last = (lengths <= width) & (lengths > width / _RATIO**2)
            swings.append(np.max(np.abs(secants - side.slope), axis=0, where=is_last, initial=0.0))
        return np.array(swings)

    def _is_unresolved(self) -> bool:
        """Whether shorter steps than the shortest so far may show more."""
        if self._steps.size < 2 * _ORDERS[0]:
            return True
        is_long = abs(self._steps[0]) > _SHARP * _FIRST * self._length > 0
        is_felt = (np.abs(self._changes[0]) > _SHARP * self._noise).any()
        if self._first == _SHORTEST and is_long and is_felt:
            return True
        sharp = _SHARP * self._precision * self._strength()
        shortest = abs(self._step(self._lowest + 4 * _ORDERS[0]))
        return any(
            (each.diverges | ((each.ceiling < shortest) & (each.error > sharp))).any()
            for each in (self._both, *self._sides)
        )

    def _may_improve(self) -> bool:
        """Whether longer steps than the longest so far may."""
        top, best = abs(self._step(self._next - 1)), self._best
        if self._next > _MOST_STEPS or top > min(1e300, max(self._edges.values())):
            return False
        is_rising = np.zeros(self._sizes.size, bool)
        for side, edge in zip(self._sides, self._edges.values(), strict=True):
            is_rising |= np.minimum(side.ceiling, edge) == np.inf
        strength = self._strength()
        if not (is_felt := strength > best.error).any():
            return bool(is_rising.any() and top < _UNFELT * self._unit)
        if top < _LEAST_TOP:
            return bool(is_rising.any())
        is_open = is_rising & (best.error > _SHARP * self._precision * strength)
        known = np.min((self._noise / strength / self._precision), where=is_felt, initial=np.inf)
        is_faint = top > _PATIENCE * max(known, self._length or 1.0)
        return bool((is_open & (is_felt | (top < self._unit / 2))).any() and not is_faint)

    def _early_ends(self) -> Dense:
        """For each side and equation, the step at which smoothness ends unexplained, or 0."""
        is_unexplored, ends = self._noise <= self._precision * self._sizes, []
        swings = self._swings([side.width for side in self._sides])
        for side, swing in zip(self._sides, swings, strict=True):
            is_blunt = side.error > _BLUNT * self._precision * self._strength()
            has_bent = swing > np.maximum(
                _PLAIN * side.error, is_blunt * _BLUNT * self._noise / side.width
            )
            is_early = (side.is_abrupt | (is_unexplored & ~has_bent)) & (side.ceiling < np.inf)
            ends.append(np.where(is_early, side.ceiling, 0.0))
        return np.array(ends)

    def _seek_rounding(self, ends: Dense) -> Mask:
        """Raise an equation's noise if stairs end its smoothness. Returns it if none do."""
        reach = ends.max(axis=0)
        row = int(np.where(reach > 0, reach, np.inf).argmin())
        start = max(reach[row], _LEAST_SEARCH * self._length)
        is_judged: Mask = np.arange(reach.size) == row
        # Known noise, and its growth with the terms, explains no end of smoothness.
        growth = SPAN * start * self._strength()[row]
        known = self._noise[row] + self._precision * growth
        if self._noise[row] > EPS * self._sizes[row]:
            known = _PLAIN * max(known, _SINGLE * growth)
        heights = []
        for sign, end in zip((1, -1), ends[:, row], strict=True):
            if end and self._edges[sign > 0] > SPAN * start:
                height, unevenness = step_height(self._change, sign * start, row, known)
                if not height:
                    return is_judged | self._far_ends(reach, row)
                heights.append(np.where(is_judged, height, unevenness))
        if not heights:
            return is_judged
        coarseness = np.fmin(np.max(heights, axis=0) / self._sizes, reach / _RATIO**2 / self._unit)
        if coarseness[row] > _COARSEST:
            return is_judged
        if np.count_nonzero(reach) > _FEW:  # too many to ask, and likely to be alike
            is_judged = (reach > 0) & (reach <= start * _RATIO**2)
        self._noise = np.maximum(self._noise, is_judged * np.max(heights, axis=0))
        self._coarseness[is_judged] = coarseness[is_judged]
        return np.zeros(reach.size, bool)

    def _far_ends(self, reach: Vector, row: int) -> Mask:
        """Those for which this equation may answer: many, and smooth until their terms double."""
        is_far = reach * self._strength() > self._sizes
        return np.asarray(is_far & is_far[row] & (np.count_nonzero(is_far) > _FEW))

    def _conclusion(self) -> Slopes:
        (ahead, behind), best, lengths = self._sides, self._best, np.abs(self._steps)[:, None]
        # A side that is smooth right up to the edge of the domain has nothing more to show.
        doubts = [
            np.where(
                (side.width * _RATIO**4 > edge) | (edge <= abs(self._step(self._lowest + 3))),
                best.error,
                side.error,
            )
            for side, edge in zip(self._sides, self._edges.values(), strict=True)
        ]
        error = np.maximum(*doubts)
        if min(self._edges.values()) > self._both.width.max():
            error = np.minimum(error, self._both.error)
        gap, allowed = np.abs(ahead.slope - behind.slope), ahead.error + behind.error
        error = np.where(gap > allowed, np.maximum(error, gap), error)
        error = np.maximum(error, _MEANT * self._coarseness * self._strength())
        is_unconcerned = ~self._changes.any(axis=0) & (self._rates == 0) & (error < np.inf)
        error[is_unconcerned] = 0
        # Beside rounding that grows along the line, a slight kink may be none.
        is_sure = (self._noise <= EPS * self._sizes) | (gap > _COARSEST * self._strength())

        # Where the shortest steps are the best, as for |t|^1.5, no width is special.
        is_limit = (self._lowest < 0) & (best.width < self._first)
        is_inside = lengths <= np.where(self._steps[:, None] > 0, ahead.width, behind.width)
        widths = [np.where(is_limit, self._step(8), side.width) for side in self._sides]
        swing = self._swings(widths).max(axis=0)
        scatter = np.abs(self._changes - self._steps[:, None] * best.slope)[:_QUIET]
        noise = np.maximum(self._noise, 3 * np.median(scatter, axis=0)) if len(scatter) else error
        return Slopes(
            best.slope,
            error,
            noise,
            np.where(self._coarseness < _COARSEST**2 / _MEANT, self._noise, 0.0),
            np.maximum(ahead.width, behind.width),
            swing,
            ~(is_inside & (self._changes != 0)).any(axis=0) & (error < np.inf),
            (gap > _PLAIN * allowed) & is_sure,
            ahead.diverges | behind.diverges,
        )
