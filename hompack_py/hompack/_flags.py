"""HOMPACK90's numbers for what a routine wants and how it ended."""

from enum import IntEnum

from hompack_py._core.layout import FINISHED, NOT_CONVERGED, RANK_LOST, REQUEST_RAISED
from hompack_py._results.public import public


@public("hompack_py.hompack")
class Flag(IntEnum):
    """How a routine ended, numbered as FIXPNF's IFLAG.

    Attributes
    ----------
    DONE
        1: `fixpnf` reached λ = 1, `Stepnx` took a step, or `Rootnx` landed.
    CRASH
        2: the tolerances or the step were too small and have been raised. It can go on.
    STEP_LIMIT
        3: `fixpnf` took 1,000 steps. It can go on.
    RANK_LOST
        4: Dρ lost rank.
    NEGATIVE_LAMBDA
        5: λ went below 0.
    NOT_CONVERGED
        6: the corrector or the landing did not converge.
    BAD_INPUT
        7: no unknowns, `ansre` ≤ 0, `ansae` < 0, an unknown `iflag`, or sizes that disagree.
    """

    DONE = 1
    CRASH = 2
    STEP_LIMIT = 3
    RANK_LOST = 4
    NEGATIVE_LAMBDA = 5
    NOT_CONVERGED = 6
    BAD_INPUT = 7


@public("hompack_py.hompack")
class Request(IntEnum):
    """What `Stepnx` or `Rootnx` wants at its point `w`. Requests are negative, flags positive.

    Attributes
    ----------
    TANGENT
        −12: the unit null vector of Dρ.
    CORRECTION
        −22: that, the shortest z with Dρ z = −ρ, and ‖ρ‖. It also stands for HOMPACK90's −32.
    """

    TANGENT = -12
    CORRECTION = -22


FLAG_OF_ENDING = {
    FINISHED: Flag.DONE,
    REQUEST_RAISED: Flag.CRASH,
    RANK_LOST: Flag.RANK_LOST,
    NOT_CONVERGED: Flag.NOT_CONVERGED,
}
