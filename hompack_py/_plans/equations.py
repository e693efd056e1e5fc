"""What `root` and `fixed_point` try, and in what order."""

from functools import partial

import numpy as np

from hompack_py._core import generic_vector, largest
from hompack_py._core.types import Vector
from hompack_py._derivatives.sparsity import LARGE
from hompack_py._methods.equations.anderson import anderson
from hompack_py._methods.equations.changed import balanced, logarithmic
from hompack_py._methods.equations.krylov import newton_krylov
from hompack_py._methods.equations.marquardt import marquardt
from hompack_py._methods.equations.newton import gauss_newton, newton
from hompack_py._methods.equations.scan import scan
from hompack_py._methods.equations.subdivision import subdivision
from hompack_py._methods.equations.watchdog import across_decades, watchdog
from hompack_py._methods.homotopy.curves import fph, nfph, nh
from hompack_py._methods.interface import Method
from hompack_py._plans.restarts import KINDS, every_fifth, restart_points
from hompack_py._plans.table import (
    Calibrate,
    Choose,
    Plan,
    Point,
    Progress,
    Restarts,
    Resume,
    Row,
    Try,
    has_new_stall,
    last_stall,
)
from hompack_py._problem.problem import Problem

# Each row's share of the work. benchmarks/ablation.py shows what each row is worth.
BRIEF_CALLS = 50  #: for Newton's method in one unknown: about what the scan needs to find a root
_DESCENT_STEPS = 25  # a descent that takes longer is in a valley, which other rows leave sooner
_RESTART_PATIENCE, _FINISHING_PATIENCE = 3, 4  # idle steps, where another start costs as little
_TURN = 80  # steps: most curves that end well are short, so each has a turn before any goes on
_CURVE_STEPS = 5 * _TURN  # in all
_FPH_STEPS = 10_000  # theory says that this curve arrives, however often it folds
# What the rows' conditions mean
_CHANGED = 0.01  # a share of F: a start at which no method changes it so much is flat
_OFFSETS = 0.1 * 4.0 ** np.arange(40)  # relative to x, to look beyond a flat in any units
_SINGULAR = 0.1  # times the condition at which the error of differences could hide a lost rank


def _scalar(progress: Progress) -> bool:
    return progress.problem.f0.size == progress.problem.x0.size == 1


def _may_lead_somewhere(progress: Progress) -> bool:
    """A curve is for a minimum of |F| at which Newton's method has stalled, and needs a derivative.

    Once F has shown both signs, a bracket is the quicker.
    """
    problem = progress.problem
    if not progress.stalls or (problem.function.has_risen and problem.function.has_fallen):
        return False
    step = problem.precision**0.5 * problem.typical
    points = (progress.origin, last_stall(progress))
    return not any(np.array_equal(problem.value(x + step), f) for x, f in points)  # type: ignore[arg-type]


def _asks_for_more(progress: Progress) -> bool:
    options = progress.problem.options
    return bool(options["restarts"] or options["max_steps"])


def _traced(progress: Progress) -> bool:
    function = progress.problem.function
    return function.compiled is not None and function.unknowns in ("x", "fixed point")


def _square(progress: Progress) -> bool:
    return progress.problem.f0.size == progress.problem.x0.size


def _large(progress: Progress) -> bool:
    return _square(progress) and progress.problem.x0.size > LARGE


def _suits_krylov(progress: Progress) -> bool:
    problem = progress.problem
    if problem.options.get("preconditioner") is not None:
        return _square(progress)
    return _large(progress) and problem.has_only_products()


def _found_a_pattern(progress: Progress) -> bool:
    function = progress.problem.function
    return bool(function.traits.pattern_searches) and function.pattern is not None


def _is_matrix_free(progress: Progress) -> bool:
    return progress.problem.is_matrix_free


def _bounded(progress: Progress) -> bool:
    return progress.problem.box.has_bounds


def _square_in_box(progress: Progress) -> bool:
    return _square(progress) and _bounded(progress)


def _first_stall(progress: Progress) -> Point:
    return progress.stalls[0] if progress.stalls else progress.origin


def _has_moved(progress: Progress) -> bool:
    return _first_stall(progress)[0] is not progress.origin[0]


def _has_stayed(progress: Progress) -> bool:
    return not _has_moved(progress)


def _is_flat(progress: Progress) -> bool:
    """Whether no method has got anywhere."""
    return all(
        largest(f) > (1 - _CHANGED) * largest(progress.origin[1]) for _, f in progress.stalls
    )


def _singular_and_free(progress: Progress) -> bool:
    """With bounds, descent does better, since its steps are shaped to keep off them."""
    return not (_bounded(progress) or _is_regular(progress.problem, *progress.origin))


def _independent(progress: Progress) -> bool:
    """Whether F′ is regular at a generic point. If not, the Newton homotopy cannot leave λ = 0."""
    return _square(progress) and _is_regular(progress.problem, *_beside_the_start(progress))


def _is_regular(problem: Problem, x: Vector, f: Vector) -> bool:
    if (factors := problem.linearise(x, f, problem.scale(x))) is None:
        return False
    return bool(problem.derivative) or factors.condition() < _SINGULAR / problem.precision**0.5


def _stalled_anew(progress: Progress) -> bool:
    return has_new_stall(progress) and _independent(progress)


def _now_and_then(progress: Progress) -> bool:
    return every_fifth(progress) and _stalled_anew(progress)


def _beside_the_start(progress: Progress) -> Point:
    """The nearest point, on some line, at which F is visibly different."""
    problem, (x, f) = progress.problem, progress.origin
    for distance in _OFFSETS:
        beside = problem.box.reflect(x + distance * problem.scale(x) * generic_vector(x.size))
        if (value := problem.value(beside)) is not None and largest(value - f) > _CHANGED * largest(
            f
        ):
            return beside, value
    return progress.origin


_LM = "levenberg-marquardt"
_scaled_marquardt = partial(marquardt, scaled=True)
_KRYLOV = Try("newton-krylov", newton_krylov, when=_suits_krylov)
_FOUND_NEWTON = Try("newton", newton, "with the pattern that F shows")
_CAUTIOUS_NEWTON = Try("newton", partial(newton, cautious=True))
# Among thousands of unknowns, some always move far.
_NEWTON = Choose(
    _large,
    (Choose(_found_a_pattern, (_FOUND_NEWTON,), (Try("newton", newton),)),),
    (_CAUTIOUS_NEWTON,),
)
_LOCAL = (
    Try("newton", gauss_newton, "with shortest steps", _singular_and_free),
    Try(_LM, marquardt, steps=_DESCENT_STEPS),
    Calibrate(),
    Try(_LM, _scaled_marquardt, "scaled, from the first stall", _has_moved, _first_stall),
    Try(_LM, marquardt, "from beside a flat start", _is_flat, _beside_the_start),
    Try("newton", newton, "with a long first step", _has_stayed),
    Try("newton", watchdog, "undamped"),
    Try(_LM, _scaled_marquardt, "scaled"),
    Try(_LM, logarithmic(marquardt), "in logarithms", _bounded),
)
_RESTART = (
    Try("newton", newton),
    Try(_LM, balanced(partial(marquardt, patience=_RESTART_PATIENCE)), steps=_DESCENT_STEPS),
    Try("newton", logarithmic(across_decades), "in logarithms", _bounded),
)

_curve = partial(Try, when=_square, steps=_CURVE_STEPS, pause=_TURN)
_NH = _curve("nh", balanced(nh), "from the stall", when=_stalled_anew, start=last_stall)
_NFPH = _curve("nfph", balanced(nfph))
_FPH = _curve("fph", balanced(fph), steps=_FPH_STEPS)
_SUBDIVISION = Try("subdivision", subdivision, when=_traced)


def _global(*curves: Try) -> tuple[Row, ...]:
    return (
        _NH,
        Restarts(partial(restart_points, most=KINDS), _RESTART),
        _SUBDIVISION,
        *curves,
        _curve("fph", balanced(partial(fph, sign=-1))),  # FPH minds the equations' arbitrary signs
        _curve("nfph", logarithmic(nfph), "in logarithms", when=_square_in_box),
        Resume(),
        Restarts(restart_points, (*_RESTART, _NH._replace(when=_now_and_then, steps=_TURN))),
    )


_GLOBAL = _global(_NFPH, _FPH)
_ANDERSON = Try("anderson", anderson, when=_square)
FINISHERS = (newton, partial(marquardt, hands_over=False, patience=_FINISHING_PATIENCE))

# One unknown needs no descent, since a scan sees all that it would.
_BRIEF_NEWTON = _CAUTIOUS_NEWTON._replace(calls=BRIEF_CALLS)
_SCAN = (Try("scan", scan), Calibrate((_BRIEF_NEWTON,)))
_ONE_UNKNOWN = (
    _BRIEF_NEWTON,
    _NFPH._replace(when=_may_lead_somewhere, steps=_TURN, pause=None),
    *_SCAN,
    Choose(_asks_for_more, _GLOBAL, (_SUBDIVISION,)),
)


def _plans(
    local: tuple[Row, ...], auto: tuple[Row, ...], first: tuple[Row, ...]
) -> dict[str, Plan]:
    def search(name: str, one_unknown: tuple[Row, ...], several: tuple[Row, ...]) -> Plan:
        rows = (
            *first,
            Choose(_scalar, one_unknown, (_KRYLOV, Choose(_is_matrix_free, (), several))),
        )
        return Plan(name, rows, FINISHERS, is_search=True, opens_with_newton=not first)

    def only(name: str, curve: Method) -> Plan:
        in_logarithms = Try(name, logarithmic(curve), "in logarithms", _bounded)
        return Plan(name, (Try(name, curve), Calibrate(), in_logarithms), FINISHERS)

    return {
        "auto": search("auto", _ONE_UNKNOWN, auto),
        "local": search("local", (_BRIEF_NEWTON, *_SCAN), local),
        "nfph": only("nfph", partial(nfph, thorough=True)),
        "fph": only("fph", fph),
        "nh": only("nh", nh),
    }


def root_plans(*after_newton: Row) -> dict[str, Plan]:
    local: tuple[Row, ...] = (_NEWTON, *after_newton, *_LOCAL)
    return _plans(local, (*local, *_GLOBAL), ())


PLANS = root_plans()
# FPH comes before Newton's method, which is as glad of a fixed point that repels.
FIXED_POINT_PLANS = _plans(
    (_NEWTON, *_LOCAL), (_FPH, _NEWTON, *_LOCAL, *_global(_NFPH)), (_ANDERSON,)
)
