"""Functions whose recordings could easily be other functions, with the right answers."""

import collections
import contextlib
import dataclasses
import fractions
import functools
import math
import pickle
import threading
import warnings
from types import ModuleType, SimpleNamespace
from unittest import mock

import mpmath
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg, special, stats

import hompack_py as hp


def suppressed(x):
    y = 0.0
    with contextlib.suppress(ValueError):
        y = max(0.0, math.log(20 - x))
    return y + x - 30


def caught(x):
    try:
        y = math.sqrt(20 - x)
    except (KeyError, TypeError, OverflowError, ZeroDivisionError, IndexError, ValueError):
        y = 0.0
    return y + x - 30


def divides_by_an_argument(x, k):
    try:
        return x - 1 / k
    except ZeroDivisionError:
        return x - 30


def asks_a_type(x):
    if x > 20 and not isinstance(x + 0, np.floating):
        raise ValueError
    return x - 30


def divides_constants(x):
    return x - 30 + (0 if x < 20 else 1 / (1 / np.zeros(1)[0]))


@pytest.mark.parametrize(
    ("fun", "args"),
    [
        (lambda x, k: x - 30 + 1 / (1 + x / k), (0.0,)),
        (lambda x, k: x - 31 + 1 / (1 + np.exp(x / k)), (-0.0,)),
        (lambda x, w: x - 30 + np.exp(np.log(w) + x), (0.0,)),
        (lambda x, cap: np.minimum(x, cap) - 30, (np.inf,)),
        (lambda x: max(0.0, np.log(20 - x)) + x - 30, ()),
        (lambda x: np.fmax(np.sqrt(-x), x) - 30, ()),
        (lambda x: x - 15 * np.sum((x > 1) + (x > 2)) - 15, ()),
        (lambda x: np.hypot(1e200 * x, 0) / 1e200 - 30, ()),
        (suppressed, ()),
        (caught, ()),
        (divides_by_an_argument, (0.0,)),
        (asks_a_type, ()),
        (divides_constants, ()),
    ],
)
def test_a_root_beyond_an_infinity_or_an_error_is_proved(fun, args):
    found = hp.all_roots(fun, 3, 100, args)
    assert_allclose(found.x[found.proved], [[30]])
    assert hp.root(hp.trace(fun, 3, args), 3, args, lower=3, upper=100).x == pytest.approx(30)


def test_there_is_no_root_where_python_raises():
    found = hp.all_roots(lambda x: max(0.0, math.log(20 - x)) + x - 30, 0, np.inf)
    assert found.complete
    assert not len(found.x)


def test_a_point_at_which_overflow_gives_zero_is_left_undecided():
    found = hp.all_roots(lambda x: x / (1 + x * x), -np.inf, np.inf)
    assert found.x[found.proved].tolist() == [[0]]
    assert_allclose(found.undecided.ravel(), [-np.inf, -1.34e154, 1.34e154, np.inf], rtol=0.01)
    assert found.boxes < 1000


@pytest.mark.parametrize("solve", [np.linalg.solve, linalg.solve])
@pytest.mark.parametrize("corner", [1.3334, 1.33333334, 4.0])
def test_a_proof_through_a_constant_solve_holds_the_exact_root(solve, corner):
    matrix, b = np.array([[3, 2], [2, corner]]), np.array([0.0, 1])
    proof = hp.certify(lambda x, b: x - solve(matrix, b), solve(matrix, b), (b,))
    with mpmath.workdps(50):
        exact = mpmath.lu_solve(matrix.tolist(), b.tolist())
        assert all(proof.lower[k] <= exact[k] <= proof.upper[k] for k in range(2))
    assert proof


def test_a_table_keeps_its_small_values():
    table = hp.trace(lambda x: np.interp(x, [0, 1, 2, 3], [7.3, 1e-6, 9e-15, 1e-15]) - 4e-15, 2.5)
    assert hp.root(table, 2.5).x == pytest.approx(2.625, rel=1e-12)


@pytest.mark.parametrize(
    ("fun", "x", "slope"),
    [
        (lambda x: np.interp(x, [0, 2, 5], [0, 6, 15]), 2, 3),
        (lambda x: np.logaddexp(-2 * x, 0), 0, -1),
        (lambda x: max(x, 0) + min(x, 0), 0, 1),
        (lambda x: np.sign(x) * abs(x), 0, 1),
        (lambda x: 1.0 if x == 0 else 1 + 2 * x, 0, 2),
        (lambda x: x * abs(x) ** 0.85, 0, 0),
        (np.sinc, 0, 0),
        # These have derivatives that the chain rule cannot give.
        (lambda x: math.log(3) if x == 0 else (3**x - 1) / x, 0, np.nan),
        (lambda x: np.cbrt(x) ** 3, 0, np.nan),
        (lambda x: 2 / (1 + 3 / x), 0, np.nan),
    ],
)
def test_the_derivative_at_a_join(fun, x, slope):
    assert_allclose(hp.trace(fun, 1).jac(x), [[slope]])


def times(factor):
    return lambda x: factor * x


class Gain:
    def __init__(self, factor):
        self.factor = factor

    def apply(self, x):
        return self.factor * x


@pytest.mark.parametrize(
    "make", [lambda k: functools.partial(np.multiply, k), times, lambda k: Gain(k).apply]
)
def test_another_callable_is_refused(make):
    traced = hp.trace(lambda x, g: g(x) - 6, 1, (make(2.0),))
    for each in (traced, pickle.loads(pickle.dumps(traced))):
        assert hp.root(each, 1, (make(2.0),)).x == pytest.approx(3)
        with pytest.raises(ValueError, match="new trace"):
            hp.root(each, 1, (make(3.0),))


def test_a_changed_argument_is_refused():
    settings = {"gain": 2.0, "law": lambda x: x}
    traced = hp.trace(lambda x, s, c: s["gain"] * x - (1 if c is None else c), 1, (settings, 2.0))
    with pytest.raises(ValueError, match="floats"):
        traced(1, settings, None)
    settings["gain"] = 3.0
    with pytest.raises(ValueError, match="has changed"):
        traced(1, settings, 2.0)
    with pytest.raises(TypeError, match="could not be noticed"):
        hp.trace(lambda x, s: x, 1, (threading.local(),))


def hides_a_fraction(x):
    try:
        return float(fractions.Fraction(x + 0)) - 1
    except TypeError:
        return x - 1


def catches_numpy(x):
    try:
        with np.errstate(invalid="raise"):
            return np.log(1e30 - x)
    except FloatingPointError:
        return x


def catches_a_warning(x):
    with contextlib.suppress(Warning), warnings.catch_warnings():
        warnings.simplefilter("error")
        return np.log(1e30 - x)
    return x


@pytest.mark.parametrize(
    ("fun", "words"),
    [
        (hides_a_fraction, "only tracing causes"),
        (catches_numpy, "cannot be caught"),
        (catches_a_warning, "cannot be caught"),
        (lambda x: x + np.random.default_rng().random() if 777.1 < x < 777.2 else x, "random"),
        (lambda x: np.ma.masked_less(x, -1e30), "not among"),
        (lambda x: x == 3, "a - b"),
    ],
)
def test_what_is_not_understood_is_refused(fun, words):
    with pytest.raises(TypeError, match=words):
        hp.trace(fun, 1)


def test_a_claim_is_compared_with_the_function_over_its_box():
    def fun(x):
        is_real = x.__class__ is np.ndarray
        return x - 5001 if is_real and abs(x - 5000) < 40 else np.sqrt(-x) + 1

    traced = hp.trace(fun, -1)
    with pytest.raises(TypeError, match="recording's is"):
        hp.all_roots(traced, 4900, 5100)
    assert hp.all_roots(traced, -9, 9).complete


def test_a_recording_outlives_a_change_to_what_it_closed_over():
    shift = np.ones(1)
    traced = hp.trace(lambda x: x - shift, [0])
    shift += 1
    assert hp.all_roots(traced, [-9], 9).x.tolist() == [[1]]


def test_views_of_constants_stay_views():
    work = np.zeros(4)
    tail = work[:1:-1]

    def fun(x):
        np.reshape(work, (2, 2))[0] = x
        tail[:] = x**2
        return work * 1

    assert_array_equal(hp.trace(fun, [1, 1])([2, 3]), [2, 3, 9, 4])


def test_nothing_of_the_users_is_changed():
    subclasses = []

    class Single:
        log = []  # noqa: RUF012

        def __copy__(self):
            return self

        def __init_subclass__(cls):
            subclasses.append(cls)

        def __call__(self, x):
            Single.log.append(x)
            self.seen.append(x)
            held.last["x"] = x
            return special.erf(x) + math.exp(x)

    single, held = Single(), SimpleNamespace(last=collections.defaultdict(float))
    single.seen = collections.deque()
    hp.trace(single, 1)
    assert type(single) is Single
    assert subclasses == []
    assert {type(x) for x in (*Single.log, *single.seen, held.last["x"])} == {np.ndarray}


def test_a_context_manager_costs_no_paths():
    def fun(x):
        with np.errstate(all="ignore"):
            return sum(math.log(k + x * x) for k in range(1, 400))

    assert hp.trace(fun, 1)(2) == pytest.approx(fun(2))


def falls_back(x):
    try:
        return np.sqrt(x - 5) + x - 3
    except (FloatingPointError, RuntimeWarning):
        return x - 3


def falls_back_on_anything(x):
    try:
        return np.sqrt(x - 5) + x - 3
    except Exception:
        return x - 3


def reads_its_warnings(x):
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        y = np.sqrt(x - 5)
    return x - 3 + (0 if seen else y)


def test_the_callers_own_rules_for_numpys_errors_count():
    with warnings.catch_warnings(action="ignore"):
        assert hp.all_roots(falls_back, 0, 10).message == "Proved: the box holds no root."
        with np.errstate(all="raise"), pytest.raises(TypeError, match="cannot be caught"):
            hp.all_roots(falls_back, 0, 10)
    with warnings.catch_warnings(action="error"):
        for fun in (falls_back, reads_its_warnings):
            with pytest.raises(TypeError, match="cannot be caught"):
                hp.all_roots(fun, 0, 10)
        assert_allclose(hp.all_roots(falls_back_on_anything, 0, 10).undecided.ravel(), [0, 5])


def asks_if_complex(x):
    root = ((float(x) - 40) ** 2 - 1) ** 0.5
    return x - 40 + (0 if isinstance(root, complex) else root)


@pytest.mark.parametrize(
    "fun",
    [asks_if_complex, lambda x: x - 40 + pd.Series([np.sqrt((x - 40) ** 2 - 1)]).fillna(0)[0]],
)
def test_a_narrow_gap_in_the_domain_is_looked_into(fun):
    with pytest.raises(TypeError, match="cannot trace"):
        hp.all_roots(fun, 0, np.inf)


def test_a_module_or_a_cache_among_the_arguments_is_read():
    module = ModuleType("constants")
    module.k, module.law = 1.0, functools.cache(times(2.0))
    traced = hp.trace(lambda x, m: m.law(float(x)) - m.k, 1, (module,))
    for name, value in (("k", 4.0), ("law", functools.cache(times(3.0)))):
        with mock.patch.object(module, name, value), pytest.raises(ValueError, match="changed"):
            traced(1, module)
    assert traced(1, module) == 1


def test_what_the_function_itself_changes_is_no_new_argument():
    def fun(x, model, spread):
        model.last = x
        return x - spread.mean() - model.factor

    args = (Gain(2.0), stats.norm())
    traced = hp.trace(fun, 1, args)
    stats.norm().rvs()
    assert [hp.certify(traced, 1, args).x for _ in range(2)] == [pytest.approx(2)] * 2


@dataclasses.dataclass(frozen=True)
class Gas:
    a: float

    def law(self, v):
        return math.exp(-self.a * v * v)


def with_a_diagonal(x):
    matrix = np.outer(x, x)
    np.fill_diagonal(matrix, 0)
    matrix.flat[1] = 1
    matrix *= 0.5
    matrix[1, 1] = 0.25
    return matrix @ x


GAS, NODES = Gas(1.0), [Gain(1), Gain(2)]
EDGES, PLACES = {(NODES[0], NODES[1]): 2.0}, {NODES[0]: 0, NODES[1]: 1, Gas(1.0): 2}


@pytest.mark.parametrize(
    "fun",
    [
        lambda x: np.where(x > 1, 1, -1) * x + np.select([x < 0, x > 2], [1, 2]),
        lambda x: np.average([1, 2, 4], weights=x),
        with_a_diagonal,
        lambda x: dataclasses.replace(GAS, a=3.0).law(x[0]) + x[PLACES[GAS]],
        lambda x: [g * (x[PLACES[a]] - x[PLACES[b]]) for (a, b), g in EDGES.items()],
        lambda x: np.interp(x, [0, 1, np.inf], [1, 3, 4]) + np.sum(x, 0, float),
        lambda x: np.poly1d([1, 2, 3])(x) + np.nan_to_num(np.sqrt(x)),
    ],
)
def test_more_that_people_write(fun):
    traced = hp.trace(fun, [0.3, 0.7, 1.1])
    with np.errstate(invalid="ignore"):
        for x in np.random.default_rng(0).uniform(-3, 3, (12, 3)):
            assert_allclose(traced(x), fun(x))


def test_what_a_base_class_writes_is_undone():
    history = []

    class Base:
        data = {"x": []}  # noqa: RUF012

        def __call__(self, x):
            history.append(x)
            Base.data["x"].append([x])
            return x

    class Model(Base):
        def __call__(self, x):
            return super().__call__(x) - 1

    hp.trace(Model(), 1)
    assert {type(x) for x in (*history, *(x for (x,) in Base.data["x"]))} == {np.ndarray}


def test_a_pole_in_one_term_leaves_the_slopes_of_the_others():
    traced = hp.trace(lambda x: x[0] / x[0] ** 0.5 + 3 * x[1], [1, 1])
    assert traced.jac([0, 0])[0, 1] == 3


@pytest.mark.parametrize("digits", [-1, 0, 1, 2])
def test_python_and_numpy_round_a_near_tie_each_in_their_own_way(digits):
    traced = hp.trace(lambda x: [round(float(x), digits), np.round(x, digits)], 1)
    for x in (np.arange(-300, 300) * 5 / 10.0 ** (digits + 1)).tolist():
        assert traced(x).tolist() == [round(x, digits), np.round(x, digits)]


@pytest.mark.parametrize("is_far", [lambda x: np.tanh(-x) <= -1, lambda x: np.exp(-30 * x) == 0])
def test_a_side_that_only_rounding_takes_keeps_its_root(is_far):
    found = hp.all_roots(lambda x: x - 30 if is_far(x) else x, 25, 50)
    assert_allclose(found.x, [[30]])


def test_between_two_jumps_the_slope_is_that_of_the_side_taken():
    assert hp.trace(lambda x: 3 * x if x == 0 else 1 + x, 1).jac(0) == 3
