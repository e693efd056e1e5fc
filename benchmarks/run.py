"""Print the tables of docs/benchmarks.md. Run it through scripts/benchmark."""

import argparse
import importlib
import platform
from functools import partial

import boxes
import complementarity
import dense
import equilibria
import families
import large
import large_curves
import models
import numpy as np
import polynomial_systems
import robustness
import scipy
import soundness
import traced
import truths

PARTS = {
    "dense": dense.tables,
    "traced": traced.tables,
    "boxes": boxes.tables,
    "polynomials": polynomial_systems.tables,
    "complementarity": complementarity.tables,
    "equilibria": equilibria.tables,
    "curves": large_curves.tables,
    "large": large.tables,
    "black-boxes": large.black_boxes,
    "families": families.tables,
    "robustness": robustness.tables,
    "truths": truths.tables,
}


def flowsheets():
    return importlib.import_module("flowsheets").tables()  # IDAES changes Pyomo's settings


ON_REQUEST = {
    "million": large.million,
    "huge": large.huge,
    "flowsheets": flowsheets,
    "soundness": soundness.tables,
}


def main():
    parser, known = argparse.ArgumentParser(prog="scripts/benchmark"), PARTS | ON_REQUEST
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(known)}")
    parser.add_argument("--models", metavar="FOLDER", help="solve the .nl files in it")
    chosen = parser.parse_args()
    if unknown := set(chosen.parts) - set(known):
        parser.error(f"no part is called {unknown.pop()}; choose from {', '.join(known)}")
    parts = [known[name] for name in chosen.parts]
    if chosen.models:
        parts.append(partial(models.tables, chosen.models))

    versions = f"NumPy {np.__version__}, SciPy {scipy.__version__}"
    print(f"{platform.machine()}, Python {platform.python_version()}, {versions}")
    with np.errstate(all="ignore"):
        for tables in parts or PARTS.values():
            for header, rows in tables():
                print(f"\n| {' | '.join(header)} |\n{'|---' * len(header)}|")
                for row in rows:
                    print(f"| {' | '.join(map(str, row))} |", flush=True)


if __name__ == "__main__":
    main()
