"""Every root of a polynomial system, beside POLSYS_PLP from pypolsys."""

from time import perf_counter

import numpy as np
from problems import polynomials

import hompack_py as hp


def tables():
    yield ["system", "paths", "roots", "found", "proved", "time over pypolsys's"], rows()


def rows():
    totals = np.zeros(2)
    for system in polynomials.PROBLEMS:
        began = perf_counter()
        found, seconds = hp.polynomial_roots(system.f, system.n), perf_counter() - began
        totals += seconds, (peer := by_pypolsys(system))
        counts = sum(found.paths.values()), system.roots, len(found.x), found.proved.sum()
        yield system.name, *counts, f"{float(f'{seconds / peer:.2g}'):g}"
    yield "all", "", "", "", "", f"{totals[0] / totals[1]:.2f}"


def by_pypolsys(system):
    """Its time, from the total degree. Multiplying out is not timed."""
    import sympy
    from pypolsys import polsys, utils

    x = sympy.symbols(f"x:{system.n}")
    polsys.init_poly(*utils.fromSympy([sympy.Poly(sympy.expand(row), x) for row in system.f(x)]))
    polsys.init_partition(*utils.make_h_part(system.n))
    began = perf_counter()
    polsys.solve(1e-8, 1e-14, 0.0)
    return perf_counter() - began
