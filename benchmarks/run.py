"""Print the tables of docs/benchmarks.md. Run it through scripts/benchmark."""

import platform
import sys

import dense
import large
import numpy as np
import robustness
import scipy

PARTS = {"dense": dense.tables, "large": large.tables, "robustness": robustness.tables}


def main(names):
    if unknown := set(names) - set(PARTS):
        raise SystemExit(f"no part is called {unknown.pop()}; choose from {', '.join(PARTS)}")
    versions = (
        f"Python {platform.python_version()}, NumPy {np.__version__}, SciPy {scipy.__version__}"
    )
    print(f"{platform.machine()}, {versions}")
    with np.errstate(all="ignore"):
        for name in names or PARTS:
            for header, rows in PARTS[name]():
                print(f"\n| {' | '.join(header)} |\n{'|---' * len(header)}|")
                for row in rows:
                    print(f"| {' | '.join(map(str, row))} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
