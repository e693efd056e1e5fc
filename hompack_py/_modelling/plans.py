"""What a model's equations get beyond `root`'s plan, since their structure is known."""

from collections.abc import Sequence
from functools import cached_property, partial

import numpy as np

from hompack_py._core.types import Indices
from hompack_py._expressions.tape import Tape
from hompack_py._methods.equations.levenberg import levenberg
from hompack_py._methods.interface import Outcome, Start
from hompack_py._modelling.blocks import BlockByBlock
from hompack_py._modelling.names import listed
from hompack_py._modelling.structure import structural_faults, triangular_blocks
from hompack_py._modelling.tearing import tearing
from hompack_py._plans.equations import root_plans
from hompack_py._plans.table import Choose, Plan, Row, Try
from hompack_py._problem.problem import Problem

_LEVENBERG = Try("levenberg", levenberg)
_PLAIN = root_plans(_LEVENBERG)
_UNSTABLE = (
    "Every block is solved from those before it, but errors grow so much from one to the next that "
    "the last are not determined."
)


class StructuredSearch:
    """After Newton's method: block by block, then Levenberg's steps, then torn streams."""

    def __init__(self, tape: Tape, inlets: Indices, method: str) -> None:
        self._tape, self._inlets, self._method = tape, inlets, method

    def plan(self) -> Plan:
        split = (Try("blocks", self._by_blocks), _LEVENBERG)
        whole = _for_one_block(self._tape, self._inlets)
        return root_plans(Choose(lambda _: self._blocks is not None, split, whole))[self._method]

    def findings(self, rows: Sequence[str], variables: Sequence[str]) -> list[str]:
        """Sentences on what the structure shows of a failure."""
        if self._blocks is None:
            return structural_faults(self._tape.incidence(), rows, variables)
        if (k := self._blocks.failed) is None:
            return [_UNSTABLE] * self._blocks.is_solved
        blocks = self._blocks.blocks
        own_rows, columns = blocks.run(k, k + 1)
        return [
            f"Block by block, the solve fails at block {k + 1} of {blocks.starts.size - 1}: "
            f"{listed(rows, own_rows)}, for {listed(variables, columns)}."
        ]

    @cached_property
    def _blocks(self) -> BlockByBlock | None:
        if (blocks := triangular_blocks(self._tape.incidence())) is None:
            return None
        return BlockByBlock(self._tape, blocks, self._plan_for)

    def _by_blocks(self, problem: Problem, start: Start) -> Outcome:
        assert self._blocks is not None
        return self._blocks(problem, start)

    def _plan_for(self, tape: Tape, rows: Indices, columns: Indices) -> Plan:
        if (self._inlets[rows] < 0).all():
            return _PLAIN[self._method]
        inlets = places_of(self._inlets[rows], columns)
        return root_plans(*_for_one_block(tape, inlets))[self._method]


def _for_one_block(tape: Tape, inlets: Indices) -> tuple[Row, ...]:
    if inlets.max() < 0 or inlets.size != tape.inputs:
        return (_LEVENBERG,)
    return _LEVENBERG, Try("tearing", partial(tearing, tape, inlets, _PLAIN["local"]))


def places_of(entries: Indices, among: Indices) -> Indices:
    """Where each entry is, or −1. An entry of −1 is nowhere."""
    places = np.full(max(entries.max(), among.max()) + 2, -1)
    places[among] = np.arange(among.size)
    return places[entries]
