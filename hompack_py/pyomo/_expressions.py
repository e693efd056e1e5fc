"""Record Pyomo's expressions on a tape."""

from contextlib import suppress
from typing import Any

from pyomo.core import expr as pe
from pyomo.core.expr.numvalue import is_potentially_variable, native_types, value

from hompack_py._modelling import trees
from hompack_py._modelling.refusal import Refusal, UnsupportedModel
from hompack_py._modelling.trees import FUNCTIONS, Forest

_OPERATORS = (
    (pe.SumExpression, trees.SUM),
    (pe.ProductExpression, trees.TIMES),
    (pe.DivisionExpression, trees.DIVIDE),
    (pe.PowExpression, trees.POWER),
    (pe.NegationExpression, trees.NEGATE),
    (pe.Expr_ifExpression, trees.IF),
    (pe.numeric_expr.MaxExpression, trees.MAX),
    (pe.numeric_expr.MinExpression, trees.MIN),
    (pe.EqualityExpression, trees.EQUAL),
    (pe.NotEqualExpression, trees.UNEQUAL),
)


def is_variable(node: Any) -> bool:
    return is_potentially_variable(node) and bool(node.is_variable_type())


class Expressions:
    """Numbers the variables as it meets them. A named expression is recorded once."""

    def __init__(self) -> None:
        self.forest = Forest()
        self.variables: list[Any] = []
        self._indices: dict[int, int] = {}
        self._slots: dict[int, int] = {}

    def index(self, variable: Any) -> int:
        if id(variable) not in self._indices:
            self._indices[id(variable)] = len(self.variables)
            self.variables.append(variable)
        return self._indices[id(variable)]

    def place(self, variable: Any) -> int:
        """Its index if it has one, and otherwise −1."""
        return self._indices.get(id(variable), -1)

    def nodes(self, expression: Any, owner: Any) -> list[float]:
        """The tree in prefix order. The walk keeps its own stacks, so depth is no limit."""
        frames: list[tuple[Any, list[float], list[Any]]] = [(None, [], [expression])]
        while True:
            named, nodes, pending = frames[-1]
            if not pending:
                if named is None:
                    return nodes
                self._slots[id(frames.pop()[0])] = self.forest.define(nodes)
                continue
            node = pending.pop()
            if (number := _constant(node)) is not None:
                nodes += (trees.CONSTANT, 0, number)
            elif node.is_variable_type():
                nodes += (trees.VARIABLE, self.index(node), 1.0)
            elif id(node) in self._slots:
                nodes += (trees.DEFINED, self._slots[id(node)], 1.0)
            elif node.is_named_expression_type():
                pending.append(node)
                frames.append((node, [], [node.expr]))
            else:
                code, operands = _operation(node, owner)
                nodes += (code, len(operands), 0.0)
                pending += reversed(operands)


def _constant(node: Any) -> float | None:
    """The value of what has no free variable. One that is undefined is left for the tape."""
    if type(node) in native_types:
        return float(node)
    if not node.is_expression_type():
        return None if node.is_variable_type() and not node.fixed else float(value(node))
    is_opaque = isinstance(node, pe.ExternalFunctionExpression)
    if is_opaque and node.is_fixed():
        return float(value(node))
    if not (is_opaque or node.is_potentially_variable()):
        with suppress(ArithmeticError, ValueError, TypeError):
            return float(node())
    return None


def _operation(node: Any, owner: Any) -> tuple[int, list[Any]]:
    operands = list(node.args)
    if isinstance(node, pe.UnaryFunctionExpression) and node.getname() in FUNCTIONS:
        return FUNCTIONS[node.getname()], operands
    if isinstance(node, pe.InequalityExpression):
        return trees.LESS if node.strict else trees.LESS_EQUAL, operands
    if isinstance(node, pe.RangedExpression):
        return trees.AND, [
            pe.InequalityExpression(operands[k : k + 2], node.strict[k]) for k in (0, 1)
        ]
    for kind, code in _OPERATORS:
        if isinstance(node, kind):
            return code, operands
    raise UnsupportedModel(Refusal.OTHER, f"{owner.name} has a {type(node).__name__}")
