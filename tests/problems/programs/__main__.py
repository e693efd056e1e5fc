"""Print the program of each seed given, and its outcome."""

import sys

from . import outcomes, source

for seed in map(int, sys.argv[1:]):
    print(source(seed))
    for family, outcome in outcomes(seed):
        print(f"# seed {seed} ({family}): {outcome}\n")
