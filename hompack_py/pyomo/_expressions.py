"""Record Pyomo's expressions on a tape."""

from typing import Any

from pyomo.core import expr as pe
from pyomo.core.expr.numvalue import is_potentially_variable, value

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

    def nodes(self, expression: Any, owner: str) -> list[float]:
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
            if _has_a_zero_factor(node):
                nodes += (trees.CONSTANT, 0, 0.0)
            elif _is_constant(node):
                nodes += (trees.CONSTANT, 0, float(value(node)))
            elif node.is_variable_type():
                nodes += (trees.VARIABLE, self.index(node), 1.0)
            elif id(node) in self._slots:
                nodes += (trees.DEFINED, self._slots[id(node)], 1.0)
            elif node.is_named_expression_type():
                pending.append(node)
                frames.append((node, [], [node.expr]))
            elif isinstance(node, pe.MonomialTermExpression) and not node.args[1].fixed:
                nodes += (trees.VARIABLE, self.index(node.args[1]), float(value(node.args[0])))
            else:
                code, operands = _operation(node, owner)
                nodes += (code, len(operands), 0.0)
                pending += reversed(operands)


def _is_constant(node: Any) -> bool:
    if not is_potentially_variable(node):
        return True
    is_opaque = isinstance(node, pe.ExternalFunctionExpression)
    return bool((is_opaque or node.is_variable_type()) and node.is_fixed())


def _has_a_zero_factor(node: Any) -> bool:
    """Such a term is switched off, so its other factor need not be defined or determined."""
    return isinstance(node, pe.ProductExpression) and any(
        _is_constant(factor) and value(factor) == 0 for factor in node.args
    )


def _operation(node: Any, owner: str) -> tuple[int, list[Any]]:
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
    raise UnsupportedModel(Refusal.OTHER, f"{owner} has a {type(node).__name__}")
