"""What a Pyomo model says beside its rows: its scaling factors, and its streams."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from pyomo.core import expr as pe
from pyomo.core.base.suffix import SuffixFinder
from pyomo.network import Arc

from hompack_py._core.types import Indices, Vector
from hompack_py._modelling.parts import usable_factor


def scaling_factors(components: list[Any]) -> Vector | None:
    """From `scaling_factor` suffixes, as Pyomo's own writers find them."""
    finder = SuffixFinder("scaling_factor")
    found = [None if c is None else finder.find(c) for c in components]
    factors = np.array([usable_factor(float(pe.value(factor or 0))) for factor in found])
    return factors if factors.any() else None


def inlets(rows: list[Any], index: Callable[[Any], int]) -> Indices:
    """For each row of an expanded `Arc`, the index of the destination's variable. Otherwise −1."""

    @cache
    def destinations(flowsheet: Any) -> dict[Any, set[int]]:
        return {
            arc.expanded_block: set(map(id, arc.destination.iter_vars()))
            for arc in flowsheet.component_data_objects(Arc, descend_into=False)
            if arc.directed
        }

    found = np.full(len(rows), -1)
    for i, row in enumerate(rows):
        flowsheet = None if (block := row.parent_block()) is None else block.parent_block()
        if flowsheet is not None and (ends := destinations(flowsheet).get(block)):
            own = [v for v in pe.identify_variables(row.body, include_fixed=False) if id(v) in ends]
            found[i] = index(own[0]) if len(own) == 1 else -1
    return found
