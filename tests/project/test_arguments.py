"""No public function changes an argument, and every public object can be copied and stored."""

import copy
import inspect
import pickle
from functools import partial

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_array_equal
from problems import nl
from scipy import sparse

import hompack_py as hp
from hompack_py import homotopies, hompack, paper


def untidy():
    """A symmetric positive definite matrix with unsorted indices, a duplicate and a stored zero."""
    data, columns = [1.0, 1, 1, 0, 2, 1, 2, 0], [1, 0, 0, 2, 1, 0, 2, 0]
    return sparse.csr_array((np.array(data), np.array(columns), np.array([0, 4, 6, 8])), (3, 3))


def cubic(x, c):
    value = x**3 + x - c
    x[...] = np.nan  # it is the function's own
    return value


def pure(x, c):
    return x**3 + x - c


def slope(x, c):
    return np.diag(3 * x**2 + 1)


def of_p(x, p, c):
    return cubic(x, c * p)


def of_lam(lam, x, c):
    return cubic(x, c + lam)


def calls():
    x, rows, c, box = np.ones(3), np.ones((4, 3)), (np.full(3, 2.0),), {"lower": np.zeros(3)}
    given = {"x_scale": np.ones(3), "jac_sparsity": untidy()}
    curve = {"method": "nfph", "A": untidy()}
    pair = {"a": np.ones(6), **curve}
    return {
        hp.root: ((cubic, 3 * x, c), box | given | curve),
        hp.fixed_point: ((lambda x, c: x - cubic(x.copy(), c) / 5, 0 * x, c), box | given),
        hp.fsolve: ((cubic, 3 * x, c), {"diag": np.ones(3)}),
        hp.track: ((of_lam, x, c), given),
        hp.solve_mcp: ((cubic, -x, c), box | given | pair),
        hp.solve_ncp: ((lambda x, m: m.copy() @ x - 1, x, untidy()), {"jac": lambda x, m: m}),
        hp.solve_lcp: ((untidy(), -x, x), box | pair),
        hp.find_roots: ((cubic, 2 * rows, c), box | given),
        hp.find_mcp_solutions: ((cubic, 2 * rows, c), box | given),
        hp.root_batch: ((cubic, -rows, (2 * rows,)), box),
        hp.solve_mcp_batch: ((cubic, -rows, (2 * rows,)), box),
        hp.continuation: ((of_p, x, np.array([1.0, 2]), c), given),
        hp.sensitivity: ((of_p, x, np.ones(3), c), box | given),
        hp.trace: ((pure, x, c), {}),
        hp.certify: ((pure, 1.1 * x, c), {}),
        hp.all_roots: ((pure, -x, 2 * x, c), {}),
        hp.polynomial_roots: ((pure, 3, c), {}),
        hp.steady_state: ((lambda x, c: -cubic(x, c), 2 * x, c), given),
        hp.check_jacobian: ((cubic, x, c), {"jac": slope}),
        hompack.fixpnf: (
            (partial(cubic, c=2), 0 * x),
            {"jac": partial(slope, c=2), "sspar": np.zeros(8)},
        ),
        hompack.Stepnx: ((np.zeros(3),), {"sspar": np.zeros(8)}),
        homotopies.NewtonHomotopy: ((cubic, x, c), {"jac": slope}),
        homotopies.FixedPointHomotopy: ((cubic, x, c), {}),
        homotopies.NewtonFixedPointHomotopy: ((cubic, x, c), {"A": untidy()}),
        homotopies.RegularisedHomotopy: ((cubic, np.ones(6), c), {"A": untidy()} | box),
    }


def contents(thing):
    """All that it holds, as lists that compare exactly."""
    if sparse.issparse(thing):
        return contents([thing.data, thing.indices, thing.indptr])
    if isinstance(thing, np.ndarray | np.generic | float):
        return np.asarray(thing).tobytes()
    if isinstance(thing, dict):
        return contents(list(thing.items()))
    if isinstance(thing, list | tuple):
        return [contents(each) for each in thing]
    if hasattr(thing, "__dataclass_fields__"):
        return contents({name: v for name, v in sorted(vars(thing).items()) if name != "_source"})
    return thing


def clones(thing):
    return copy.deepcopy(thing), pickle.loads(pickle.dumps(thing))


def test_every_solver_is_listed():
    functions = {thing for thing in vars(hp).values() if inspect.isfunction(thing)}
    assert functions - calls().keys() == {hp.read_nl}


@pytest.mark.parametrize("function", calls(), ids=lambda function: function.__name__)
def test_the_arguments_are_left_alone_and_the_answer_can_be_stored(function):
    args, options = calls()[function]
    before = contents([args, options])
    answer = function(*args, **options)
    assert contents([args, options]) == before
    assert np.all(getattr(answer, "success", True))
    for clone in clones(answer):
        if isinstance(answer, homotopies.Homotopy):
            assert_array_equal(clone(0.5, answer.start + 1), answer(0.5, answer.start + 1))
        elif isinstance(answer, hp.Traced):
            assert_array_equal(clone(args[1], *args[2]), answer(args[1], *args[2]))
        elif not isinstance(answer, hompack.Stepnx):
            assert contents(clone) == contents(answer)


def test_the_other_public_objects_can_be_stored(tmp_path):
    seen = []
    hp.root(np.cos, 1, callback=seen.append)
    failures = hp.find_roots(np.cosh, [1], method="local").failures
    others = [hp.OdeTracker(s_f=5), paper.tables(6), paper.arctan_report(), *seen, *failures]
    for clone in clones(others):
        assert contents(clone) == contents(others)
    model = hp.read_nl(nl.chain(tmp_path / "chain.nl", 5))
    for clone in clones(model):
        assert_array_equal(clone.solve().x, model.solve().x)


def _answer(stepper):
    """Drive it along λ = x³ + x until it ends."""
    while isinstance(stepper.advance(), hompack.Request):
        lam, x = stepper.w
        stepper.linearise([x**3 + x - lam], [[-1, 3 * x**2 + 1]])
    return stepper


@pytest.mark.parametrize("backend", ["fortran", "python"])
def test_a_copied_stepper_goes_on_as_the_original_does(backend):
    stepper = _answer(hompack.Stepnx([0.0, 0.0], backend=backend))
    steppers = [stepper, *clones(stepper)]
    while stepper.y[0] < 1:
        first, *others = (_answer(each).y.copy() for each in steppers)
        assert_array_equal(others, [first, first])
    landing = hompack.Rootnx(stepper)
    landings = [landing, *clones(landing)]
    for each in landings:
        assert _answer(each).y[0] == pytest.approx(1, abs=1e-9)


SOLVERS = [f for f in calls() if f.__module__.startswith("hompack_py._api")]
PLAIN = (hp.fsolve, hp.sensitivity, hp.trace)  # which give an array or a function, and no result


@pytest.mark.parametrize(
    "function", [f for f in SOLVERS if f not in PLAIN], ids=lambda f: f.__name__
)
def test_every_result_has_the_same_face(function):
    args, options = calls()[function]
    answer = function(*args, **options)
    assert np.all(answer.success)
    assert answer.message in repr(answer)
    if function not in (hp.certify, hp.check_jacobian) and getattr(answer, "path", True):
        axes = Figure().subplots()
        assert answer.plot(ax=axes) is axes.figure
        assert axes.lines


def test_an_argument_has_one_default_everywhere():
    defaults = {}
    for function in set(SOLVERS) - {hp.fsolve}:
        for name, parameter in inspect.signature(function).parameters.items():
            if parameter.default is not parameter.empty:
                defaults.setdefault(name, set()).add(parameter.default)
    assert {name: len(found) for name, found in defaults.items() if len(found) > 1} == {"lower": 2}
    assert inspect.signature(hp.solve_lcp).parameters["lower"].default == 0
