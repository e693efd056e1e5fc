"""Speed on dense equations."""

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
    for label, is_exact, target in (("no Jacobian", False, 1.25), ("with Jacobians", True, 1.0)):
        yield from minpack_rows(label, is_exact, target)
        large = make(INTEGRAL_EQUATION, 500)
        ratio = against_hybr(large, large.x0, is_exact, 3)
        work = f"`root`, {label}, integral equation, n = 500"
        yield work, "hybr", f"{ratio:.2f}", "0.33" if is_exact else "0.5"

    for system in (make(k, n) for n in (10, 500) for k in (INTEGRAL_EQUATION, BROYDEN_TRIDIAGONAL)):
        name = f"{system.name}, n = {system.n}"
        yield (
            f'`method="nfph"`, each Jacobian, {name}',
            "F, Jacobian and `lu_factor`",
            f"{per_jacobian(system):.2f}",
            "1.5",
        )

    for system in (make(INTEGRAL_EQUATION, n) for n in (10, 500)):
        if find_spec("pypolsys"):
            yield (
                f"`fixpnf`, n = {system.n}",
                "STEPNX with pivoted QR",
                f"{against_stepnx(system):.2f}",
                "0.5",
            )
        fortran, twin = (partial(by_fixpnf, system, backend) for backend in ("fortran", "python"))
        yield f"`fixpnf`, n = {system.n}", "the NumPy twin", f"{time_ratio(fortran, twin):.2f}", ""


def minpack_rows(label, is_exact, target):
    def is_solved(system, x0):
        found = optimize.root(system.f, x0, jac=system.jac if is_exact else None)
        return np.abs(found.fun).max() <= 1e-8

    ratios = {
        f"{system.name}, n = {system.n}, {factor}·x0": against_hybr(system, x0, is_exact, 0.2)
        for system, factor in standard_runs()
        if is_solved(system, x0 := system.start(factor))
    }
    mean = np.exp(np.log(list(ratios.values())).mean())
    work = f"`root`, {label}, the {len(ratios)} MINPACK runs that hybr solves, geometric mean"
    yield work, "hybr", f"{mean:.2f}", target
    for rank, pick in (("best", min), ("worst", max)):
        name = pick(ratios, key=ratios.get)
        yield f"the {rank} of them: {name}", "hybr", f"{ratios[name]:.2f}", ""


def against_hybr(system, x0, is_exact, seconds):
    jac = system.jac if is_exact else None
    ours, hybr = (partial(solve, system.f, x0, jac=jac) for solve in (hp.root, optimize.root))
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
