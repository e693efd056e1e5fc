"""Read a Pyomo model's constraints and complementarity conditions as rows and pairs."""

from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
from pyomo.core import Block, Constraint, LogicalConstraint, Objective, SOSConstraint, Suffix
from pyomo.core import expr as pe
from pyomo.core.expr.numvalue import is_fixed, is_potentially_variable, value
from pyomo.core.kernel.block import IBlock
from pyomo.mpec import Complementarity

from hompack_py._core.types import Vector
from hompack_py._modelling.model import AlgebraicModel
from hompack_py._modelling.names import Names
from hompack_py._modelling.parts import Remarks
from hompack_py._modelling.refusal import Refusal, UnsupportedModel
from hompack_py._modelling.trees import VARIABLE
from hompack_py.pyomo._expressions import Expressions, is_variable
from hompack_py.pyomo._remarks import inlets, scaling_factors

# Any other kind that can be active may stand for constraints, as a disjunction or an arc does.
_UNDERSTOOD = (Block, Complementarity, Constraint, Objective)
_FREE = (-np.inf, np.inf)


class _Side(NamedTuple):
    """lower ≤ body ≤ upper."""

    lower: float
    body: Any
    upper: float

    @property
    def bounds(self) -> int:
        return (self.lower > -np.inf) + (self.upper < np.inf)

    def slack(self) -> Any:
        """What is at least 0, or with no bound the body itself."""
        if self.lower > -np.inf:
            return self.body - self.lower
        return self.upper - self.body if self.upper < np.inf else self.body


class Translation:
    """The model, and the Pyomo variable of each of its own, or None for one that it has added."""

    def __init__(self, block: Any, is_scaled: bool = True) -> None:
        self._expressions = Expressions()
        self._rows: list[tuple[Any, tuple[float, float], int]] = []
        self._bounds: dict[int, tuple[float, float]] = {}
        _refuse_the_rest(block)
        self.constraints = _active(block, Constraint)
        for constraint in self.constraints:
            lower, body, upper = constraint.to_bounded_expression(evaluate_bounds=True)
            limits = (_number(lower, -np.inf), _number(upper, np.inf))
            self._add_row(constraint, 0.0 if body is None else body, limits)
        conditions = [
            (c, _sides(c)) for c in _active(block, Complementarity) if hasattr(c, "_args")
        ]
        # A condition with only one plain variable has the first claim on it.
        for owner, sides in sorted(
            conditions, key=lambda c: sum(is_variable(s.body) for s in c[1])
        ):
            self._add_condition(owner, *sides)
        self.variables = [v if hasattr(v, "fixed") else None for v in self._expressions.variables]
        self.model = self._assemble(is_scaled)

    def values(self, x: Vector) -> list[tuple[Any, float]]:
        """The variables on which some row depends, each with its entry of x."""
        entries = zip(self.variables, x.tolist(), self.model._parts(x).is_used, strict=True)
        return [(v, entry) for v, entry, is_used in entries if v is not None and is_used]

    def _add_row(
        self, owner: Any, body: Any, limits: tuple[float, float], partner: int = -1
    ) -> None:
        self._expressions.forest.add_to_row(len(self._rows), self._expressions.nodes(body, owner))
        self._rows.append((owner, limits, partner))

    def _add_condition(self, owner: Any, first: _Side, second: _Side) -> None:
        for one, other in ((first, second), (second, first)):
            if one.lower == one.upper and not other.bounds:
                if not (is_variable(other.body) and other.body.fixed):
                    self._add_row(owner, one.body, (one.lower, one.upper))
                return
        if first.bounds + second.bounds != 2:
            raise UnsupportedModel(
                Refusal.OTHER, f"{owner.name} does not have exactly two finite bounds"
            )

        choices = [(s, o) for s, o in ((second, first), (first, second)) if s.bounds]
        for choice in choices:
            side, other = choice
            if is_variable(side.body) and side.body.fixed:
                return  # as in GAMS, a fixed variable drops its condition
            if is_variable(side.body) and self._expressions.index(side.body) not in self._bounds:
                partner = self._expressions.index(side.body)
                break
        else:  # a new variable stands for the bounded expression
            side, other = choices[0]
            partner = self._expressions.index(_Added(owner.name, value(side.body, exception=False)))
            self._add_row(owner, side.body, (0.0, 0.0))
            self._expressions.forest.add_to_row(len(self._rows) - 1, [VARIABLE, partner, -1.0])
        self._bounds[partner] = (side.lower, side.upper)
        self._add_row(
            owner, other.slack() if side.lower > -np.inf else -other.slack(), _FREE, partner
        )

    def _assemble(self, is_scaled: bool) -> AlgebraicModel:
        variables = self._expressions.variables
        if discrete := [v.name for v in self.variables if v is not None and not v.is_continuous()]:
            reason = f"the model has integer variables ({len(discrete)}, first {discrete[0]})"
            raise UnsupportedModel(Refusal.OTHER, reason)
        bounds = np.array(
            [[_number(v.lb, -np.inf), _number(v.ub, np.inf)] for v in variables]
        ).reshape(-1, 2)
        written, owners = bounds.copy(), [owner for owner, _, _ in self._rows]
        for j, (lower, upper) in self._bounds.items():
            written[j] = lower, upper
            bounds[j] = max(bounds[j, 0], lower), min(bounds[j, 1], upper)
        variable_factors = scaling_factors(self.variables) if is_scaled else None
        row_factors = scaling_factors(owners) if is_scaled else None
        return AlgebraicModel(
            self._expressions.forest.tape(len(self._rows), len(variables)),
            np.array([_number(v.value, 0.0) for v in variables]),
            bounds.T.copy(),
            np.reshape([limits for _, limits, _ in self._rows], (-1, 2)).T,
            np.array([partner for _, _, partner in self._rows], dtype=np.intp),
            Names(variables, attrgetter("name")),
            Names(owners, attrgetter("name")),
            Remarks(
                variable_factors, row_factors, written.T, inlets(owners, self._expressions.place)
            ),
        )


class _Added(NamedTuple):
    name: str
    value: Any
    lb: None = None
    ub: None = None


def _active(block: Any, kind: type) -> list[Any]:
    return list(block.component_data_objects(kind, active=True, descend_into=Block))


def _refuse_the_rest(block: Any) -> None:
    if isinstance(block, IBlock):
        raise UnsupportedModel(Refusal.OTHER, "the model is a pyomo.kernel block")
    found = {
        "an objective that is not constant": [
            o for o in _active(block, Objective) if not is_fixed(o.expr)
        ],
        "logical constraints": _active(block, LogicalConstraint),
        "special ordered sets": _active(block, SOSConstraint),
    }
    for kind in sorted(block.collect_ctypes(active=True), key=lambda kind: kind.__name__):
        if hasattr(kind, "deactivate") and not issubclass(kind, Suffix) and kind not in _UNDERSTOOD:
            found[f"a component of the kind {kind.__name__}"] = _active(block, kind)
    for what, components in found.items():
        if components:
            reason = f"the model has {what} ({len(components)}, first {components[0].name})"
            raise UnsupportedModel(Refusal.OTHER, reason)


def _number(given: Any, default: float) -> float:
    return default if given is None else float(value(given))


def _sides(condition: Any) -> list[_Side]:
    return [_side(argument, condition.name) for argument in condition._args]


def _side(argument: Any, name: str) -> _Side:
    if isinstance(argument, tuple) and len(argument) == 2:
        argument = pe.EqualityExpression(argument)
    if isinstance(argument, pe.EqualityExpression):
        return _Side(0.0, argument.args[0] - argument.args[1], 0.0)
    if isinstance(argument, pe.InequalityExpression):
        low, high = argument.args
        # Only a side with no variable in it, fixed or not, is a bound.
        if not is_potentially_variable(low):
            return _Side(float(value(low)), high, np.inf)
        if not is_potentially_variable(high):
            return _Side(-np.inf, low, float(value(high)))
        return _Side(0.0, high - low, np.inf)
    if isinstance(argument, tuple | pe.RangedExpression):
        lower, body, upper = getattr(argument, "args", argument)
        if not all(bound is None or is_fixed(bound) for bound in (lower, upper)):
            raise UnsupportedModel(Refusal.OTHER, f"{name} has a bound that is a variable")
        return _Side(_number(lower, -np.inf), body, _number(upper, np.inf))
    return _Side(-np.inf, argument, np.inf)
