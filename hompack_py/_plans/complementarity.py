"""What the complementarity solvers try, and in what order."""

from functools import partial

from hompack_py._methods.active_set import active_set
from hompack_py._methods.interior import interior_point
from hompack_py._methods.regularised import regularised
from hompack_py._methods.semismooth import semismooth
from hompack_py._plans.restarts import every_fifth, restart_points
from hompack_py._plans.table import Plan, Progress, Restarts, Try

_LARGE = 200  # unknowns, beyond which an active set that moves by a layer at a time is too slow


def _large(progress: Progress) -> bool:
    return progress.problem.x0.size > _LARGE


def _small(progress: Progress) -> bool:
    return not _large(progress)


def _chosen(progress: Progress) -> bool:
    return any(choice is not None for choice in progress.choices)


def _not_chosen(progress: Progress) -> bool:
    return not _chosen(progress)


_scaled = partial(regularised, scaled=True)
# The paper's curve may leave the box, where f need not be defined.
_in_box = partial(regularised, confined=True)
_scaled_in_box = partial(regularised, scaled=True, confined=True)

_AUTO = (
    Try("semismooth", semismooth, when=_small),
    Try("semismooth", semismooth, when=_large, steps=8),
    Try("interior-point", interior_point, when=_large),
    Try("semismooth", semismooth, "with more steps", when=_large),
    Try("nfph", _in_box, when=_chosen, steps=1000),
    Try("nfph", _scaled_in_box, steps=1000),
    Try("interior-point", interior_point, when=_small),
    Try("nfph", _in_box, "unscaled", when=_not_chosen, steps=1000),
    Restarts(
        restart_points,
        (
            Try("semismooth", semismooth, steps=40),
            Try("nfph", _scaled_in_box, when=every_fifth, steps=200),
        ),
    ),
)
_NFPH = (
    Try("nfph", _scaled, when=_not_chosen),
    Try("nfph", _scaled_in_box, when=_not_chosen),
    Try("nfph", regularised),
    Try("nfph", _in_box),
)
PLANS = {
    "auto": Plan("auto", _AUTO, (active_set,), is_search=True),
    "nfph": Plan("nfph", _NFPH, (active_set,)),
}
