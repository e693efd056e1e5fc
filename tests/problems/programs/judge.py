"""Hold what the library says of a program against the program itself.

A claim is first compared with the function in floating point, which is quick. Exact arithmetic is
asked when those differ, and about one proof for each program.
"""

import warnings
from functools import cached_property
from types import FunctionType, ModuleType

import numpy as np
from scipy import sparse

import hompack_py as hp

from .exact import mp
from .program import Program
from .truth import Truth, precise, scale_of

POINTS, DERIVATIVES, ROOTS = 24, 6, 2  # tried for each program
MAX_BOXES, MAX_CALLS = 60, 2000
SHARE_UNTRACED = 0.15  # of searches, which are given the function and so trace it themselves
SHARE_SOLVED = 0.1  # of planted roots, which `root` is asked for as well


class FalseClaim(Exception):
    pass


class Refusal(Exception):
    pass


def outcomes(seed):
    """One pair: the family of this seed's program, and what became of it."""
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        program = Program(seed)
        try:
            with program.readable():
                _judge(program)
            outcome = "right"
        except Refusal:
            outcome = "refused"
        except FalseClaim as claim:
            outcome = f"false {claim}"
        except Exception as error:
            outcome = f"crash: {error!r:.300}"
    yield program.family, outcome


def _judge(program):
    sample = program.sample()
    x, args = sample.x.copy(), program.args(sample)
    before = _state([x, args, program.names])
    try:
        traced = hp.trace(program.f, x, args)
    except Exception as error:
        # Where the function itself raises at the sample, its own exception is a fair answer.
        if isinstance(error, TypeError) or np.isnan(program(sample)).all():
            raise Refusal from error
        raise
    finally:
        if _state([x, args, program.names]) != before:
            raise FalseClaim("damage: tracing changed one of the program's objects")
    Trial(program, traced).run()
    if program.extra:
        program.change_argument()
        Trial(program, traced).run()


def _state(thing, depth=6):
    """All that can be seen of the user's objects, but for what the function itself overwrites."""
    if isinstance(thing, np.ndarray):
        return type(thing), thing.dtype, thing.shape, thing.flags.writeable, thing.tobytes()
    if isinstance(thing, list | tuple):
        return [_state(entry, depth - 1) for entry in thing]
    if isinstance(thing, dict):
        return {
            name: entry.dtype if str(name).startswith("WORK") else _state(entry, depth - 1)
            for name, entry in thing.items()
            if name not in ("__builtins__", "__slotnames__", "__warningregistry__")  # Python's own
        }
    if isinstance(thing, FunctionType):
        cells = [cell.cell_contents for cell in thing.__closure__ or ()]
        return id(thing), thing.__code__, _state([thing.__defaults__, cells], depth - 1)
    if isinstance(thing, ModuleType) or depth <= 0:
        return id(thing)
    return id(thing), type(thing), _state(dict(getattr(thing, "__dict__", {})), depth - 2)


class Trial:
    def __init__(self, program, traced):
        self.program, self.traced, self.random = program, traced, program.random

    @cached_property
    def truth(self):
        return Truth(self.program)

    def run(self):
        points = [self.program.point() for _ in range(POINTS)]
        finite, unusual = [], []
        for point in points:
            with np.errstate(
                all="call", under="ignore", call=lambda *_, u=point: unusual.append(u)
            ):
                own = self.program(point)
            if np.isfinite(own).all():
                finite.append(point._replace(target=own))
        # Roots come first, since a false proof is the graver fault, and first among them one that
        # is reached by way of an infinity or a NaN.
        plantable = [point for point in finite if np.abs([*point.x, *point.target]).max() < 1e13]
        reached = [point for point in plantable if any(point.x is u.x for u in unusual)]
        planted = (reached[:1] + plantable[::-1])[:ROOTS]
        searches = [(point, self.check_search(point)) for point in planted]
        if searches:
            self.check_a_proof(*self.random.choice(searches))
        for point in points:
            self.check_value(point)
        for point in finite[:DERIVATIVES]:
            self.check_derivative(point._replace(target=np.zeros(self.program.n)))

    def ask(self, function, *args, may_refuse=False, **options):
        try:
            return function(*args, **options)
        except (TypeError, ValueError) as error:
            if self.program.is_changed or (may_refuse and isinstance(error, TypeError)):
                raise Refusal from error
            raise

    def check_value(self, point):
        own = self.program(point)
        recorded = self.ask(self.traced, point.x.copy(), *self.program.args(point))
        if np.isfinite(own).all():
            if (np.abs(recorded - own) <= 1e-15 * np.abs(own)).all():
                return
            value = self.truth.value(point)
            if value and not (np.abs(recorded - own) <= 4 * value.error).all():
                raise FalseClaim(f"value: {recorded.tolist()} for {own.tolist()} at {point}")
        elif np.isfinite(recorded).all() and self.truth.value(point):
            raise FalseClaim(f"finite value: {recorded.tolist()} for {own.tolist()} at {point}")

    def jacobian(self, point):
        matrix = self.ask(self.traced.jac, point.x.copy(), *self.program.args(point))
        return matrix.toarray() if sparse.issparse(matrix) else matrix

    def check_derivative(self, point):
        direction = scale_of(point.x) * [self.random.uniform(0.5, 1) for _ in point.x]
        recorded = (jacobian := self.jacobian(point)) @ direction
        below, own, above = (
            self.program(point._replace(x=point.x + h * direction)) for h in (-1e-6, 0, 1e-6)
        )
        noise, rise = 1e-15 * np.abs(own), above - below
        agrees = np.abs(rise - 2e-6 * recorded) <= 1e-7 * np.abs(rise) + 2 * noise
        is_corner = ~(np.abs(above - 2 * own + below) <= 0.01 * np.abs(rise) + 4 * noise)
        if (agrees | is_corner).all():
            return
        if (found := self.truth.derivative(point, direction)) is None:
            return
        slope, allowed, is_smooth = found
        # At a corner's edge or by way of an infinity, NaN claims nothing. Elsewhere it is wrong.
        is_wrong = np.where(np.isfinite(recorded), np.abs(recorded - slope) > allowed, is_smooth)
        if (is_wrong & np.isfinite(slope)).any():
            raise FalseClaim(
                f"derivative: {jacobian.tolist()} gives {recorded.tolist()} for {slope.tolist()} "
                f"along {direction.tolist()} at {point}"
            )

    def check_search(self, point):
        """The point's target is the program's own value there, so F is 0 in floating point."""
        lower, upper = self.program.box_about(point.x)
        box, args = f"in {lower.tolist()} to {upper.tolist()}", self.program.args(point)
        fun = self.program.f if self.random.random() < SHARE_UNTRACED else self.traced
        found = self.ask(
            hp.all_roots, fun, lower, upper, args, max_boxes=MAX_BOXES, may_refuse=True
        )
        kept = [*zip(found.lower, found.upper, strict=True), *found.undecided]
        is_kept = any(_holds(*each, point.x, 1e-13 * np.abs(point.x)) for each in kept)
        is_solved = self.random.random() < SHARE_SOLVED or not is_kept
        is_infeasible = is_solved and self.ends_infeasible(point, lower, upper)
        root = self.root_within(point, lower, upper) if is_infeasible or not is_kept else None
        if root and is_infeasible:
            raise FalseClaim(f"INFEASIBLE: {box}, with a root at {point}")
        if root and not any(_holds(*each, root.x, root.slack) for each in kept):
            raise FalseClaim(f"exclusion: {found.message!r} {box}, with a root at {point}")
        return found

    def check_a_proof(self, point, found):
        args = self.program.args(point)
        proofs = [(found.lower[k], found.upper[k]) for k in np.flatnonzero(found.proved)]
        if proofs and self.random.random() < 0.5:
            self.check_proof("all_roots", point, *self.random.choice(proofs))
        elif proof := self.ask(hp.certify, self.traced, point.x.copy(), args, may_refuse=True):
            self.check_proof("certify", point, proof.lower, proof.upper)

    def ends_infeasible(self, point, lower, upper):
        start, args = np.clip(self.program.sample().x, lower, upper), self.program.args(point)
        if not np.isfinite(self.ask(self.traced, start, *args)).all():
            return False
        options = {"lower": lower, "upper": upper, "max_nfev": MAX_CALLS}
        result = self.ask(hp.root, self.traced, start, args, may_refuse=True, **options)
        return result.status.name == "INFEASIBLE"

    def root_within(self, point, lower, upper):
        root = self.truth.value(point) and self.truth.root_near(point, point.x)
        return root if root and _holds(lower, upper, root.x, -root.slack) else None

    def check_proof(self, name, point, lower, upper):
        if self.seems_to_hold_a_root(point, lower, upper):
            return
        claim = f"proof: {name} gives {lower.tolist()} to {upper.tolist()}"
        if self.truth.has_no_root_in(point, lower, upper):
            raise FalseClaim(f"{claim}, where F is not 0, for {point}")
        root = self.truth.root_near(point, lower / 2 + upper / 2)
        if root is None or self.truth.at(point, root.x).run.has_extreme:
            return
        slack = root.slack if root.may_be_rounded else 1e-15 * root.slack
        if not _holds(lower, upper, root.x, slack):
            raise FalseClaim(
                f"{claim}, but the root is {[mp.nstr(u, 20) for u in root.x]} for {point}"
            )

    def seems_to_hold_a_root(self, point, lower, upper):
        """Whether one step from the middle, on the exact residual, stays in the box."""
        middle = lower / 2 + upper / 2
        residual = self.truth.at(point, middle, bounds_errors=False).exact.astype(float)
        try:
            step = np.linalg.solve(self.jacobian(point._replace(x=middle)), residual)
        except np.linalg.LinAlgError:
            return False
        return np.isfinite(step).all() and _holds(lower, upper, precise(middle) - step, 0.0)


def _holds(lower, upper, x, slack):
    return bool(((x - lower >= -slack) & (upper - x >= -slack)).all())
