"""The claims of section 2.2 about the arctan example."""

from dataclasses import dataclass

import numpy as np

from hompack_py._results.public import public
from hompack_py._tracking.geometry import cubic
from hompack_py._tracking.records import Records
from hompack_py._tracking.tracker import Tracker
from hompack_py.homotopies import FixedPointHomotopy, Homotopy, NewtonFixedPointHomotopy
from hompack_py.hompack import Flag, Request, Stepnx
from hompack_py.paper._examples import ARCTAN, ARCTAN_START

_TOLERANCE = 1e-6  # the paper states none; FPH takes its 32 steps at this and at 1e-8
_PAPERS_CORRECTIONS = 6
_MAX_STEPS = 1000


@public("hompack_py.paper")
@dataclass(frozen=True)
class Claim:
    """One statement of the paper, beside what is computed.

    Attributes
    ----------
    subject : str
        What is measured, and under which reading.
    published, computed : str
        The paper's value, and ours.
    reproduced : bool
        Whether they agree.
    expected : bool
        Whether they are known to agree.
    """

    subject: str
    published: str
    computed: str
    reproduced: bool
    expected: bool


def arctan_report() -> list[Claim]:
    """Check each claim of section 2.2 about the arctan example, from 0.5.

    Returns
    -------
    list of Claim

    Examples
    --------
    >>> from hompack_py import paper
    >>> paper.arctan_report()[1].computed
    '32 steps'
    """
    from scipy import optimize  # slow to import

    def slope(x: float) -> float:
        return float(ARCTAN.jac(np.array([x]))[0, 0])

    minimum = optimize.brentq(slope, 0.15, 0.4)
    agrees = abs(minimum - 0.24233) <= 1e-5
    claims = [Claim("local minimum of f^2", "0.24233", f"{minimum:.5f}", agrees, True)]

    fph = FixedPointHomotopy(ARCTAN.fun, [ARCTAN_START], jac=ARCTAN.jac)
    for corrections in (4, _PAPERS_CORRECTIONS):
        steps, _, _ = _adaptive_steps(fph, corrections, largest=1.0)
        subject = f"FPH, {corrections} corrections"
        claims.append(Claim(subject, "32 steps", f"{steps} steps", steps == 32, corrections == 4))

    # The paper's "iterations" are read as steps along the curve, and its "steps" as corrections.
    nfph = NewtonFixedPointHomotopy(ARCTAN.fun, [ARCTAN_START], jac=ARCTAN.jac, A=1)
    for h, counts in ((0.63, (2, 6)), (1.0, (3, 13))):
        for reading, (steps, corrections, x) in (
            ("largest", _adaptive_steps(nfph, _PAPERS_CORRECTIONS, largest=h)),
            ("fixed", _fixed_steps(nfph, h)),
        ):
            claims.append(
                Claim(
                    f"NFPH, A = 1, {reading} step {h:g}",
                    "{} iterations ({} steps)".format(*counts),
                    f"{steps} iterations ({corrections} steps), to x = {x:.3g}"
                    if steps < _MAX_STEPS
                    else f"loses the curve: no end in {steps} iterations",
                    (steps, corrections) == counts and abs(x) < 0.01,
                    False,
                )
            )

    least = min(map(slope, np.linspace(-2, 2, 4001))) + 1
    computed = f"f' + 1 falls to {least:.3g}"
    return [*claims, Claim("Assumption 1, A = 1", "f' + 1 is never 0", computed, least > 0, False)]


def _adaptive_steps(rho: Homotopy, corrections: int, largest: float) -> tuple[int, int, float]:
    """STEPNX's steps and corrections until λ ≥ 1, and the x that it has reached."""
    stepper = Stepnx(
        [0, ARCTAN_START],
        rtol=_TOLERANCE,
        atol=_TOLERANCE,
        sspar=[0, 0, 0, 0, largest, 0, 0, 0],
        max_corrections=corrections,
    )
    steps = 0
    while stepper.y[0] < 1 and steps < _MAX_STEPS:
        while isinstance(signal := stepper.advance(), Request):
            lam, x = stepper.w
            stepper.linearise(rho(lam, x), np.asarray(rho.jacobian(lam, x)))
        if signal is not Flag.DONE:
            break
        steps += 1
    return steps, stepper.nfe - 1, stepper.y[1]


def _fixed_steps(rho: Homotopy, h: float) -> tuple[int, int, float]:
    """The same for steps of h by the paper's predictor, of which none is ever rejected."""
    records = Records(np.array([0, ARCTAN_START]))
    tracker, v = Tracker(rho, records, "fortran"), records.v
    v.w[:], v.reference[:] = v.y, v.t
    tracker.linearise()
    steps = corrections = 0
    while v.w[0] < 1 and steps < _MAX_STEPS:
        v.y_old[:], v.t_old[:] = v.y, v.t
        v.y[:], v.t[:], v.reference[:] = v.w, v.tangent, v.tangent
        chord = float(np.linalg.norm(v.y - v.y_old))
        v.w[:] = cubic(v, chord, chord + h) if steps else v.y + h * v.t
        steps += 1
        for _ in range(_PAPERS_CORRECTIONS):
            tracker.linearise()
            v.w += v.z
            corrections += 1
            if np.linalg.norm(v.z) <= _TOLERANCE * (1 + np.linalg.norm(v.w)):
                break
    return steps, corrections, v.w[1]
