"""What `root` and `fixed_point` try, and in what order."""

from functools import partial

import numpy as np

from hompack_py._core import generic_vector, largest
from hompack_py._derivatives.sparsity import LARGE
from hompack_py._methods.equations.anderson import anderson
from hompack_py._methods.equations.changed import balanced, logarithmic
from hompack_py._methods.equations.krylov import newton_krylov
from hompack_py._methods.equations.marquardt import marquardt
from hompack_py._methods.equations.newton import newton
from hompack_py._methods.equations.scan import scan
from hompack_py._methods.equations.subdivision import subdivision
from hompack_py._methods.equations.watchdog import watchdog
from hompack_py._methods.homotopy.curves import fph, nfph, nh
from hompack_py._methods.interface import Method
from hompack_py._plans.restarts import every_fifth, restart_points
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


def _several(progress: Progress) -> bool:
    return progress.problem.x0.size + progress.problem.f0.size > 2


def _scalar(progress: Progress) -> bool:
    return progress.problem.f0.size == progress.problem.x0.size == 1


def _may_lead_somewhere(progress: Progress) -> bool:
    """A curve needs a slope. And once F has shown both signs, a bracket is the quicker."""
    problem = progress.problem
    if problem.function.has_risen and problem.function.has_fallen:
        return False
    step = problem.precision**0.5 * problem.typical
    points = (progress.origin, _newtons_stall(progress))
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


def _now_and_then(progress: Progress) -> bool:
    return _square(progress) and every_fifth(progress)


def _newton_stayed(progress: Progress) -> bool:
    return _newtons_stall(progress)[0] is progress.origin[0]


def _newton_moved(progress: Progress) -> bool:
    return _several(progress) and not _newton_stayed(progress)


def _is_flat(progress: Progress) -> bool:
    """Whether no method has got anywhere."""
    return all(largest(f) > 0.99 * largest(progress.origin[1]) for _, f in progress.stalls)


def _independent(progress: Progress) -> bool:
    """Whether F′ is regular at a generic point. If not, the Newton homotopy cannot leave λ = 0."""
    problem, (x, f) = progress.problem, _beside_the_start(progress)
    if not _square(progress) or (factors := problem.linearise(x, f, problem.scale(x))) is None:
        return False
    return bool(problem.derivative) or factors.condition() < 0.1 / problem.precision**0.5


def _stalled_anew(progress: Progress) -> bool:
    return has_new_stall(progress) and _independent(progress)


def _now_and_then_anew(progress: Progress) -> bool:
    return _now_and_then(progress) and has_new_stall(progress)


def _newtons_stall(progress: Progress) -> Point:
    return progress.stall_of.get("newton", progress.origin)


def _beside_the_start(progress: Progress) -> Point:
    """The nearest point, on some line, at which F is visibly different."""
    problem, (x, f) = progress.problem, progress.origin
    for distance in 0.1 * 4.0 ** np.arange(40):
        beside = problem.box.reflect(x + distance * problem.scale(x) * generic_vector(x.size))
        if (value := problem.value(beside)) is not None and largest(value - f) > 0.01 * largest(f):
            return beside, value
    return progress.origin


_LM = "levenberg-marquardt"
_scaled_marquardt = partial(marquardt, scaled=True)
_log_newton = logarithmic(partial(watchdog, patience=30, longest=2.0))
_CAUTIOUS_NEWTON = Try("newton", partial(newton, cautious=True))
_KRYLOV = Try("newton-krylov", newton_krylov, when=_suits_krylov)
_FOUND_NEWTON = Try("newton", newton, "with the pattern that F shows")
_LARGE_NEWTON = Choose(_found_a_pattern, (_FOUND_NEWTON,), (Try("newton", newton),))
# Among thousands of unknowns, some always move far.
_NEWTON = Choose(_large, (_LARGE_NEWTON,), (_CAUTIOUS_NEWTON,))
_LOCAL = (
    Try(_LM, marquardt, steps=25),
    Calibrate(),
    Try(_LM, _scaled_marquardt, "scaled, from Newton's stall", _newton_moved, _newtons_stall),
    Try(_LM, marquardt, "from beside a flat start", _is_flat, _beside_the_start),
    Try("newton", newton, "with a long first step", _newton_stayed),
    Try("newton", _log_newton, "in logarithms", _bounded),
    Try(_LM, _scaled_marquardt, "scaled", _several),
    Try("newton", watchdog, "undamped", _several),
    Try(_LM, logarithmic(marquardt), "in logarithms", _bounded),
)
_RESTART = (
    Try("newton", newton),
    Try("newton", _log_newton, "in logarithms", _bounded),
    Try(_LM, balanced(partial(marquardt, patience=3)), steps=25),
)

# Most curves that end well are short, so each has a brief turn before any goes on.
_curve = partial(Try, when=_square, steps=400, pause=80)
_FPH = _curve("fph", balanced(fph), steps=10_000)  # theory says that it arrives, however it folds
_SUBDIVISION = Try("subdivision", subdivision, when=_traced)
_GLOBAL = (
    _curve("nh", balanced(nh), "from the stall", when=_stalled_anew, start=last_stall),
    _curve("fph", balanced(partial(fph, sign=-1))),  # FPH minds the equations' arbitrary signs
    _curve("nh", balanced(nh), when=_independent),
    _curve("nfph", logarithmic(nfph), "in logarithms", when=_square_in_box),
    _curve("nh", logarithmic(nh), "in logarithms", when=_square_in_box),
    _SUBDIVISION,
    Restarts(partial(restart_points, most=4), _RESTART),
    Resume(),
    Restarts(
        restart_points,
        (
            *_RESTART,
            Try("fph", balanced(fph), when=_now_and_then, steps=80),
            Try("nh", balanced(nh), when=_now_and_then_anew, start=last_stall, steps=80),
        ),
    ),
)
_NFPH = _curve("nfph", balanced(nfph))
_ANDERSON = Try("anderson", anderson, when=_square)
FINISHERS = (newton, partial(marquardt, hands_over=False, patience=4))


# One unknown needs no descent, since a scan sees all that it would.
BRIEF_CALLS = 50
_SCAN = Try("scan", scan)
_BRIEF_NEWTON, _BRIEF_NFPH = (
    _CAUTIOUS_NEWTON._replace(calls=BRIEF_CALLS),
    _NFPH._replace(when=_may_lead_somewhere, pause=None, calls=220),
)
_LONGER = Choose(_asks_for_more, (_FPH, *_GLOBAL), (_SUBDIVISION,))


def _plans(
    local: tuple[Row, ...], auto: tuple[Row, ...], first: tuple[Row, ...]
) -> dict[str, Plan]:
    local, auto = ((_KRYLOV, Choose(_is_matrix_free, (), rows)) for rows in (local, auto))
    local = (*first, Choose(_scalar, (_BRIEF_NEWTON, _SCAN, Calibrate((_BRIEF_NEWTON,))), local))
    scalar = (_BRIEF_NEWTON, _BRIEF_NFPH, _SCAN, Calibrate((_BRIEF_NEWTON,)), _LONGER)
    auto = (*first, Choose(_scalar, scalar, auto))
    curves: dict[str, Method] = {"nfph": partial(nfph, thorough=True), "fph": fph, "nh": nh}
    return {
        "auto": Plan("auto", auto, FINISHERS, is_search=True, opens_with_newton=not first),
        "local": Plan("local", local, FINISHERS, is_search=True, opens_with_newton=not first),
    } | {
        name: Plan(
            name,
            (
                Try(name, curve),
                Calibrate(),
                Try(name, logarithmic(curve), "in logarithms", _bounded),
            ),
            FINISHERS,
        )
        for name, curve in curves.items()
    }


def root_plans(*after_newton: Row) -> dict[str, Plan]:
    local: tuple[Row, ...] = (_NEWTON, *after_newton, *_LOCAL)
    return _plans(local, (*local, _NFPH, _FPH, *_GLOBAL), ())


PLANS = root_plans()
FIXED_POINT_PLANS = _plans(
    (_NEWTON, *_LOCAL), (_FPH, _NEWTON, *_LOCAL, _NFPH, *_GLOBAL), (_ANDERSON,)
)
