"""Programs written against earlier releases, and what those have stored."""

import inspect
import io
import json
import pickle
import pkgutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import stored
from numpy.testing import assert_allclose

import hompack_py as hp
from hompack_py.hompack import Flag, fixpnf

DATA = Path(__file__).parents[1] / "data"
SIGNATURES = json.loads((DATA / "signatures-0.1.0.json").read_text())

if np.__version__ == "1.26.0":  # which cannot by itself read an array of NumPy 2
    for part in ("", ".multiarray", ".numeric", "._multiarray_umath"):
        sys.modules[f"numpy._core{part}"] = sys.modules[f"numpy.core{part}"]


class Unpickler(pickle.Unpickler):
    def find_class(self, module, name):
        self.named = {*getattr(self, "named", ()), f"{module}.{name}"}
        return super().find_class(module, name)


STORED = Unpickler(io.BytesIO((DATA / "results-format-1.pickle").read_bytes())).load()
SHARED = {
    "tol": 1e-9, "callback": lambda iterate: None, "progress": False, "max_nfev": 10_000,
    "max_time": 60, "max_steps": 500, "arc_tol": 1e-5, "backend": "python",
}  # fmt: skip
OF_FUNCTIONS = {**SHARED, "jac_sparsity": [[1]], "domain_errors": ValueError}


def cube(x, c=8):
    return x**3 - c


@pytest.mark.parametrize(("name", "released"), SIGNATURES.items(), ids=SIGNATURES)
def test_every_argument_is_still_taken_in_its_place(name, released):
    positional, _, keywords = released.strip("()").partition("*, ")
    names = [
        [word.strip("=") for word in part.split(", ") if word and "*" not in word]
        for part in (positional, keywords)
    ]
    signature = inspect.signature(pkgutil.resolve_name(name))
    bound = signature.bind(*names[0], **{keyword: keyword for keyword in names[1]})
    assert all(argument == value for argument, value in bound.arguments.items())


@pytest.mark.parametrize("method", ["auto", "nfph"])
def test_every_option_is_still_taken(method):
    solver = {"method": method, "A": 2, "restarts": 1}
    homotopy = {**solver, "beta": 1, "a": [1, 1]}
    results = [
        hp.root(cube, [1], (8,), jac=None, tracker="normal-flow", **solver, **OF_FUNCTIONS),
        hp.fixed_point(lambda x: x / 2 + 1, [1], tracker="ode", **solver, **OF_FUNCTIONS),
        hp.track(lambda lam, x: cube(x, 1 + 7 * lam), [1], tracker="normal-flow", **OF_FUNCTIONS),
        hp.solve_ncp(cube, [1], 8, **homotopy, **OF_FUNCTIONS),
        hp.solve_mcp(cube, [1], lower=0, upper=5, **homotopy, **OF_FUNCTIONS),
        hp.solve_lcp([[1]], [-2], [1], lower=0, upper=5, **homotopy, **SHARED),
        *hp.find_roots(cube, [[1], [3]], workers=1, xtol=1e-6, **solver),
        *hp.find_mcp_solutions(cube, [[1], [3]], lower=0, upper=5, **homotopy),
    ]
    assert_allclose([result.x for result in results], np.full((8, 1), 2))


def test_stored_results_open_whole():
    assert_allclose(STORED["root"].x, [2, 2])
    assert STORED["root"].attempts[0].method == STORED["iterate"].method == "newton"
    assert STORED["curve"].path.lam[-1] == 1
    assert STORED["failure"].status is hp.Status.MAX_STEPS
    assert STORED["lcp"].active_mask.tolist() == [0, -1]
    assert STORED["solutions"].starts == ((0,), (1,))
    assert [failure.start for failure in STORED["solutions"].failures] == [2, 3]
    assert STORED["fixpnf"].trace[-1].y[0] >= 1
    assert STORED["check"].wrong[0][:3] == (0, 0, 1)
    assert STORED["tracker"] == hp.OdeTracker(s_f=5)
    assert all(repr(stored) for stored in STORED.values())


def test_a_stored_result_has_no_estimate_of_its_error():
    assert np.isnan(STORED["root"].x_error).tolist() == [True, True]


def test_a_stored_run_of_fixpnf_resumes():
    result = fixpnf(cube, [1.0], jac=lambda x: 3 * x**2, resume=STORED["crashed"])
    assert (result.iflag, result.nfe) == (Flag.DONE, 44)
    assert_allclose(result.y, [1, 2])


def load(content):
    return Unpickler(io.BytesIO(content)).load()


def opened(version):
    if version == "today's":
        return load(pickle.dumps(stored.everything()))
    old = load((DATA / f"results-format-{version[0]}.pickle").read_bytes())
    return load(pickle.dumps(old)) if "again" in version else old


SINCE_3 = ["3", "3, stored again", "today's"]


@pytest.fixture(params=["2", "2, stored again", *SINCE_3])
def things(request):
    return opened(request.param)


@pytest.mark.parametrize("version", SINCE_3)
def test_stored_recordings_and_proofs_still_work(version):
    things, args = opened(version), (1.75, *stored.VALVE_ARGS[1:])
    for x in ([0.5, 1], [3, 12], [-1, 2]):
        assert_allclose(things["traced"](x, *args), stored.valve(x, *args))
    assert_allclose(hp.root(things["traced"], [1, 1], args).x, [1.25, 2])
    assert hp.certify(things["traced"], [1.25, 2], args)
    with pytest.raises(ValueError, match="constant 3"):
        things["traced"]([1, 1], 1.0, 2, *args[2:])
    assert_allclose([things[name].x for name in ("traced root", "certificate")], 2)
    assert [fold.p for fold in things["traced branch"].switch().folds] == pytest.approx([0.75] * 2)
    assert_allclose(things["complex branch"].at(0.5), [0.5 + 1j])
    assert_allclose(things["hopf"].at(things["hopf"].hopf_points[0].p), [[2, 2.5]])
    assert things["rest"].success
    assert things["all roots"].proved.tolist() == [False, True]
    assert sorted(things["polynomial roots"].multiplicity) == [1, 1, 2]
    assert all(repr(thing) for thing in things.values())


def test_stored_families_and_models_still_work(things):
    assert_allclose(things["root"].x, [2, 2])
    assert things["solutions"].starts == ((0,), (1,))
    assert things["batch"].success.tolist() == [True, True, False]
    assert things["check"].wrong[0][:3] == (0, 0, 1)
    assert things["rows"][0].published is not None
    assert [fold.p for fold in things["branch"].switch().folds] == pytest.approx([0.75, 0.75])
    x, y = things["model"].solve().x
    assert_allclose([np.sin(x) + x**2 + 1, (x**2 + 2) * y], [2.5, 9])


def test_stored_homotopies_are_the_same_maps(things):
    fresh = stored.everything()
    for name in ("nfph", "nh", "fph", "regularised"):
        assert_allclose(things[name](0.3, [2, 1.5]), fresh[name](0.3, [2, 1.5]))
        ours, theirs = (each[name].jacobian(0.3, [2, 1.5]) for each in (things, fresh))
        assert type(ours) is type(theirs)
        assert abs(ours - theirs).max() == 0


def test_stored_steppers_go_on(things):
    things["stepper"].linearise(
        things["stepper"].w @ things["stepper"].w - 4, 2 * things["stepper"].w
    )
    for name in ("stepper", "twin", "landing"):
        assert stored.step_round_a_circle(things[name]) is Flag.DONE
    assert_allclose(things["stepper"].y, things["twin"].y)
    assert_allclose(things["landing"].y, [1, 3**0.5])
    resumed = fixpnf(cube, [1.0], jac=lambda x: 3 * x**2, resume=things["crashed"])
    assert resumed.iflag in (Flag.DONE, Flag.CRASH)


def test_new_pickles_name_only_what_is_public(things):
    unpickler = Unpickler(io.BytesIO(pickle.dumps(things)))
    unpickler.load()
    ours = [name for name in unpickler.named if name.startswith("hompack_py")]
    assert len(ours) > 15
    assert [name for name in ours if "._" in name] == []


def test_an_old_path_loads_before_the_package_is_imported():
    code = r"import pickle; print(pickle.loads(b'chompack_py._result.batch\nBatchResult\n.'))"
    process = subprocess.run([sys.executable, "-P", "-c", code], capture_output=True, text=True)
    assert process.stdout == "<class 'hompack_py.BatchResult'>\n"
