"""Speed on dense problems, with analytic Jacobians."""

from functools import partial
from importlib.util import find_spec

import numpy as np
from problems.minpack import make, standard_runs
from scipy import linalg, optimize
from timing import time_ratio

import hompack_py as hp
from hompack_py.hompack import fixpnf

INTEGRAL_EQUATION, BROYDEN_TRIDIAGONAL = 10, 13
ARC_TOL = 0.5e-4


def tables():
    yield ["work", "against", "time ratio", "target"], rows()


def rows():
    ratios = {
        f"{system.name}, n = {system.n}, {factor}·x0": against_hybr(
            system, system.start(factor), 0.3
        )
        for system, factor in standard_runs()
        if np.abs(optimize.root(system.f, system.start(factor), jac=system.jac).fun).max() <= 1e-8
    }
    mean = np.exp(np.log(list(ratios.values())).mean())
    yield (
        f"`root`, the {len(ratios)} MINPACK runs that hybr solves, geometric mean",
        "hybr",
        f"{mean:.2f}",
        "≤ 1.5",
    )
    for label, pick in (("best", min), ("worst", max)):
        name = pick(ratios, key=ratios.get)
        yield f"the {label} of them: {name}", "hybr", f"{ratios[name]:.2f}", ""

    large = make(INTEGRAL_EQUATION, 500)
    yield (
        "`root`, integral equation, n = 500",
        "hybr",
        f"{against_hybr(large, large.x0, 3):.2f}",
        "≤ 0.33",
    )

    for system in (make(k, n) for n in (10, 500) for k in (INTEGRAL_EQUATION, BROYDEN_TRIDIAGONAL)):
        name, target = f"{system.name}, n = {system.n}", "≤ 2" if system.n == 10 else "≤ 1.5"
        yield (
            f'`method="nfph"`, each Jacobian, {name}',
            "F, Jacobian and `lu_factor`",
            f"{per_jacobian(system):.2f}",
            target,
        )

    for system in (make(INTEGRAL_EQUATION, n) for n in (10, 500)):
        if find_spec("pypolsys"):
            yield (
                f"`fixpnf`, n = {system.n}",
                "STEPNX with pivoted QR",
                f"{against_stepnx(system):.2f}",
                "≤ 0.5",
            )
        fortran, twin = (partial(by_fixpnf, system, backend) for backend in ("fortran", "python"))
        yield f"`fixpnf`, n = {system.n}", "the NumPy twin", f"{time_ratio(fortran, twin):.2f}", ""


def against_hybr(system, x0, seconds):
    ours, hybr = (
        partial(solve, system.f, x0, jac=system.jac) for solve in (hp.root, optimize.root)
    )
    assert ours().residual <= 1e-8
    return time_ratio(ours, hybr, seconds)


def per_jacobian(system):
    """The whole solve, with its set-up, polish and check, over its number of Jacobians."""
    solve = partial(hp.root, system.f, system.x0, jac=system.jac, method="nfph")
    result = solve()
    assert result.success

    def floor():
        for _ in range(result.njev):
            system.f(system.x0)
            linalg.lu_factor(system.jac(system.x0))

    return time_ratio(solve, floor)


def by_fixpnf(system, backend="fortran"):
    return fixpnf(
        system.f, system.start(10), jac=system.jac, arcre=ARC_TOL, arcae=ARC_TOL, backend=backend
    )


def against_stepnx(system):
    """On the same curve. Ours also lands on λ = 1, which the peer is spared."""
    import oracle

    a, diagonal = system.start(10), np.arange(system.n)

    def by_stepnx():
        stepper, d_rho = oracle.RealStepnx(np.append(0, a), ARC_TOL), np.empty((a.size, a.size + 1))
        while stepper.y[0] < 1:
            while stepper.advance() != oracle.ACCEPTED:
                lam, x = stepper.w[0], stepper.w[1:]
                f, offset = system.f(x), x - a
                d_rho[:, 0], d_rho[:, 1:] = f - offset, lam * system.jac(x)
                d_rho[diagonal, diagonal + 1] += 1 - lam
                stepper.linearise(lam * f + (1 - lam) * offset, d_rho)
        return stepper.nfe.value

    assert by_stepnx() == by_fixpnf(system).trace[-1].nfe
    return time_ratio(partial(by_fixpnf, system), by_stepnx)
