"""The over- and under-determined parts of a model (Dulmage and Mendelsohn, 1958)."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from hompack_py._core.types import Indices
from hompack_py._expressions.tape import Compiled

_NAMED = 6


def structural_faults(
    compiled: Compiled, rows: Sequence[str], variables: Sequence[str]
) -> list[str]:
    pattern = compiled.matrix(np.ones(compiled.sweeps.columns.size))
    over_rows, over_variables = _surplus(pattern)
    under_variables, under_rows = _surplus(pattern.T)
    over = f"Over-determined: {_listed(rows, over_rows)}, for {_listed(variables, over_variables)}."
    under = (
        f"Under-determined: {_listed(variables, under_variables)}, by {_listed(rows, under_rows)}."
    )
    return [over] * bool(over_rows.size) + [under] * bool(under_variables.size)


def _surplus(pattern: Any) -> tuple[Indices, Indices]:
    """The rows that some largest matching leaves out, and the columns that they have."""
    pattern = sparse.csr_matrix(pattern)
    m, owners = pattern.shape[0], csgraph.maximum_bipartite_matching(pattern)
    entries, unmatched = pattern.tocoo(), np.setdiff1d(np.arange(pattern.shape[0]), owners)
    is_owned = owners[entries.col] >= 0
    # A row leads to the owner of each of its columns, and a further node to the unmatched rows.
    tails = np.append(entries.row[is_owned], np.full(unmatched.size, m))
    heads = np.append(owners[entries.col[is_owned]], unmatched)
    graph = sparse.csr_matrix((np.ones(tails.size), (tails, heads)), (m + 1, m + 1))
    reached = np.sort(csgraph.breadth_first_order(graph, m, return_predecessors=False)[1:])
    return reached.astype(np.intp), np.unique(pattern[reached].indices).astype(np.intp)


def _listed(names: Sequence[str], which: Indices) -> str:
    more = f" and {which.size - _NAMED} more" * (which.size > _NAMED)
    return ", ".join(names[k] for k in which[:_NAMED]) + more or "nothing"
