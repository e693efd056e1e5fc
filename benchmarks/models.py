"""A folder of .nl models, from their own starts and from starts moved by up to 5%.

Models are grouped by their names up to the first hyphen. An index.json may mark which are
`solvable`, and give the `evidence`, in which PATH's published successes are counted.
"""

import json
from collections import defaultdict
from pathlib import Path

import numpy as np

import hompack_py as hp

MOVES = 3


def tables(folder):
    header = ["models", "count", "solved", "moved starts", "false", "median Jacobians"]
    yield [*header, "solved by PATH, as published"], rows(Path(folder))


def rows(folder):
    groups = defaultdict(list)
    for path in sorted(folder.glob("*.nl")):
        known = entry(path)
        kind = f"`{path.stem.partition('-')[0]}`" if known["solvable"] else "no known solution"
        groups[kind].append((hp.read_nl(path), "PATH 5" in known.get("evidence", "")))
    for name, group in groups.items():
        runs = [[_run(model, move) for move in range(MOVES + 1)] for model, _ in group]
        claimed, true, jacobians = np.transpose(runs, (2, 0, 1))
        yield (
            name,
            len(group),
            (claimed & true)[:, 0].sum(),
            f"{(claimed & true)[:, 1:].sum()} of {MOVES * len(group)}",
            (claimed > true).sum(),
            int(np.median(jacobians[:, 0])),
            sum(by_path for _, by_path in group) or "",
        )


def entry(path):
    index = path.with_name("index.json")
    entries = json.loads(index.read_text()) if index.exists() else []
    return next((e for e in entries if e["name"] == path.stem), {"solvable": True})


def moved_start(model, seed):
    return model.x0 * (1 + np.random.default_rng(seed).uniform(-0.05, 0.05, model.x0.size))


def _run(model, move):
    result = model.solve(x0=moved_start(model, move) if move else model.x0, max_time=60)
    return result.success, holds(model, result.x), result.njev


def holds(model, x):
    """Whether the file's own rows hold to 1e-6, or to the rounding of their terms."""
    f, is_paired = model.fun(x), model.partners >= 0
    own = model.partners[is_paired]
    f[is_paired] = np.maximum(
        (x - model.upper)[own], np.minimum((x - model.lower)[own], f[is_paired])
    )
    terms = np.nan_to_num(abs(model.jac(x)) @ np.abs(x), posinf=0)
    is_inside = ((model.lower <= x) & (x <= model.upper)).all()
    return is_inside and (np.abs(f) <= 1e-6 + 1e-14 * terms).all()
