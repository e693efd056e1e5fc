"""What each row of the plans is worth: every set of problems is solved without it.

    python benchmarks/ablation.py [FIRST_SEED [FOLDER_OF_NL_FILES]]

A row earns its place if problems are lost without it, or calls are added. All is run once with the
whole plans. A run is repeated without a row only if that row won it, or left a stall or a paused
curve for a winner that takes those up. Any other run is taken to be spared the row's own calls.
Calls are given as a ratio to those with the row, in the geometric mean of the runs that reach it.
"""

import sys
from collections import Counter, defaultdict
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from unittest.mock import patch

import models
import numpy as np
from problems.everything import SETS, Run

import hompack_py as hp
from hompack_py._plans import complementarity, equations, opening
from hompack_py._plans.search import Search
from hompack_py._plans.table import Calibrate, Choose, Restarts, Resume, Try

FIRST_SEED = 700_000  # no test uses one so high
ROOTLESS_SEEDS = 2  # a problem with no solution only shows costs, and is the dearest to run
ENOUGH = 3  # problems lost, after which a row's other runs are not repeated


def tables(first_seed=FIRST_SEED, folder=None, sets=SETS):
    records = [record(run) for run in runs(first_seed, folder, sets)]
    solvable = [r for r in records if r.run.solvable]
    yield (
        ["runs", "false successes", "missed"],
        [[len(records), sum(r.is_false for r in records), sum(not r.solved for r in solvable)]],
    )
    header = ["plan", "row", "reached", "won", "lost without it"]
    yield [*header, "calls without it, where solved", "where not"], worth(records)


def runs(first_seed, folder, sets):
    for make, seeds in sets.items():
        for k in range(seeds):
            yield from (run for run in make(first_seed + k) if run.solvable or k < ROOTLESS_SEEDS)
    for path in sorted(Path(folder).glob("*.nl")) if folder else ():
        model, solvable = hp.read_nl(path), models.entry(path)["solvable"]
        solve = partial(model.solve, x0=models.moved_start(model, first_seed), max_time=20)
        yield Run(path.stem, solve, partial(models.holds, model), solvable)


def worth(records):
    for key in dict.fromkeys([*_KEYS.values(), *(key for r in records for key in r.calls)]):
        reached = [r for r in records if key in r.calls]
        lost, ratios = 0, {True: [], False: []}
        for before in reached:
            if key not in before.needs:
                ratios[before.solved].append(
                    max(1 - before.calls[key] / before.nfev, 1 / before.nfev)
                )
            elif lost < ENOUGH:
                after = record(before.run, without=key)
                lost += before.solved > after.solved
                ratios[True] += [after.nfev / before.nfev] * after.solved
        won = sum(key in r.winners for r in reached)
        if lost < ENOUGH:
            yield *key, len(reached), won, lost, *map(_mean, ratios.values())
        else:
            yield *key, len(reached), won, f"{ENOUGH} or more", "", ""


def _mean(ratios):
    return f"{np.exp(np.mean(np.log(ratios))):.2f}" if ratios else ""


@dataclass
class Record:
    """One run, and the part that each row had in it."""

    run: Run
    solved: bool = False
    is_false: bool = False
    nfev: int = 0
    calls: Counter = field(default_factory=Counter)
    winners: set = field(default_factory=set)  #: a row, and those that it is within
    hints: set = field(default_factory=set)  #: the rows that left something for later ones
    needs: set = field(default_factory=set)  #: those without which it may end otherwise


def record(run, without=None):
    noted = Record(run)
    with _observed(noted, without):
        result = run.solve()
    noted.solved, noted.nfev = bool(result.success and run.is_answer(result.x)), result.nfev
    noted.is_false = result.success and not noted.solved
    if not noted.solved:
        noted.needs = noted.winners = set()
    return noted


@contextmanager
def _observed(noted, without):
    run_row = Search._run_row

    def observe(search, row, above):
        if isinstance(row, Choose):
            return run_row(search, row, above)
        key = _KEYS.get(id(row)) or ("models", _title(row))
        if key == without:
            return False
        before, calls, found = _left_by(search), search._budget.nfev, False
        try:
            found = run_row(search, row, above)
        finally:
            if found or search._budget.nfev > calls:
                noted.calls[key] += search._budget.nfev - calls
        if found:
            noted.winners.add(key)
            noted.needs |= {key} | (noted.hints if _takes_hints(row) else set())
        elif _left_by(search) != before:
            noted.hints.add(key)
        return found

    # The direct path takes the same steps as the first row, which it would hide.
    with patch.object(Search, "_run_row", observe), patch.object(opening, "_SMALL", 0):
        yield


def _left_by(search):
    return len(search._progress.stalls), len(search._later)


def _takes_hints(row):
    return isinstance(row, Restarts | Resume) or (isinstance(row, Try) and "stall" in row.detail)


def _title(row):
    if isinstance(row, Try):
        return ", ".join(filter(None, [row.name, row.detail]))
    return {Calibrate: "calibrate", Resume: "paused curves", Restarts: "restarts"}[type(row)]


def _rows(rows, within=""):
    for row in rows:
        if isinstance(row, Choose):
            yield from _rows(row.otherwise, within)
            yield from _rows(row.rows, f"{row.when.__name__.replace('_', ' ').strip()}: ")
        else:
            yield row, within + _title(row)
            if isinstance(row, Restarts):
                yield from _rows(row.rows, "restart: ")


def _keys():
    """A name for each row, by its identity. One that plans share is named for the first."""
    keys, seen = {}, defaultdict(int)
    for name, plans in (
        ("equations", equations.PLANS),
        ("fixed points", equations.FIXED_POINT_PLANS),
        ("complementarity", complementarity.PLANS),
    ):
        for row, title in _rows(plans["auto"].rows):
            if id(row) not in keys:
                seen[name, title] += 1
                keys[id(row)] = (name, title + f" ({seen[name, title]})" * (seen[name, title] > 1))
    return keys


_KEYS = _keys()

if __name__ == "__main__":
    seed, *folder = sys.argv[1:] or [FIRST_SEED]
    with np.errstate(all="ignore"):
        for header, rows in tables(int(seed), *folder):
            print(f"\n| {' | '.join(header)} |\n{'|---' * len(header)}|")
            for row in rows:
                print(f"| {' | '.join(map(str, row))} |", flush=True)
