"""Steady states with planted eigenvalues, for `steady_state` and `continuation(stability=True)`.

A small system is z' = T(p) z − z³ at z = 0, with T block triangular, seen through a change of
variables. A large one is a grid whose modes are known in closed form.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse

import hompack_py as hp


@dataclass
class Planted:
    f: Callable  #: f(x, p), for p in (0, 1)
    jac: Callable
    state: np.ndarray  #: which is steady for every p
    eigenvalues: Callable  #: of p
    hopf_points: list  #: (p, frequency), in order


def _rotation(real, frequency):
    return np.array([[real, frequency], [-frequency, real]])


def _seen_through(rng, blocks, coupling=1.0, units=0, mixes_all=False):
    """The blocks, from slow to fast, come after a pair that crosses the axis at some p.

    Unless `mixes_all`, no rate enters a slower one's equation, whose digits it would swamp.
    """
    crossing, frequency = rng.uniform(0.1, 0.9), 10 ** rng.uniform(-1, 1)
    slope = rng.choice([-1, 1]) * frequency * 10 ** rng.uniform(-3, 0)
    blocks = [_rotation(-slope * crossing, frequency), *map(np.atleast_2d, blocks)]
    owner = np.repeat(np.arange(len(blocks)), [len(block) for block in blocks])
    n, moving = owner.size, np.diag(slope * (owner == 0))
    fixed = linalg.block_diag(*blocks)
    fixed += coupling * rng.normal(size=(n, n)) * (owner[:, None] < owner)
    mixing = np.eye(n) + np.tril(rng.uniform(-1, 1, (n, n)), -1) / n**0.5
    if mixes_all:
        mixing = np.linalg.qr(rng.normal(size=(n, n)))[0]
    scale, order = 10 ** rng.uniform(-units, units, n), rng.permutation(n)
    inverse = linalg.solve_triangular(mixing, np.eye(n), lower=True)
    back = ((mixing.T if mixes_all else inverse) / scale)[:, order]
    forth, state = (scale[:, None] * mixing)[order], (scale * rng.uniform(1, 2, n))[order]
    rest = [block[0, 0] for block in blocks[1:] for _ in block]  # only their real parts

    def f(x, p):
        z = back @ (x - state)
        return forth @ (fixed @ z + p * (moving @ z) - z**3)

    def jac(x, p):
        return forth @ (fixed + p * moving - np.diag(3 * (back @ (x - state)) ** 2)) @ back

    def eigenvalues(p):
        return np.array([slope * (p - crossing)] * 2 + rest)

    return Planted(f, jac, state, eigenvalues, [(crossing, frequency)])


def _signs(rng, n):
    return rng.choice([-1, 1], n, p=[0.8, 0.2])


def widely_spread(rng):
    rates = np.sort(10 ** rng.uniform(0, 15, rng.integers(1, 5)))
    return _seen_through(rng, rates * _signs(rng, rates.size))


def all_mixed(rng):
    """Every equation holds the fast rates, whose rounding may hide the slow ones."""
    rates = np.sort(10 ** rng.uniform(0, 10, 3))
    return _seen_through(rng, rates * _signs(rng, 3), mixes_all=True)


def non_normal(rng):
    rates = 10 ** rng.uniform(-1, 1, rng.integers(2, 6))
    return _seen_through(rng, rates * _signs(rng, rates.size), 10 ** rng.uniform(0, 1.5))


def badly_scaled(rng):
    fast = _rotation(_signs(rng, 1)[0] * 10 ** rng.uniform(-2, 2), 10 ** rng.uniform(1, 5))
    return _seen_through(rng, [_signs(rng, 1) * 10 ** rng.uniform(-2, 0), fast], units=9)


def defective(rng):
    size, value = rng.integers(2, 6), _signs(rng, 1)[0] * 10 ** rng.uniform(-1, 1)
    return _seen_through(rng, [value * np.eye(size) + np.eye(size, k=1)], mixes_all=True)


def undamped(rng):
    """A pair on the axis, which is neither unstable nor a Hopf point."""
    return _seen_through(rng, [_rotation(0, rng.uniform(20, 30))], coupling=0.0)


def _at_one_p(rng, slopes, frequencies, power=1):
    """Modes, mixed by a rotation, whose real parts all pass 0 together. Frequency 0 is one mode."""
    crossing = rng.uniform(0.1, 0.9)
    spin = linalg.block_diag(*(_rotation(0, w) if w else [[0.0]] for w in frequencies))
    slopes = np.repeat(slopes, [2 if w else 1 for w in frequencies])
    mixing = np.linalg.qr(rng.normal(size=spin.shape))[0]

    def eigenvalues(p):
        return slopes * (p - crossing) ** power

    def f(x, p):
        z = mixing.T @ x
        return mixing @ (spin @ z + eigenvalues(p) * z - z**3)

    def jac(x, p):
        return mixing @ (spin + np.diag(eigenvalues(p) - 3 * (mixing.T @ x) ** 2)) @ mixing.T

    return Planted(f, jac, 0 * slopes, eigenvalues, [(crossing, w) for w in frequencies if w])


def two_pairs_at_once(rng):
    """They cross the same way, or change places."""
    slopes = rng.choice([-1, 1], 2) * rng.uniform(0.3, 1, 2)
    return _at_one_p(rng, slopes, [rng.uniform(0.5, 1), rng.uniform(2, 3)])


def at_a_branch_point(rng):
    return _at_one_p(rng, rng.choice([-1, 1], 2) * rng.uniform(0.3, 1, 2), [rng.uniform(1, 3), 0])


def slow_crossing(rng):
    """The real part is flat where it crosses, or tiny all the way."""
    slope, power = (1.0, 3) if rng.random() < 0.5 else (10 ** rng.uniform(-10, -6), 1)
    return _at_one_p(rng, [rng.choice([-1, 1]) * slope], [rng.uniform(1, 3)], power)


def _linear(matrix, eigenvalues):
    matrix = sparse.csr_array(matrix)
    return Planted(
        lambda x, _: matrix @ (x - 1) - (x - 1) ** 3,
        lambda x, _: sparse.csr_array(matrix - sparse.diags(3 * (x - 1) ** 2)),
        np.ones(matrix.shape[0]),
        lambda _: eigenvalues,
        [],
    )


def _line(n, down, up):
    """Transport along a line, and its eigenvalues."""
    modes = 2 * np.sqrt(down * up) * np.cos(np.arange(1, n + 1) * np.pi / (n + 1)) - down - up
    return sparse.diags([down, -down - up, up], [-1, 0, 1], shape=(n, n)), modes


def convected(rng):
    """Its eigenvectors are all but parallel."""
    n = rng.choice([30, 60, 520])
    matrix, modes = _line(n, 1 + 10 ** rng.uniform(-1, 1), rng.choice([0.0, 1, 1]))
    growth = -modes[0] * rng.choice([0.5, 0.9, 1.1])
    return _linear(matrix + growth * sparse.identity(n), modes + growth)


def behind_slow_modes(rng):
    """A large grid of pairs, of which a few may swing and grow far from 0."""
    n, frequency = 260, 10 ** rng.uniform(-4, 1)
    matrix, modes = _line(n, 1.0, 1.0)
    real = -modes[0] * rng.choice([-1, 0.5, 2, 6])
    both = sparse.kron(matrix, np.diag([1.0, 1])) + sparse.kron(
        sparse.identity(n), _rotation(real, frequency)
    )
    slow, slow_modes = _line(100, 1e-3, 1e-3)
    return _linear(sparse.block_diag([both, slow]), np.r_[modes + real, modes + real, slow_modes])


def circle(rng):
    """A large ring, whose eigenvalues are all about as far from 0. Or none but zeros."""
    n, gain, loss = rng.integers(501, 700), rng.choice([0, 1, 1, 1]), rng.choice([0, 0.01, 1.5])
    shift = sparse.eye(n, k=1) + sparse.eye(n, k=1 - n)
    values = gain * np.exp(2j * np.pi * np.arange(n) / n) - loss
    return _linear(gain * shift - loss * sparse.identity(n), values)


ALONG_A_BRANCH = [widely_spread, all_mixed, non_normal, badly_scaled, defective, undamped]
AT_ONE_STATE = [convected, behind_slow_modes, circle]
COINCIDENT = [two_pairs_at_once, at_a_branch_point, slow_crossing]
FAMILIES = ALONG_A_BRANCH + AT_ONE_STATE + COINCIDENT
ALONG_A_BRANCH += COINCIDENT


def _given(planted, way):
    """The function and its options: plain, with `jac`, or traced."""
    if way == 2 and planted.state.size < 100:
        return hp.trace(planted.f, planted.state, (0.5,)), {}
    return planted.f, {"jac": planted.jac} if way else {}


def branch_outcome(planted, way):
    fun, options = _given(planted, way)
    branch = hp.continuation(fun, planted.state, (0, 1), stability=True, **options)
    if not branch.success:
        return "refused"
    special = [point.index for point in branch.hopf_points + branch.branch_points]
    for k, (p, count) in enumerate(zip(branch.p, branch.unstable, strict=True)):
        # What crosses at a special point is on the axis there. Beside one it may be, to 1e-9.
        near = [known for known, _ in planted.hopf_points if k in special and abs(known - p) < 1e-3]
        real, frequency = planted.eigenvalues([*near, p][0]).real, planted.hopf_points[-1][1]
        least, most = np.sum(real > 2e-9 * frequency), np.sum(planted.eigenvalues(p).real > 0)
        if count >= 0 and not least <= count <= (most if k not in special else least):
            return f"false: {count} unstable for {least} at p = {p}"
    found = [(point.p, point.frequency) for point in branch.hopf_points]
    for point in found:
        if not any(np.allclose(point, known, 1e-3, 0) for known in planted.hopf_points):
            return f"false: a Hopf point {point} for {planted.hopf_points}"
    if (branch.unstable < 0).any():
        return "refused" if "not known" in branch.message else "false: a gap that is not told"
    return "right" if len(found) == len(planted.hopf_points) else f"false: Hopf points {found}"


def state_outcome(planted, way):
    fun, options = _given(planted, way)
    result = hp.steady_state(fun, planted.state, (0.5,), **options)
    if not result.success or "not known" in result.message:
        return "refused"
    is_unstable = planted.eigenvalues(0.5).real.max() > 0
    return (
        "right" if ("is unstable" in result.message) == is_unstable else f"false: {result.message}"
    )


def drawn(family, seed):
    return family(np.random.default_rng([seed, FAMILIES.index(family)]))


def outcomes(seed):
    for family in FAMILIES:
        for judged in (state_outcome, branch_outcome)[: 1 + (family in ALONG_A_BRANCH)]:
            try:
                outcome = judged(drawn(family, seed), seed % 3)
            except Exception as error:
                outcome = f"crash: {error!r}"
            yield f"{family.__name__}, {judged.__name__.removesuffix('_outcome')}", outcome
