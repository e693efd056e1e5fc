"""What `root` and `fixed_point` try, and in what order."""

from functools import partial

from hompack_py._methods.homotopy import fph, nfph, nh
from hompack_py._methods.marquardt import marquardt
from hompack_py._methods.newton import newton
from hompack_py._plans.restarts import every_fifth, restart_points
from hompack_py._plans.table import Plan, Restarts, Resume, Try, last_stall

FINISHERS = (newton, marquardt)

_LOCAL = (
    Try("newton", newton),
    Try("levenberg-marquardt", partial(marquardt, scaled=True), "scaled"),
    Try("levenberg-marquardt", marquardt),
)
# Most curves that end well are short, so each has a brief turn before any goes on.
_curve = partial(Try, steps=1000, pause=80)
_GLOBAL = (
    _curve("nfph", nfph),
    _curve("fph", fph),
    _curve("nh", nh, "from the stall", start=last_stall),
    _curve("fph", partial(fph, sign=-1)),  # an equation's sign is arbitrary, but FPH minds it
    _curve("nh", nh),
    Resume(),
    Restarts(
        restart_points,
        (
            *_LOCAL,
            Try("fph", fph, when=every_fifth, steps=200),
            Try("nh", nh, when=every_fifth, start=last_stall, steps=200),
        ),
    ),
)

PLANS = {
    plan.name: plan
    for plan in (
        Plan("auto", (*_LOCAL, *_GLOBAL), FINISHERS, is_search=True),
        Plan("nfph", (Try("nfph", partial(nfph, thorough=True)),), FINISHERS),
        Plan("fph", (Try("fph", fph),), FINISHERS),
        Plan("nh", (Try("nh", nh),), FINISHERS),
    )
}
FIXED_POINT_PLANS = PLANS
