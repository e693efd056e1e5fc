"""The Fortran tracker against its NumPy twin, request by request."""

import ctypes
import re
import runpy
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from problems.generated import monotone_ncp
from problems.small import NAMED, RandomSystem

from hompack_py._core import layout as statuses
from hompack_py._tracking.backends import FortranBackend
from hompack_py._tracking.records import Records
from hompack_py._tracking.twin import guards, landing, stepper
from hompack_py._tracking.twin.backend import PythonBackend
from hompack_py.homotopies import (
    FixedPointHomotopy,
    NewtonFixedPointHomotopy,
    NewtonHomotopy,
    RegularisedHomotopy,
)

FORTRAN = Path(__file__).parents[2] / "fortran"
KINDS = [FixedPointHomotopy, NewtonFixedPointHomotopy, NewtonHomotopy]


class Lockstep:
    """Makes each call on both back ends from the same state, and compares all that they write."""

    def __init__(self, rho, **options):
        self.rho, self.records = rho, Records(np.append(0, rho.start))
        self._twin_records = Records(np.append(0, rho.start))
        self._backends = FortranBackend(self.records), PythonBackend(self._twin_records)
        for name, value in {
            "rtol": 1e-6,
            "atol": 1e-6,
            "branch_step": 1e-4,
            "kink_step": 1e-9,
            **options,
        }.items():
            setattr(self.records.options, name, value)

    def call(self, name, *arguments):
        ours, twin = self.records, self._twin_records
        twin.words[:], twin.v.rows[:] = ours.words, ours.v.rows
        results = [getattr(backend, name)(*arguments) for backend in self._backends]
        assert results[0] == results[1]
        assert_allclose(twin.v.rows, ours.v.rows, rtol=1e-7, atol=1e-9)
        for record in ("options", "state", "landing", "answer"):
            assert scalars(getattr(twin, record)) == pytest.approx(scalars(getattr(ours, record)))
        return results[0]

    def answer_until_done(self, name):
        w = self.records.v.w
        while (request := self.call(name)) <= statuses.NEED_TARGET:
            if request == statuses.NEED_TARGET:
                self.records.landing.g = w[0] - 1
            else:
                self.call("linearise", *self.rho.derivatives(w[0], w[1:].copy()))
        return request

    def follow(self, max_steps):
        v, steps = self.records.v, 0
        while steps < max_steps and self.answer_until_done("advance_step") == statuses.FINISHED:
            steps += 1
            if v.y[0] >= 1:
                state = self.records.landing
                state.rtol, state.atol, state.on_lambda = 1e-10, 1e-10, steps % 2
                state.g_before, state.g_beyond = v.y_old[0] - 1, v.y[0] - 1
                self.answer_until_done("advance_landing")
                break
        return steps


def scalars(record):
    values = [getattr(record, name) for name, _ in record._fields_]
    return [x for v in values for x in (v if isinstance(v, ctypes.Array) else [v])]


@pytest.mark.parametrize("guarded", [False, True])
@pytest.mark.parametrize(
    ("name", "start"),
    [("brown5", [0] * 5), ("example1", [0]), ("example2", [0, 0]), ("example4", [0.5])],
)
@pytest.mark.parametrize("kind", KINDS[:2])
def test_fixed_problems(kind, name, start, guarded):
    fun, jac = NAMED[name]
    lockstep = Lockstep(kind(fun, start, jac=jac), guarded=guarded)
    assert lockstep.follow(200) >= 3
    assert_allclose(fun(lockstep.records.v.latest[1:]), 0, atol=1e-7)


@given(
    st.sampled_from(KINDS),
    st.integers(0, 10**6),
    st.integers(1, 8),
    st.booleans(),
    st.integers(3, 6),
)
def test_random_systems(kind, seed, n, guarded, max_corrections):
    system = RandomSystem(seed, n, waviness=2)
    rho = kind(system.f, system.start, jac=system.jac)
    assert Lockstep(rho, guarded=guarded, max_corrections=max_corrections).follow(15) >= 2


@pytest.mark.parametrize("seed", range(3))
def test_the_regularised_map(seed):
    fun, jac = monotone_ncp(seed, 4)
    lockstep = Lockstep(RegularisedHomotopy(fun, np.full(8, 2), jac=jac), guarded=1, from_below=1)
    assert lockstep.follow(25) == 25
    assert 0.9 < lockstep.records.v.y[0] < 1


@pytest.mark.parametrize("twin", [stepper, guards, landing])
def test_the_twin_keeps_the_names_of_the_fortran(twin):
    source = (FORTRAN / "tracker" / f"{twin.__name__.rpartition('.')[2]}.f90").read_text()
    routines = set(re.findall(r"end (?:subroutine|function) (\w+)", source))
    own = {name for name, f in vars(twin).items() if getattr(f, "__module__", "") == twin.__name__}
    assert own == routines


def test_the_generated_layout_is_up_to_date():
    generated = "\n".join(runpy.run_path(str(FORTRAN / "generate.py"))["python"]()) + "\n"
    assert Path(statuses.__file__).read_text() == generated
