"""Which methods `root` and `fixed_point` try, and in what order."""

from collections.abc import Callable

from hompack_py._equations.curves import Curves
from hompack_py._equations.ending import require_tracker_fits
from hompack_py._equations.marquardt import marquardt
from hompack_py._equations.newton import newton
from hompack_py._equations.system import System
from hompack_py._extension import largest
from hompack_py._judge.candidate import Candidate
from hompack_py._restarts import restart_point
from hompack_py._result import Status
from hompack_py._tracking.ode import OdeTracker
from hompack_py._types import Vector
from hompack_py.homotopies._shift import Shift


def solve(system: System, shift: Shift | None, ode: OdeTracker | None, *, fph_first: bool) -> None:
    run, x0, f0 = system.run, system.x0, system.f0
    method = run.settings.method
    if largest(f0) == 0 and (solution := system.solution(Candidate(x0, f0))):
        if method == "auto":
            run.begin("newton", "the start is a root")
        else:
            run.begin_curve(method, "the start is a root", x0).end_at(x0)
        run.end(solution)

    system.jacobian0 = run.function.first_jacobian(x0, f0)
    require_tracker_fits(ode, system.jacobian0)
    if method == "auto":
        _try_everything(system, shift, ode, fph_first)
    elif method == "nfph":
        Curves(system, x0, f0, ode).nfph(shift)
    elif method == "fph":
        Curves(system, x0, f0, ode).fph()
    else:
        Curves(system, x0, f0, ode).nh()


def _try_everything(
    system: System, shift: Shift | None, ode: OdeTracker | None, fph_first: bool
) -> None:
    run, x0, f0 = system.run, system.x0, system.f0
    if fph_first:
        Curves(system, x0, f0, ode).fph()
    stall = _try_local_methods(system, x0, f0, "")

    postponed: list[Callable[[], object]] = []
    curves = Curves(system, x0, f0, ode, "", postponed)
    curves.nfph(shift)
    if not fph_first:
        curves.fph()
    Curves(system, stall.x, stall.f, ode, "from the stall", postponed).nh()
    # The sign of an equation is arbitrary, but the fixed-point curves are not blind to it.
    curves.fph(sign=-1)
    curves.nh()
    for attempt in postponed:
        attempt()

    for number in range(run.restarts(x0.size)):
        x = restart_point(number, x0, run.best.x)
        if (f := system.value(x)) is not None:
            origin = f"restart {number + 1}"
            stall = _try_local_methods(system, x, f, origin)
            if number % 5 == 4:  # prime to the number of kinds of restart, so that each has a turn
                Curves(system, x, f, ode, origin).fph()
                Curves(system, stall.x, stall.f, ode, origin).nh()

    # This is the curve that theory says will arrive, however often it folds on the way.
    affordable = x0.size <= 100 and run.settings.max_steps is None
    if affordable and run.was_cut_short("fph", "with more steps"):
        Curves(system, x0, f0, ode, "to its end").fph(max_steps=10_000)


def _try_local_methods(system: System, x: Vector, f: Vector, origin: str) -> Candidate:
    """Try both local methods from x, and return the point where descent stalls."""
    for name, iterate in (("newton", newton), ("levenberg-marquardt", marquardt)):
        system.run.begin(name, origin)
        candidate = iterate(system, x, f)
        system.run.end(system.solution(candidate) or Status.STALLED)
    return candidate
