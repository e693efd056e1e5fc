"""Interval arithmetic against mpmath: no value, slope or root may lie outside."""

import mpmath
import numpy as np
import pytest
from problems.expressions import BINARY, UNARY, evaluate, exactly, random_tree

import hompack_py as hp
from hompack_py._core import native

CONTINUOUS = 2
SPECIAL = [0.0, 1, -1, 0.5, 2, np.pi / 2, np.pi, -np.pi, 5e-324, 1e-300, 1e300, -1e300, 709.8, -745]


@pytest.fixture(autouse=True)
def _digits():
    with mpmath.workdps(400), np.errstate(all="ignore"):
        yield


def random_side(rng):
    """Wide, thin or a point, often with an end at which something happens."""
    end = (
        rng.choice(SPECIAL)
        if rng.random() < 0.3
        else rng.normal() * 10 ** rng.choice([0, 0, 1, rng.uniform(-30, 30)])
    )
    width = rng.choice([0, abs(end) * 10 ** rng.uniform(-16, 0), 10 ** rng.uniform(-3, 1)])
    return sorted([end, end + rng.choice([-1, 1]) * width])


def points_in(rng, box):
    yield from (box[:, 0], box[:, 1], np.clip(0, *box.T))
    yield np.clip(box[:, 0] + rng.random(len(box)) * (box[:, 1] - box[:, 0]), *box.T)


def check_enclosures(tree, rng, boxes):
    traced = hp.trace(lambda x: [evaluate(tree, x)], [0.7, 1.3])
    compiled = traced._compiled(())
    for _ in range(boxes):
        box = np.array([random_side(rng), random_side(rng)])
        ((low, high),), slopes, grade, _ = native.enclose(compiled.sweeps, compiled.leaves, box)
        known = [(x, exactly(tree, x)) for x in points_in(rng, box)]
        for x, value in known:
            assert mpmath.isnan(value) or low <= value <= high, (tree, box, x)
        (a, f_a), (b, f_b) = known[0], known[-1]
        if grade == CONTINUOUS and not mpmath.isnan(f_a + f_b) and np.isfinite(slopes).all():
            # The mean value theorem.
            moves = [mpmath.mpf(b[j]) - a[j] for j in compiled.sweeps.columns]
            least, most = (mpmath.fdot(moves, slopes[:, end]) for end in (0, 1))
            slack = abs(f_a) * mpmath.mpf(10) ** -390
            assert least - slack <= f_b - f_a <= most + slack, (tree, box)


@pytest.mark.parametrize("name", [*UNARY, *BINARY])
def test_each_operator(name):
    tree = (name, 0) if name in UNARY else (name, 0, 1)
    check_enclosures(tree, np.random.default_rng(list(name.encode())), 40)


@pytest.mark.parametrize("seed", range(40))
def test_random_expressions(seed):
    rng = np.random.default_rng(seed)
    check_enclosures(random_tree(rng, 2, 3), rng, 10)


def planted(seed):
    """g(x) − g(root), in which both are recorded, so that the root is exact."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(1, 4))
    while True:
        trees = [("add", random_tree(rng, n, 3), ("mul", i, rng.normal())) for i in range(n)]
        root = np.where(rng.random(n) < 0.3, rng.choice([0, 1, -1, 0.5], n), rng.normal(size=n))
        if all(abs(exactly(tree, root)) < 1e6 for tree in trees):
            break
    reach = 10 ** rng.uniform(-3, 1.5, (2, n)) * rng.choice([0, 1, 1, 1, 1, np.inf], (2, n))
    return trees, root, root - reach[0], root + reach[1]


@pytest.mark.parametrize("seed", [*range(60), 1307])
def test_a_planted_root_is_never_lost(seed):
    trees, root, lower, upper = planted(seed)

    def fun(x, root):
        return [evaluate(tree, x) - evaluate(tree, root) for tree in trees]

    found = hp.all_roots(fun, lower, upper, (root,), max_boxes=300)
    enclosures = np.stack([found.lower, found.upper], axis=1)[found.proved]
    holds = [
        ((boxes[:, 0] <= root) & (root <= boxes[:, 1])).all(axis=1).sum()
        for boxes in (enclosures, found.undecided)
    ]
    assert holds[0] <= 1 <= sum(holds)
    # In one unknown, what is proved can be checked by its signs.
    for ends in enclosures if root.size == 1 else ():
        low, high = (exactly(trees[0], end) - exactly(trees[0], root) for end in ends)
        assert low * high <= 0
