"""Every root of a polynomial system, beside POLSYS_PLP from pypolsys."""

from time import perf_counter

import numpy as np
from problems import polynomials

import hompack_py as hp


def tables():
    yield ["system", "paths", "roots", "we find", "proved", "pypolsys finds", "time ratio"], rows()


def rows():
    totals = np.zeros(2)
    for system in polynomials.PROBLEMS:
        began = perf_counter()
        found, seconds = hp.polynomial_roots(system.f, system.n), perf_counter() - began
        ends, peer = by_pypolsys(system)
        totals += seconds, peer
        near = [
            (abs(ends - x) <= 1e-6 * (abs(x) + 1e-6 * abs(x).max() + (not x.any()))).all(axis=1)
            for x in found.x
        ]
        counts = system.roots, len(found.x), found.proved.sum(), sum(map(np.any, near))
        yield system.name, sum(found.paths.values()), *counts, f"{seconds / peer:.2g}"
    yield "all", "", "", "", "", "", f"{totals[0] / totals[1]:.2f}"


def by_pypolsys(system):
    """Its ends and its time, from the total degree. Multiplying out is not timed."""
    import sympy
    from pypolsys import polsys, utils

    x = sympy.symbols(f"x:{system.n}")
    polsys.init_poly(*utils.fromSympy([sympy.Poly(sympy.expand(row), x) for row in system.f(x)]))
    polsys.init_partition(*utils.make_h_part(system.n))
    began = perf_counter()
    polsys.solve(1e-8, 1e-14, 0.0)
    return polsys.myroots[:-1].T.copy(), perf_counter() - began
