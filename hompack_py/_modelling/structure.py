"""What a model's incidence matrix shows: the decomposition of Dulmage and Mendelsohn (1958)."""

from collections.abc import Sequence
from graphlib import TopologicalSorter
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from hompack_py._core.types import Indices, Sparse
from hompack_py._linear.matching import maximum_matching
from hompack_py._modelling.names import listed


class Blocks(NamedTuple):
    """An order of rows and columns in which each block has no later block's variables."""

    rows: Indices
    columns: Indices
    starts: Indices  #: of each block, and then the end of the last

    def run(self, first: int, last: int) -> tuple[Indices, Indices]:
        """The rows and columns of the blocks from `first` up to `last`."""
        span = slice(self.starts[first], self.starts[last])
        return self.rows[span], self.columns[span]


def triangular_blocks(incidence: Sparse) -> Blocks | None:
    """The finest there are. None if there is only one, or the matrix is structurally singular."""
    if (
        not 1 < incidence.shape[0] == incidence.shape[1]
        or (owners := maximum_matching(incidence)).min() < 0
    ):
        return None
    needs = sparse.coo_matrix(incidence[owners])
    count, labels = csgraph.connected_components(needs, connection="strong")
    if count == 1:
        return None
    sorter = TopologicalSorter[int](dict.fromkeys(range(count), ()))
    for later, earlier in np.unique([labels[needs.row], labels[needs.col]], axis=1).T.tolist():
        if later != earlier:
            sorter.add(later, earlier)
    places = np.argsort(list(sorter.static_order()))[labels]
    columns = np.argsort(places, kind="stable")
    return Blocks(owners[columns], columns, np.append(0, np.cumsum(np.bincount(places))))


def structural_faults(
    incidence: Sparse, rows: Sequence[str], variables: Sequence[str]
) -> list[str]:
    """Sentences that name the over- and under-determined parts."""
    over_rows, over_variables = _surplus(incidence)
    under_variables, under_rows = _surplus(incidence.T)
    over = f"Over-determined: {listed(rows, over_rows)}, for {listed(variables, over_variables)}."
    under = (
        f"Under-determined: {listed(variables, under_variables)}, by {listed(rows, under_rows)}."
    )
    return [over] * bool(over_rows.size) + [under] * bool(under_variables.size)


def _surplus(incidence: Any) -> tuple[Indices, Indices]:
    """The rows that some largest matching leaves out, and the columns that they have."""
    incidence = sparse.csr_matrix(incidence)
    m, owners = incidence.shape[0], maximum_matching(incidence)
    entries, unmatched = incidence.tocoo(), np.setdiff1d(np.arange(m), owners)
    is_owned = owners[entries.col] >= 0
    # A row leads to the owner of each of its columns, and a further node to the unmatched rows.
    tails = np.append(entries.row[is_owned], np.full(unmatched.size, m))
    heads = np.append(owners[entries.col[is_owned]], unmatched)
    graph = sparse.csr_matrix((np.ones(tails.size), (tails, heads)), (m + 1, m + 1))
    reached = np.sort(csgraph.breadth_first_order(graph, m, return_predecessors=False)[1:])
    return reached.astype(np.intp), np.unique(incidence[reached].indices).astype(np.intp)
