"""Put the account of the paths into a result, and into words."""

from contextlib import suppress

import numpy as np

from hompack_py._calling.budget import LimitReached
from hompack_py._core.types import Indices, Vector
from hompack_py._polynomials.account import Account
from hompack_py._polynomials.census import Census
from hompack_py._polynomials.ends import Ends
from hompack_py._polynomials.homotopy import Complex
from hompack_py._polynomials.roots import PolynomialRoots

_KINDS = ("regular", "singular", "infinite", "failed", "curve", "untracked")


def report(
    account: Account, ends: Ends, units: Vector, census: Census, *, is_late: bool
) -> PolynomialRoots:
    simple = np.array([paths[0] for paths in account.simple], np.intp)
    multiple = np.array([root.x for root in account.multiple], complex)
    multiple = multiple.reshape(-1, units.size)
    x = np.vstack([ends.x[simple], multiple])
    is_real = np.append(ends.is_real[simple], ~multiple.imag.any(axis=1))
    x[is_real] = x[is_real].real
    proved = np.append(ends.is_proved[simple], np.zeros(len(multiple), bool))
    multiplicity = np.array(
        [1] * simple.size + [root.multiplicity for root in account.multiple], int
    )
    paths = dict.fromkeys(_KINDS, 0) | {
        "regular": simple.size,
        "singular": int(multiplicity[simple.size :].sum()),
        "infinite": account.infinite + account.by_rounding,
        "curve": account.on_curve,
        "untracked" if is_late else "failed": account.undecided,
    }
    order = _order(x)
    x, is_real = x[order] * units, is_real[order]
    found = _found(multiplicity, int(is_real.sum()), int(proved.sum()), account.paths)
    message = " ".join([found, *_remarks(account, census, int(proved.sum()), is_late)])
    real, success = x[is_real].real.copy(), not account.undecided
    return PolynomialRoots(x, real, multiplicity[order], proved[order], paths, success, message)


def unstarted(n: int, paths: int) -> PolynomialRoots:
    x, none = np.empty((0, n), complex), np.empty(0, int)
    tally = dict.fromkeys(_KINDS, 0) | {"untracked": paths}
    message = "No path was followed within max_time."
    return PolynomialRoots(x, x.real.copy(), none, none.astype(bool), tally, False, message)


def _order(x: Complex) -> Indices:
    """Entries that differ only by rounding do not decide it, unless the rest are equal."""
    parts = x.view(float)[:, ::-1].T
    return np.lexsort([*parts, *parts.round(9)])


def _found(multiplicity: Indices, real: int, proved: int, paths: int) -> str:
    count, multiple = multiplicity.size, np.sum(multiplicity > 1)
    found = f"Found {count} isolated root{'s' * (count != 1)} on {paths} path{'s' * (paths != 1)}"
    kinds = f": {real} real, {proved} proved" + f", {multiple} multiple" * bool(multiple)
    return found + kinds * bool(count) + "."


def _remarks(account: Account, census: Census, proved: int, is_late: bool) -> list[str]:
    remarks = []
    if not account.paths:
        remarks.append("Some equations have too few unknowns between them to isolate any root.")
    elif proved == account.paths:  # Bézout's number bounds the isolated roots
        remarks.append("Completeness is proved.")
    if census.has_curve or account.on_curve:
        remarks.append("There are also roots that are not isolated, such as a curve of them.")
    if account.by_rounding:
        remarks.append(
            f"Rounding in the coefficients has brought {account.by_rounding} more in from "
            "infinity, which are left out."
        )
    elif proved < len(account.simple) and not is_late:
        remarks += _doubts(census)
    if account.undecided and is_late:
        remarks.append(f"{account.undecided} of the paths were not decided within max_time.")
    elif account.undecided and census.total is not None and account.is_counted:
        remarks.append(
            f"{account.undecided} of the paths are undecided. With its coefficients as they are "
            f"rounded, the system has {census.total} roots, counted by multiplicity, so some are "
            "missing: they may be huge, or too close together to tell apart."
        )
    elif account.undecided:
        remarks.append(f"{account.undecided} of the paths are undecided, so roots may be missing.")
    elif not account.is_counted and (account.infinite or account.on_curve):
        remarks.append(
            "The system is too large to count its roots exactly, so the ends of the other paths "
            "were judged in floating point alone."
        )
    return remarks


def _doubts(census: Census) -> list[str]:
    """A simple root that intervals cannot prove may be the work of rounding."""
    with suppress(LimitReached):
        if census.within_rounding == np.inf:
            return ["But for rounding in the coefficients, there would be a curve of roots."]
        if count := census.by_rounding:
            return [f"Rounding in the coefficients has brought {count} of the roots from infinity."]
    return []
