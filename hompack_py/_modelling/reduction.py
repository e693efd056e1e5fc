"""From a model's rows and variables to a square problem, and back."""

import numpy as np
from scipy import sparse

from hompack_py._core import layout as op
from hompack_py._core.types import Indices, Mask, Vector
from hompack_py._expressions.traced import Traced
from hompack_py._modelling.rows import Rows


class Reduction:
    """The problem whose equation k is paired with its unknown k, with Pyomo's lifting undone.

    Pyomo writes f ⟂ x as a free variable v, an equality that defines it, and v ⟂ x. Here the
    equality takes the place of v.
    """

    def __init__(
        self,
        model: Rows,
        bounds: Vector,
        targets: Vector,
        partners: Indices,
        equalities: Indices,
        row_factors: Vector | None = None,
    ) -> None:
        self._model, self._targets = model, targets
        paired = np.flatnonzero(partners >= 0)
        is_left = np.ones(model.n, dtype=bool)
        is_left[partners[paired]] = False
        is_free = np.isinf(bounds).all(axis=0)
        slots, self._lifted, self._definitions, self._divisors, weights = _find_lifting(
            model, paired, equalities, is_left & is_free
        )
        is_left[self._lifted] = False
        equalities = np.setdiff1d(equalities, self._definitions)
        # Pairs need a square problem, so an equality to spare is given a fixed variable.
        is_fixed = bounds[0] == bounds[1]
        spare = max(equalities.size - np.sum(is_left & ~is_fixed), 0) if paired.size else 0
        fixed = np.flatnonzero(is_left & is_fixed)[:spare]
        self.unknowns = np.concatenate(
            [partners[paired], np.flatnonzero(is_left & ~is_fixed), fixed]
        )
        self.is_equality = np.arange(paired.size + equalities.size) >= paired.size
        self.rows = np.concatenate([paired, equalities])
        self._template = np.where(is_fixed, bounds[0], 0.0)

        # A lifted row is its own constant, plus a multiple of the equality's other terms.
        offsets, factors = np.zeros(self.rows.size), np.ones(self.rows.size)
        offsets[slots] = model.bodies(self._template)[paired[slots]]
        self.rows[slots], factors[slots] = self._definitions, -weights / self._divisors
        tape = model.tape._replace(outputs=model.tape.outputs[self.rows])
        tape = tape.with_constants(op.OP_MINUS, targets[self.rows])
        if slots.size:
            tape = tape.with_constants(op.OP_TIMES, factors).with_constants(op.OP_PLUS, offsets)
        if row_factors is not None:  # as powers of 2, which change no rounding
            tape = tape.with_constants(op.OP_TIMES, 2 ** np.round(np.log2(row_factors[self.rows])))
        tape = tape.of_some_inputs(self.unknowns, self._template)
        self.function = Traced(tape, [self.unknowns.shape], [], self.rows.shape)

    def _spread(self, x: Vector) -> Vector:
        whole = self._template.copy()
        whole[self.unknowns] = x
        return whole

    def whole(self, x: Vector) -> Vector:
        """All the model's variables."""
        whole = self._spread(x)
        gaps = self._model.bodies(whole) - self._targets
        whole[self._lifted] = -gaps[self._definitions] / self._divisors
        return whole

    def whole_error(self, x: Vector, error: Vector) -> Vector:
        whole = np.zeros(self._model.n)
        whole[self.unknowns] = error
        if self._lifted.size:
            slopes = abs(self._model.slopes(self._spread(x)))
            effects = slopes[self._definitions] @ whole / np.abs(self._divisors)
            whole[self._lifted] = np.where(np.isnan(effects), np.inf, effects)
        return whole


def _find_lifting(
    model: Rows, paired: Indices, equalities: Indices, is_candidate: Mask
) -> tuple[Indices, Indices, Indices, Vector, Vector]:
    """Variables that are alone in one paired row, and otherwise only a term of one equality.

    Gives the row's place in `paired`, the variable, the equality, and its coefficients in the two.
    """
    if not paired.size:
        return paired, paired, paired, np.zeros(0), np.zeros(0)
    terms, elsewhere = model.linear_part()
    widths = np.diff(terms.indptr)
    uses = np.bincount(terms.indices, minlength=model.n)
    in_pairs, in_equalities = sparse.coo_array(terms[paired]), sparse.coo_array(terms[equalities])
    definition, divisor = np.full(model.n, -1), np.zeros(model.n)
    definition[in_equalities.col] = equalities[in_equalities.row]
    divisor[in_equalities.col] = in_equalities.data

    variables = in_pairs.col
    is_lifted = is_candidate & ~elsewhere & (uses == 2) & (divisor != 0)
    chosen = np.flatnonzero(is_lifted[variables] & (widths[paired[in_pairs.row]] == 1))
    # An equality can define only one.
    sharing = np.bincount(definition[variables[chosen]], minlength=model.m)
    chosen = chosen[sharing[definition[variables[chosen]]] == 1]
    lifted = variables[chosen].astype(np.intp)
    slots = in_pairs.row[chosen].astype(np.intp)
    return slots, lifted, definition[lifted], divisor[lifted], in_pairs.data[chosen]
