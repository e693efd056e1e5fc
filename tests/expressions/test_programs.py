"""Recordings of generated programs, and proofs about them, against the programs themselves."""

from collections import Counter

import numpy as np
import pytest
from problems import programs
from problems.programs.program import Program
from problems.programs.truth import Truth

import hompack_py as hp

SEEDS = range(250)


@pytest.fixture(scope="module")
def cases():
    return [(seed, *pair) for seed in SEEDS for pair in programs.outcomes(seed)]


def test_nothing_false_is_claimed(cases):
    """`python -m problems.programs SEED` prints the program."""
    assert [case for case in cases if case[2] not in ("right", "refused")] == []


def test_plain_programs_are_seldom_refused(cases):
    plain = Counter(outcome for _, family, outcome in cases if family.endswith(", plain"))
    assert plain["refused"] <= 0.02 * plain.total()


def test_exact_arithmetic_bears_out_the_programs():
    """Where it did not, the other tests would pass for want of a truth."""
    is_known = []
    with np.errstate(all="ignore"):
        for program in map(Program, SEEDS[:100]):
            is_known.append(Truth(program).value(program.point()) is not None)
    assert np.mean(is_known) > 0.9


@pytest.mark.parametrize(
    ("method", "claim"), [("__call__", "false value"), ("jac", "false derivative")]
)
def test_a_recording_that_is_slightly_wrong_is_caught(monkeypatch, method, claim):
    right = getattr(hp.Traced, method)
    monkeypatch.setattr(hp.Traced, method, lambda *args: 1.001 * right(*args))
    found = [outcome for seed in SEEDS[:12] for _, outcome in programs.outcomes(seed)]
    assert sum(outcome.startswith(claim) for outcome in found) >= 6
