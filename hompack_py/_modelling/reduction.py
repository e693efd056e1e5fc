"""From a model's rows and variables to a square problem, and back."""

import numpy as np
from scipy import sparse

from hompack_py._core.types import Indices, Mask, Matrix, Vector
from hompack_py._modelling.tape import Tape

_DENSE = 200  # up to this many unknowns, dense factors are the quicker


class Reduction:
    """The problem whose equation k is paired with its unknown k, with Pyomo's lifting undone.

    Pyomo writes f ⟂ x as a free variable v, an equality that defines it, and v ⟂ x. Here the
    equality takes the place of v.
    """

    def __init__(
        self, tape: Tape, bounds: Vector, targets: Vector, partners: Indices, equalities: Indices
    ) -> None:
        self._tape, self._targets = tape, targets
        paired = np.flatnonzero(partners >= 0)
        is_left = np.ones(tape.n, dtype=bool)
        is_left[partners[paired]] = False
        is_free = np.isinf(bounds).all(axis=0)
        slots, self._lifted, self._definitions, self._divisors, weights = _find_lifting(
            tape, paired, equalities, is_left & is_free
        )
        is_left[self._lifted] = False
        equalities = np.setdiff1d(equalities, self._definitions)
        # A fixed variable needs no equation, but some models count it and give it one.
        is_fixed = bounds[0] == bounds[1]
        fixed = np.flatnonzero(is_left & is_fixed)[: equalities.size - np.sum(is_left & ~is_fixed)]
        self.unknowns = np.concatenate(
            [partners[paired], np.flatnonzero(is_left & ~is_fixed), fixed]
        )
        self.is_equality = np.arange(self.unknowns.size) >= paired.size
        self.rows = np.concatenate([paired, equalities])
        self._template = np.where(is_fixed, bounds[0], 0.0)

        # A lifted row is its own constant, plus a multiple of the equality's other terms.
        self._offsets, self._factors = np.zeros(self.rows.size), np.ones(self.rows.size)
        self._offsets[slots] = tape.bodies(self._template)[paired[slots]]
        self.rows[slots], self._factors[slots] = self._definitions, -weights / self._divisors
        places = tape.matrix(np.arange(1.0, tape.starts[-1] - tape.starts[-1 - tape.m] + 1))
        self._pattern = sparse.csr_array(places[self.rows][:, self.unknowns])
        self._pattern.sort_indices()
        self._places = self._pattern.data.astype(np.intp) - 1
        self._entry_factors = np.repeat(self._factors, np.diff(self._pattern.indptr))

    def _spread(self, x: Vector) -> Vector:
        whole = self._template.copy()
        whole[self.unknowns] = x
        return whole

    def value(self, x: Vector) -> Vector:
        gaps = self._tape.bodies(self._spread(x)) - self._targets
        value: Vector = self._offsets + self._factors * gaps[self.rows]
        return value

    def jacobian(self, x: Vector) -> Matrix:
        entries = self._tape.slopes(self._spread(x))[self._places] * self._entry_factors
        pattern = self._pattern
        matrix = sparse.csr_array((entries, pattern.indices, pattern.indptr), pattern.shape)
        return matrix.toarray() if x.size <= _DENSE else matrix

    def whole(self, x: Vector) -> Vector:
        """All the model's variables."""
        whole = self._spread(x)
        gaps = self._tape.bodies(whole) - self._targets
        whole[self._lifted] = -gaps[self._definitions] / self._divisors
        return whole

    def whole_error(self, x: Vector, error: Vector) -> Vector:
        whole = np.zeros(self._tape.n)
        whole[self.unknowns] = error
        if self._lifted.size:
            slopes = self._tape.matrix(np.abs(self._tape.slopes(self._spread(x))))
            effects = slopes[self._definitions] @ whole / np.abs(self._divisors)
            whole[self._lifted] = np.where(np.isnan(effects), np.inf, effects)
        return whole


def _find_lifting(
    tape: Tape, paired: Indices, equalities: Indices, is_candidate: Mask
) -> tuple[Indices, Indices, Indices, Vector, Vector]:
    """Variables that are alone in one paired row, and otherwise only a term of one equality.

    Gives the row's place in `paired`, the variable, the equality, and its coefficients in the two.
    """
    terms, elsewhere = tape.linear_part()
    widths = np.diff(tape.starts)[tape.starts.size - 1 - tape.m :]
    uses = np.bincount(terms.indices, minlength=tape.n)
    in_pairs, in_equalities = sparse.coo_array(terms[paired]), sparse.coo_array(terms[equalities])
    definition, divisor = np.full(tape.n, -1), np.zeros(tape.n)
    definition[in_equalities.col] = equalities[in_equalities.row]
    divisor[in_equalities.col] = in_equalities.data

    variables = in_pairs.col
    is_lifted = is_candidate & (elsewhere == 0) & (uses == 2) & (divisor != 0)
    chosen = np.flatnonzero(is_lifted[variables] & (widths[paired[in_pairs.row]] == 1))
    # An equality can define only one.
    sharing = np.bincount(definition[variables[chosen]], minlength=tape.m)
    chosen = chosen[sharing[definition[variables[chosen]]] == 1]
    lifted = variables[chosen].astype(np.intp)
    slots = in_pairs.row[chosen].astype(np.intp)
    return slots, lifted, definition[lifted], divisor[lifted], in_pairs.data[chosen]
