"""The sequential modular method of process simulators (Westerberg and others, 1979).

With the streams of a flowsheet torn, each unit is a small problem of its own. A sweep solves them
all, and passes their outlets on. Sweeps converge slowly, so Newton's method is tried after each.
"""

import numpy as np
from scipy import sparse

from hompack_py._core import largest
from hompack_py._core.types import Indices
from hompack_py._expressions.tape import Tape
from hompack_py._methods.interface import Outcome, Start
from hompack_py._modelling.blocks import BlockByBlock
from hompack_py._modelling.pieces import NEWTON, Pieces
from hompack_py._modelling.structure import Blocks, triangular_blocks
from hompack_py._plans.table import Plan
from hompack_py._problem.problem import Problem

_SWEEPS = 60  # a recycle that returns 9 parts in 10 is then right to three digits
_FAILURES = 3  # sweeps in which a unit is not solved: the first may only have had poor inlets
_SETTLED = 1e-6  # a sweep that moves x by less, relative to it, will not help Newton's method
_TOWARDS_BOUND = 0.5  # of the way in one sweep: a stream that dries up leaves its unit singular


def tearing(
    tape: Tape, inlets: Indices, for_a_unit: Plan, problem: Problem, start: Start
) -> Outcome:
    """`inlets` has the variable that each row sets at the end of a stream, or −1."""
    pieces, everything, failures = Pieces(problem, start.x), np.arange(start.x.size), 0
    torn, streams = np.unique(inlets, return_index=True)
    torn, streams = torn[torn >= 0], streams[torn >= 0]
    rows, columns = np.setdiff1d(everything, streams), np.setdiff1d(everything, torn)
    if (blocks := triangular_blocks(tape.part(rows, columns, start.x).incidence())) is None:
        return Outcome()
    slopes = sparse.csr_array(problem.jacobian(start.x, start.f))[streams][:, torn].diagonal()
    blocks = Blocks(rows[blocks.rows], columns[blocks.columns], blocks.starts)
    units = BlockByBlock(tape, blocks, lambda *_: for_a_unit)

    lower, upper = problem.box.lower[torn], problem.box.upper[torn]
    for _ in range(_SWEEPS):
        failures += not units.sweep(pieces)
        if failures == _FAILURES or (f := problem.value(before := pieces.x.copy())) is None:
            break
        room = _TOWARDS_BOUND * (lower - before[torn]), _TOWARDS_BOUND * (upper - before[torn])
        pieces.x[torn] += np.clip(-f[streams] / slopes, *room)
        problem.step(pieces.x)
        if pieces.solve(tape, everything, NEWTON):
            return Outcome(pieces.x, is_rough=True)
        if not largest((pieces.x - before) / problem.scale(before)) > _SETTLED:
            break
    return Outcome(pieces.x)
