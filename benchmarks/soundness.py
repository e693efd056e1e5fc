"""Count false claims on generated cases, each of which has an independent truth.

    PYTHONPATH=tests python benchmarks/soundness.py FIRST_SEED [kinds ...]

The exit status is 1 if there is a false claim or a crash.
"""

import argparse
import importlib
import itertools
import sys
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext
from functools import partial
from typing import NamedTuple

GENERATORS = {
    "programs": "programs",
    "sensitivities": "sensitivities",
    "polynomials": "polynomials_planted",
    "basins": "basins",
    "spectra": "spectra",
}
FIRST_SEED = 1_000_000  # the tests, and the work on the library, keep below 100,000
PROGRAMS, CASES = 20_000, 2_000
SEEDS_PER_WORKER = 20  # in each round, after which the cases are counted


class Case(NamedTuple):
    seed: int
    family: str
    outcome: str

    @property
    def is_fault(self):
        return self.outcome not in ("right", "refused")


def cases_of(kind, seed):
    generator = importlib.import_module(f"problems.{GENERATORS[kind]}")
    return [Case(seed, *pair) for pair in generator.outcomes(seed)]


def run(kind, first_seed, count, workers):
    """The first `count` cases from that seed on, which are the same for any number of workers."""
    cases, seeds = [], itertools.count(first_seed)
    with ProcessPoolExecutor(workers) if workers > 1 else nullcontext() as pool:
        spread, size = (pool.map, workers * SEEDS_PER_WORKER) if pool else (map, 1)
        while len(cases) < count:
            for found in spread(partial(cases_of, kind), itertools.islice(seeds, size)):
                cases += found
    return cases[:count]


def counts(name, cases):
    false, crashes, refused = (
        sum(case.outcome.startswith(word) for case in cases)
        for word in ("false", "crash", "refused")
    )
    return name, f"{len(cases):,}", false, crashes, f"{refused / len(cases):.1%}"


def rows(kind, cases, by_family):
    yield counts(kind, cases)
    groups = defaultdict(list)
    for case in cases:
        if by_family:
            groups[case.family].append(case)
        elif kind == "programs":
            groups[case.family.rpartition(", ")[2]].append(case)  # plain, or not plain
    for name in sorted(groups):
        yield counts(f"{kind}: {name}", groups[name])


def tables(
    first_seed=FIRST_SEED,
    kinds=tuple(GENERATORS),
    programs=PROGRAMS,
    cases=CASES,
    workers=1,
    by_family=False,
):
    """The counts, and then the faults if there are any."""
    found = {
        kind: run(kind, first_seed, programs if kind == "programs" else cases, workers)
        for kind in kinds
    }
    header = [f"from seed {first_seed:,}", "cases", "false claims", "crashes", "refused"]
    yield header, [row for kind in kinds for row in rows(kind, found[kind], by_family)]
    if faults := [(kind, *case) for kind in kinds for case in found[kind] if case.is_fault]:
        yield ["kind", "seed", "family", "outcome"], faults


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("first_seed", type=int)
    parser.add_argument("kinds", nargs="*", help=f"any of {', '.join(GENERATORS)}; by default all")
    parser.add_argument("--programs", type=int, default=PROGRAMS, help="how many programs")
    parser.add_argument("--cases", type=int, default=CASES, help="how many of each other kind")
    parser.add_argument("--workers", type=int, default=1, help="how many processes")
    parser.add_argument("--by-family", action="store_true", help="give each family a row")
    chosen = parser.parse_intermixed_args()
    if unknown := set(chosen.kinds) - set(GENERATORS):
        parser.error(f"no kind is called {unknown.pop()}; choose from {', '.join(GENERATORS)}")
    if min(chosen.programs, chosen.cases, chosen.workers) < 1:
        parser.error("the counts must be at least 1")
    chosen.kinds = chosen.kinds or list(GENERATORS)

    _, *faults = found = list(tables(**vars(chosen)))
    for header, lines in found:
        print(f"\n| {' | '.join(header)} |\n{'|---' * len(header)}|")
        for row in lines:
            print(f"| {' | '.join(map(str, row))} |")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
