"""FOR OLD PICKLES ONLY: the private names that formats 1 and 2 hold. Nothing else may use them.

A public class is entered under its old module. A private one is replaced by a relic, which
unpacks into the plain data that its owner stores today.
"""

import sys
from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from operator import itemgetter
from types import ModuleType
from typing import Any

import numpy as np

from hompack_py._all_roots.solutions import Failure, Solutions
from hompack_py._api.check_jacobian import JacobianCheck
from hompack_py._continuation.branch import Branch, SpecialPoint
from hompack_py._modelling.trees import Forest
from hompack_py._results.batch import BatchResult
from hompack_py._results.result import Attempt, Iterate, Path, Result
from hompack_py._results.status import Status
from hompack_py.hompack import _fixpnf  # noqa: F401


class _Relic:
    fields: tuple[str, ...] = ()
    value = derivative = None  # a problem held these methods of its function

    def __setstate__(self, state: Any) -> None:
        # Slots and Cython both put the attributes last in a tuple. Frozen slots give a list.
        self.state = state[-1] if isinstance(state, tuple) else state

    def __iter__(self) -> Iterator[Any]:
        yield from itemgetter(*self.fields)(self.state) if self.fields else self.state


class _Problem(_Relic):
    def __iter__(self) -> Iterator[Any]:
        function = self.state["function"].state
        return iter((*function["model"], self.state["x0"].reshape(function["shape"])))


class _Trees(_Relic):
    def __iter__(self) -> Iterator[Any]:
        old, forest = self.state, Forest()
        nodes = np.column_stack([old["nodes"][:, :2], old["numbers"]])
        for row, (first, last) in enumerate(pairwise(old["firsts"]), -old["_defined"]):
            add = forest.define if row < 0 else partial(forest.add_to_row, row)
            add(nodes[first:last].ravel().tolist())
        return iter(forest.tape(old["m"], old["n"]))


def _relic(*fields: str) -> type:
    return type("Relic", (_Relic,), {"fields": fields})


def _named(*things: type) -> dict[str, object]:
    return {thing.__name__: thing for thing in things}


_OLD_NAMES: dict[str, dict[str, object]] = {
    "_api.branch": _named(Branch, SpecialPoint),
    "_check_jacobian": _named(JacobianCheck),
    "_core.native": {"__pyx_unpickle_Evaluator": lambda *_: _Relic()},
    "_modelling.tape": {"Tape": _Trees},
    "_multistart": {},
    "_multistart.solutions": _named(Failure, Solutions),
    "_problem": {"Problem": _Problem, "_unchanged": None},
    "_problem.box": {"Box": _Relic},
    "_problem.function": {
        "Function": _Relic,
        "Model": _relic("fun", "args", "jac"),
        "_Caller": _Relic,
    },
    "_problem.portable": {"Portable": lambda _, pickled: pickled},
    "_problem.watch": {"Watch": _Relic},
    "_result": _named(Attempt, Iterate, Path, Result, Status),
    "_result.batch": _named(BatchResult),
    "homotopies._shift": {"Shift": _relic("diagonal", "matrix")},
    "hompack._fixpnf": {"_Checkpoint": _relic("words", "rows")},
}

for _path, _names in _OLD_NAMES.items():
    _path = f"hompack_py.{_path}"
    vars(sys.modules.setdefault(_path, ModuleType(_path))).update(_names)
