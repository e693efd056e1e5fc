"""`trace`: a recording is the function, or else it is refused."""

import functools
import math
import pickle
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from math import exp, pi
from types import SimpleNamespace

import mpmath
import numpy as np
import pytest
import scipy.special
import sympy
from numpy import cos, zeros
from numpy.testing import assert_allclose, assert_array_equal
from problems import engineering, expressions
from problems.generated import laplacian
from problems.minpack import standard_runs
from scipy import integrate, interpolate, sparse, special

import hompack_py as hp

MATRIX = np.array([[2.0, 0, 1], [0, 3, 0], [-1, 0.5, 4]])
SPARSE, OLD_SPARSE, BUFFER = sparse.csr_array(MATRIX), sparse.csr_matrix(MATRIX), np.zeros(3)
SETTINGS = SimpleNamespace(rate=2.0, table={"law": lambda t: math.sin(t), "matrix": SPARSE})


def entry_by_entry(x):
    out = np.zeros(3)
    for i in range(3):
        out[i] = math.exp(-x[i]) + math.sqrt(1 + x[i - 1] ** 2)
    out[1:] += x[:2]
    out *= 2
    return out


def into_a_buffer(x):
    BUFFER[:] = x**2
    BUFFER[0] -= math.log(2 + x[1] ** 2, 3)
    return BUFFER


def with_sides(x):
    if x[0] < 0:
        y = -x[0]
    elif x[0] >= 0 and (x[1] > 1 or not x[2] < 0.5):
        y = x[0] * x[1]
    else:
        y = 3.0
    return y, x[1] if x[1] > x[2] else x[2], x[2]


def masked(x):
    y = x.copy()
    y[y < 0] = 0
    return y * (x > 0.5) + (x <= 1).astype(float) + np.sum(x > 0)


def imports_inside(x):
    import math as m

    from numpy import array

    return array([m.atan2(x[0], 2), float(x[1]), m.hypot(x[1], x[2])], dtype=float)


@functools.cache
def helper(k):
    return np.arange(3.0) * k


@dataclass
class Reactor:
    rate: float

    @property
    def weights(self):
        return np.ones(3) * self.rate

    def arrhenius(self, t):
        return self.rate * math.exp(-1 / (1 + t * t))

    def __call__(self, x):
        out = self.weights
        out[0] = self.arrhenius(x[0])
        return out * x


def lambdified(modules):
    a, b, c = sympy.symbols("a b c")
    rows = [
        sympy.exp(a) * sympy.Max(b, c),
        sympy.Piecewise((a, a > 0), (b**2, True)),
        sympy.Abs(c) + sympy.erf(b),
    ]
    return sympy.lambdify([(a, b, c)], rows, modules)


IDIOMS = {
    "arithmetic": lambda x: (2 - x) * x / (1 + x**2) ** 1.5 - 2**x + (-x) % 0.7 + x // 3,
    "ufuncs": lambda x: np.tanh(x) + np.hypot(x, 2) + np.sign(x) + np.exp([x[0], x[1], 1]),
    "reductions": lambda x: [x.sum() + np.prod(x), x.max() - np.min(x), x.mean() + np.std(x)],
    "by axis": lambda x: np.outer(x, x).sum(axis=0) + np.cumsum(x) + np.max([x, -x], axis=0),
    "products": lambda x: (
        MATRIX @ x + x @ MATRIX + MATRIX.dot(x) + np.dot(x, x) + np.cross(x, [1, 2, 3])
    ),
    "sparse": lambda x: (
        SPARSE @ x + OLD_SPARSE * x - SPARSE.T.dot(x) + x[0] * SPARSE @ x + x @ SPARSE
    ),
    "sparse, made inside": lambda x: (2 * sparse.diags([1.0, -2], [0, 1], (3, 3)) - SPARSE) @ x,
    "moves": lambda x: np.roll(x, 1) + np.diff(np.pad(x, 1), 2) + np.concatenate([x[1:], [4]]),
    "more moves": lambda x: np.r_[x[:2], 1] + np.append(x[::2], 0) + np.hstack((1, x[[2, 0]])),
    "lists": lambda x: np.append([x[0], 1], x[1]) + np.stack([x[2], x[0], 2.0]) + np.c_[x, x][:, 1],
    "choices": lambda x: np.where(x > 0, np.log(x), x) + np.clip(x, -1, 1) + np.maximum(x, 0.3),
    "interp": lambda x: np.interp(x, [-1, 0, 2], [5, 1, 2]) + np.interp(x[0], [0, 1], [1, 3], 7, 8),
    "polynomials": lambda x: np.polyval([1, 0, -2], x) + np.polynomial.Polynomial([1, 2, 3])(x),
    "norms": lambda x: [np.linalg.norm(x), np.linalg.norm(x, 1), np.linalg.norm(x - 1, np.inf)],
    "a constant solve": lambda x: np.linalg.solve(MATRIX, x),
    "imported names": lambda x: zeros(3) + cos(x) + exp(x[0] / pi),
    "builtins": lambda x: (
        min(x[0], 1),
        max(x),
        abs(x[1]) + sum(t * t for t in x) + round(x[2], 1),
    ),
    "special": lambda x: special.erf(x) + special.erfc(x / 2) + scipy.special.ndtr(x),
    "more special": lambda x: special.logit(special.expit(x) / 2) + special.gammaln(1 + x * x),
    "like": lambda x: np.zeros_like(x) + np.full(3, x[0]) + np.asarray(x, float) + np.ones(len(x)),
    "settings": lambda x: SETTINGS.table["matrix"] @ x + SETTINGS.table["law"](x[0]) * helper(2),
    "vectorize": np.vectorize(lambda t: math.cos(t) if t > 0 else 1 + t),
    "partial": functools.partial(lambda x, k: [math.pow(1 + t * t, k) for t in x], k=0.3),
    "object": Reactor(2.0),
    "method": Reactor(3.0).__call__,
    "lambdify": lambdified(["scipy", "numpy"]),
    "lambdify with math": lambdified("math"),
    **{f.__name__: f for f in (entry_by_entry, into_a_buffer, with_sides, masked, imports_inside)},
}


@pytest.mark.parametrize("fun", IDIOMS.values(), ids=IDIOMS)
def test_a_function_as_people_write_it(fun):
    traced = pickle.loads(pickle.dumps(hp.trace(fun, [0.3, 0.7, 1.1])))
    with np.errstate(invalid="ignore"):
        for x in np.random.default_rng(0).uniform(-3, 3, (12, 3)):
            assert_allclose(traced(x), fun(x.copy()), rtol=1e-12, atol=1e-13)
            assert hp.check_jacobian(lambda x: np.array(fun(x), float), x, jac=traced.jac)
    assert BUFFER.dtype == float


@pytest.mark.parametrize("seed", range(150))
def test_random_expressions(seed):
    rng = np.random.default_rng(seed)
    tree, x = expressions.random_tree(rng, 3, 4), rng.uniform(-2, 2, 3)
    with np.errstate(all="ignore"), mpmath.workdps(60):
        traced = hp.trace(lambda x: expressions.evaluate(tree, x), np.ones(3))
        assert_allclose(traced(x), expressions.evaluate(tree, x), rtol=1e-9, atol=1e-13)
        if mpmath.isfinite(exact := expressions.exactly(tree, x)) and abs(exact) < 1e100:
            h = mpmath.mpf(10) ** -25
            slopes = [(expressions.exactly(tree, x + h * unit) - exact) / h for unit in np.eye(3)]
            assert_allclose(traced.jac(x)[0], np.array(slopes, float), rtol=1e-7, atol=1e-11)


def test_the_standard_problems_are_traced_and_solved():
    for system, factor in standard_runs():
        traced, x0 = hp.trace(system.f, system.x0), system.start(factor)
        assert_allclose(traced.jac(x0), system.jac(x0), rtol=1e-9, atol=1e-9)
        assert hp.root(traced, x0).success == ((system.name, system.n) != ("chebyquad", 8))
    for problem in engineering.PROBLEMS:
        traced = hp.trace(problem.f, problem.starts[0])
        for x0 in problem.starts:
            assert problem.solved(hp.root(traced, x0, lower=problem.lower, upper=problem.upper).x)


def until_settled(x):
    y = x[0]
    while abs(y * y - x[0]) > 1e-12:
        y = (y + x[0] / y) / 2
    return y


def hides_the_error(x):
    try:
        return interpolate.CubicSpline([0, 1, 2], [0, 1, 8])(x)
    except Exception:
        return x


def asks_the_type(x):
    return x**2 if x.__class__ is np.ndarray else x


@pytest.mark.parametrize(
    ("fun", "words"),
    [
        (lambda x: integrate.quad(np.exp, 0, x[0])[0], "integrate.quad"),
        (lambda x: integrate.solve_ivp(lambda t, y: -y, (0, 1), x).y[:, -1], "solve_ivp"),
        (until_settled, r"while abs[\s\S]*256 ways"),
        (lambda x: sum(range(int(x[0]))), "whole number"),
        (lambda x: special.jv(0, x), "jv is not among"),
        (lambda x: x[x > 0], "np.where"),
        (lambda x: x + np.random.default_rng().random(), "may be random"),
        (lambda x: abs(x * 1j + 1), "complex"),
        (lambda x: x.astype(np.float32), "float32"),
        (hides_the_error, "CubicSpline"),
        (asks_the_type, "input's type"),
        (lambda x: x if x[0] < 50 else np.linalg.eigvalsh(np.diag(x)), "eigvalsh"),
    ],
)
def test_what_cannot_be_traced_is_quoted(fun, words):
    with pytest.raises(TypeError, match=words) as caught:
        hp.trace(fun, [2.0])
    assert "test_trace.py, line" in str(caught.value)


def test_too_many_operations_are_refused(monkeypatch):
    monkeypatch.setattr("hompack_py._expressions.tracer.MOST_OPERATIONS", 1000)
    with pytest.raises(TypeError, match="more than 1,000 operations"):
        hp.trace(lambda x: np.outer(x, x).sum(), np.ones(100))


def test_a_side_that_raises_is_outside_the_domain():
    def fun(x):
        if x < 0:
            raise ValueError("negative")
        return None if x > 9 else x - 4

    traced = hp.trace(fun, 1)
    assert_array_equal([traced(x) for x in (-1, 5, 10)], [np.nan, 1, np.nan])


def test_floats_among_args_may_change_and_the_rest_may_not():
    traced = hp.trace(lambda x, a, k, b: a * x**k - b.sum() * (a > 0), 1, (1.0, 3, np.ones(2)))
    assert hp.root(traced, 1, (2, 3, np.array([4.0, 12]))).x == pytest.approx(2)
    assert traced(1, -1.0, 3, np.ones(2)) == -1
    for args, words in [((1.0, 2, np.ones(2)), "constant 3"), ((1.0, 3, np.ones(3)), "shape")]:
        with pytest.raises(ValueError, match=words):
            hp.root(traced, 1, args)
    with pytest.raises(TypeError, match="3 args"):
        traced(1)
    with pytest.raises(ValueError, match="traced for an x of shape"):
        hp.root(traced, [1, 2], (1.0, 3, np.ones(2)))
    with pytest.raises(TypeError, match="complex"):
        hp.root(traced, 1j, (1.0, 3, np.ones(2)))


def test_a_scalar_may_be_indexed_as_in_scipy():
    assert hp.root(hp.trace(lambda x: x[0] ** 2 - 4, 1), 1).x == pytest.approx(2)


def test_other_threads_see_no_change():
    inside, seen = threading.Event(), []

    def look():
        inside.wait()
        seen.append((math.exp, np.zeros(1).dtype, globals()["np"]))

    def fun(x):
        inside.set()
        watcher.join()
        return math.exp(x) + np.zeros(())

    (watcher := threading.Thread(target=look)).start()
    hp.trace(fun, 1)
    assert seen == [(exp, float, np)]


def test_what_is_shared_is_recorded_once():
    assert hp.trace(lambda x: [np.exp(x[0] * x[1]) + k for k in (1, 2)], [1, 1]).operations == 4


def test_every_solver_takes_a_traced_function_and_never_calls_the_original():
    calls = []

    def cubic(x, p):
        calls.append(1)
        return x**3 + x - p

    g, ten, one = hp.trace(cubic, np.ones(2), (1.0,)), (10.0,), np.ones(2)
    rho = hp.trace(lambda lam, x: cubic(x, 2 + 8 * lam), 0.0, (one,))
    halving = hp.trace(lambda x: x / 2 + 1, one)
    calls.clear()
    answers = [
        *(hp.root(g, one, ten, method=method).x for method in ("auto", "nfph", "fph", "nh")),
        hp.fsolve(g, one, ten, full_output=True)[0],
        hp.fixed_point(halving, one).x,
        hp.fixed_point(halving, one, method="fph").x,
        hp.solve_ncp(g, one, ten).x,
        hp.solve_mcp(g, one, (30.0,), lower=[0, 2], upper=2).x,
        hp.track(rho, one).x,
        hp.find_roots(g, [one, 3 * one], ten, workers=2)[0].x,
        hp.continuation(g, one, (2, 10)).x[-1],
        hp.sensitivity(g, 2 * one, 10.0) * 26,
        *hp.root_batch(g, [one, -one], ten).x,
        *hp.solve_mcp_batch(g, [one, one], (np.array([10.0, 30]),), lower=0, upper=2).x,
    ]
    assert_allclose(answers, 2)
    assert hp.check_jacobian(g, one, ten, jac=g.jac)
    assert hp.homotopies.NewtonHomotopy(g, one, ten)(1, [2, 2]).tolist() == [0, 0]
    assert calls == []


@pytest.mark.parametrize("workers", [1, 2])
def test_a_batch_takes_a_function_of_one_system(workers):
    g = hp.trace(lambda x, a, k: math.tanh(x) ** k - a, 1.0, (0.5, 3))
    a = np.append(np.linspace(-0.9, 0.9, 5001), [1.5, np.nan])
    result = hp.root_batch(g, np.ones(a.size), (a, 3), workers=workers)
    assert (result.success == (abs(a) < 1)).all()
    assert_allclose(result.x[:-2], np.arctanh(np.cbrt(a[:-2])), atol=1e-9)
    assert (hp.root_batch(g, [9, 9], (0.5, 3), max_nfev=2).status == hp.Status.MAX_NFEV).all()
    with pytest.raises(ValueError, match="one system"):
        hp.root_batch(g, np.ones((4, 2)), (0.5, 3))


def test_a_large_jacobian_is_sparse_and_threads_may_share_it():
    matrix = laplacian(30) * 31**2
    g = hp.trace(lambda u, p: matrix @ u - p * np.exp(u), np.zeros(900), (1.0,))
    assert g.jac(np.zeros(900), 1.0).nnz == matrix.nnz
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda p: hp.root(g, np.zeros(900), (p,)), [1.0, 3, 5, 6]))
    for p, result in zip([1, 3, 5, 6], results, strict=True):
        assert abs(matrix @ result.x - p * np.exp(result.x)).max() < 1e-8
