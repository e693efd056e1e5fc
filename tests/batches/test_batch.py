"""`root_batch` and `solve_mcp_batch`."""

import os
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from problems import planted
from problems.small import arctan

import hompack_py as hp

FEW_CALLS = 100  # for a system that has not needed the full solver


def coupled(x, root):
    u = x / root - 1
    return u + u**3 + 0.3 * np.sin(np.roll(u, 1, axis=1))


def roots(m, n=3, decades=0):
    rng = np.random.default_rng(0)
    return rng.uniform(0.5, 2, (m, n)) * 10 ** rng.uniform(-decades, decades, n)


@pytest.mark.parametrize(("n", "decades"), [(1, 0), (3, 0), (3, 9), (20, 3)])
def test_each_entry_is_right_within_its_error_in_a_few_calls(n, decades):
    true, calls = roots(500, n, decades), []
    result = hp.root_batch(
        lambda x, root: calls.append(len(x)) or coupled(x, root), true[::-1] * 1.5, (true,)
    )
    assert result.success.all()
    assert (abs(result.x - true) <= result.x_error).all()
    assert (result.x_error <= 1e-8 * true).all()
    assert_array_equal(result.fun, coupled(result.x, true))
    assert len(calls) < 40 + 10 * n


@pytest.mark.parametrize("paired", [False, True])
def test_a_jacobian(paired):
    a = roots(50, 2)

    def fun(x, a):
        return np.stack([x[:, 0] ** 2 - a[:, 0], x[:, 0] * x[:, 1] - a[:, 1]], axis=1)

    def jac(x, a):
        return np.array([[2 * x[:, 0], 0 * x[:, 0]], [x[:, 1], x[:, 0]]]).transpose(2, 0, 1)

    given = (lambda x, a: (fun(x, a), jac(x, a)), True) if paired else (fun, jac)
    result = hp.root_batch(given[0], np.zeros((50, 2)), (a,), jac=given[1], lower=0)
    assert_allclose(result.x.T, [a[:, 0] ** 0.5, a[:, 1] / a[:, 0] ** 0.5], rtol=1e-9)
    assert result.nfev.max() < 30


def test_tiny_roots_and_roots_at_0_need_no_full_solver():
    true = np.array([0, 1e-30, 1e-12, 1, 3])
    result = hp.root_batch(lambda x, r: (x - r) * (1 + x**2 / (1 + x**2)), np.ones(5), (true,))
    assert_allclose(result.x, true, rtol=1e-9)
    assert result.nfev.max() < FEW_CALLS


@pytest.mark.parametrize("seed", range(3))
def test_the_verdict_is_that_of_root(seed):
    for case in planted.equations(seed):
        result = hp.root_batch(lambda x, f=case.f: np.array([f(row) for row in x]), [case.x0])
        assert result.success[0] == case.solvable, case.family
        assert not case.solvable or case.is_answer(result.x[0]), case.family


def test_hard_rows_get_the_homotopies_and_bad_ones_fail_alone():
    def fun(x, kind):
        if (kind == 5).any():
            raise ValueError("no such state")
        return np.choose(kind, [x - 2, arctan(x), x**2 + 1, np.exp(-x), x * np.nan], mode="clip")

    kinds = np.array([0, 1, 2, 3, 4, 5, 0, 0])
    result = hp.root_batch(fun, [0.5] * 7 + [np.nan], (kinds,))
    names = [hp.Status(code).name for code in result.status]
    assert names[:4] == ["SUCCESS", "SUCCESS", "NOT_FOUND", "NOT_SETTLED"]
    assert names[4:] == ["LEFT_DOMAIN", "LEFT_DOMAIN", "SUCCESS", "LEFT_DOMAIN"]
    assert_allclose(result.x[[0, 1, 6]], [2, 0, 2], atol=1e-12)
    assert list(result.messages) == [2, 3, 4, 5, 7]
    assert result.residual[[2, 4]].tolist() == [1, np.inf]
    assert "Solved 3 of 8" in repr(pickle.loads(pickle.dumps(result)))


def test_a_box_is_kept_to_and_a_bound_is_no_root():
    def fun(x, target, upper):
        assert ((x >= 0) & (x <= upper)).all()
        return np.log(x) - target

    target, upper = np.array([-30.0, 0, 1, 1]), np.array([1.0, 1, 5, 2])
    result = hp.root_batch(fun, np.zeros(4), (target, upper), lower=0, upper=upper)
    assert result.success.tolist() == [True, True, True, False]
    assert_allclose(result.x[:3], np.exp(target[:3]))


@pytest.mark.parametrize("kind", ["definite", "optimality"])
def test_planted_complementarity(kind):
    rng, m, n = np.random.default_rng(1), 400, 4
    matrix = rng.normal(size=(m, n, n))
    matrix = matrix @ matrix.transpose(0, 2, 1) + np.eye(n)
    side = rng.integers(-1, 2, (m, n))
    if kind == "optimality":  # the last is the multiplier of a constraint
        matrix[:, -1], matrix[:, :, -1], matrix[:, -1, -1], side[:, 0] = 1, -1, 0, 0
        side[:, -1] = -abs(side[:, -1])
    true = np.where(side == 0, rng.uniform(0.2, 1.8, (m, n)), 1 + side)
    force = -side * rng.uniform(0.1, 1, (m, n))

    def fun(x, matrix, true, force):
        assert ((x >= 0) & (x <= 2)).all()
        return np.einsum("kij,kj->ki", matrix, x - true) + (x - true) ** 3 * [1, 1, 1, 0] + force

    result = hp.solve_mcp_batch(fun, np.zeros((m, n)), (matrix, true, force), lower=0, upper=2)
    assert result.success.all()
    assert_allclose(result.x, true, rtol=1e-8)
    assert_array_equal(result.active_mask, side)
    assert np.quantile(result.nfev, 0.9) < FEW_CALLS


def test_degenerate_fixed_and_infeasible_rows():
    result = hp.solve_mcp_batch(
        lambda x, slope, c: slope * x + c,
        np.ones(4),
        (np.array([1, 1, 0, 1]), np.array([0, 1, -1, -9])),
        lower=[0, 0, 0, 2],
        upper=[np.inf, np.inf, np.inf, 2],
    )
    assert result.success.tolist() == [True, True, False, True]
    assert result.x[[0, 1, 3]].tolist() == [0, 0, 2]


def test_workers_change_no_result():
    true = roots(9000)
    true[::1500] *= -1  # far from the start
    alone = hp.root_batch(coupled, np.ones((9000, 3)), (true,))
    with ThreadPoolExecutor(2) as threads:
        for workers in (2, threads):
            shared = hp.root_batch(coupled, np.ones((9000, 3)), (true,), workers=workers)
            for name in ("x", "status", "nfev"):
                assert_array_equal(getattr(shared, name), getattr(alone, name))


def test_a_row_that_kills_its_worker_fails_alone():
    def fun(x, c, caller):
        if (c == 3).any() and os.getpid() != caller:
            os._exit(1)
        return x - c

    result = hp.root_batch(fun, np.zeros(6), (np.arange(6), os.getpid()), workers=2)
    assert np.flatnonzero(~result.success).tolist() == [3]
    assert "worker was lost" in result.messages[3]


def test_limits_callbacks_and_progress(capsys):
    true, seen = roots(10), []

    def stop(iterate):
        seen.append(iterate.x.shape)
        if len(seen) == 3:
            raise StopIteration

    for options, status in (
        ({"max_nfev": 4}, hp.Status.MAX_NFEV),
        ({"max_time": 0}, hp.Status.MAX_TIME),
        ({"callback": stop}, hp.Status.STOPPED),
        ({"progress": True}, hp.Status.SUCCESS),
    ):
        result = hp.root_batch(coupled, np.ones((10, 3)), (true,), **options)
        assert (result.status == status).all()
        assert result.nfev.max() <= options.get("max_nfev", FEW_CALLS)
    assert seen == [(10, 3)] * 3
    assert "10/10" in capsys.readouterr().err
    assert hp.root_batch(coupled, np.ones((0, 3)), (true[:0],)).success.shape == (0,)


CLOSED_OVER = roots(20)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"fun": lambda x: x - x.mean(axis=0) + x**3 - 2}, "mixes up its rows"),
        ({"fun": lambda x: x**2 - x.sum()}, "mixes up its rows"),
        ({"fun": lambda x: x[::-1] - 2}, "mixes up its rows"),
        ({"fun": lambda x: x - CLOSED_OVER[: len(x)]}, "mixes up its rows"),
        ({"fun": lambda x: x - CLOSED_OVER}, "pass each array of rows in args"),
        ({"fun": lambda x: np.array([x[0], x[1], x[2]])}, r"returned shape \(3, 3\)"),
        ({"fun": lambda x: x.T}, r"returned shape \(3, 7\), but \(7, 3\)"),
        ({"jac": lambda x: np.eye(3)}, r"jac was given 7 of the rows"),
        ({"fun": lambda x: int("seven")}, "invalid literal"),
        ({"x0": 1.0}, "one start in each row"),
        ({"lower": np.zeros(20)}, r"lower has shape \(20,\)"),
        ({"lower": 1, "upper": [2, 2, 0]}, r"empty at index \[0, 2\]"),
    ],
)
def test_a_mistake_is_a_clear_error(change, words):
    with pytest.raises(ValueError, match=words):
        hp.root_batch(**{"fun": lambda x: x - 2, "x0": np.ones((20, 3)), **change})


def test_scalar_rows_are_scanned_in_lockstep():
    calls, targets = [], np.linspace(0.1, 1.02, 1000)

    def fun(x, a):
        calls.append(len(x))
        return np.tanh(x) - a

    result = hp.root_batch(fun, np.full(1000, 0.3), (targets,), lower=0, upper=20)
    assert len(calls) < 400
    assert (result.success == (targets < 1)).all()
    assert_allclose(result.x[result.success], np.arctanh(targets[targets < 1]), rtol=1e-9)


def test_scalar_rows_that_newton_cannot_solve():
    def fun(x, a, kind):
        return np.choose(kind, [np.cbrt(x - a), (x - a) ** 2, np.clip(x - a, -1, 1), x**2 + a])

    a, kind = np.tile([3.0, 70.0], 4), np.repeat(np.arange(4), 2)
    result = hp.root_batch(fun, np.ones(8), (a, kind))
    assert (result.success == (kind < 3)).all()
    assert_allclose(result.x[:6], a[:6], rtol=1e-7)


def test_an_unaligned_value_is_taken():
    def packed(value):
        buffer = np.zeros(value.size * 8 + 1, np.uint8)
        (view := buffer[1:].view(float).reshape(value.shape))[:] = value
        return view

    def jac(x):
        return packed(2 * x[:, :, None] * np.eye(2))

    assert_allclose(hp.root_batch(lambda x: packed(x**2 - 4), np.ones((5, 2)), jac=jac).x, 2)
