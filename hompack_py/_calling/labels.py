"""Arrays are read by position. So refuse pandas or xarray labels that say to read them otherwise.

They are not aligned, because `fun` gets a plain array, and its own labels may be mere positions.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from hompack_py._calling.model import Model, read_pair
from hompack_py._expressions.traced import Traced

UNLABELLED = frozenset({np.ndarray, float, int, list, tuple, type(None)})
ROWS, LAST = -2, -1


class Axis(NamedTuple):
    labels: list[Any]
    owner: str


#: By an axis's place from the end, as in broadcasting. xarray's names of the axes are under 0.
Labels: TypeAlias = dict[int, Axis]


def labels_of(value: Any, name: str) -> Labels:
    kind = type(value)
    if kind in UNLABELLED:
        return {}
    if hasattr(kind, "iloc"):
        return {k: Axis(list(axis), name) for k, axis in enumerate(value.axes, -value.ndim)}
    if hasattr(kind, "indexes") and hasattr(kind, "dims"):
        indexes, places = value.indexes, enumerate(value.dims, -value.ndim)
        labels = {k: Axis(list(indexes[dim]), name) for k, dim in places if dim in indexes}
        return labels | {0: Axis(list(value.dims), name)} if value.ndim > 1 else labels
    return {}


def require_order(axis: Axis | None, wanted: Axis | None) -> None:
    """No label may have two places. 0, 1, 2... are labels only if the other has just those."""
    if axis is None or wanted is None or axis.labels == wanted.labels:
        return
    is_numbered = list(range(len(axis.labels))) in (axis.labels, wanted.labels)
    if is_numbered and set(axis.labels) != set(wanted.labels):
        return
    places = {label: place for place, label in enumerate(wanted.labels)}
    for place, label in enumerate(axis.labels):
        if label in places and wanted.labels[place : place + 1] != [label]:
            raise ValueError(
                f"{axis.owner} has the label {label!r} at position {place}, but {wanted.owner} has "
                f"it at {places[label]}. Arrays are read by position, so put them in one order, "
                "as `reindex` does."
            )


def common_labels(inputs: Mapping[str, object]) -> Labels:
    """Those of arrays that broadcast together, which must agree."""
    common: Labels = {}
    for name, value in inputs.items():
        for place, axis in labels_of(value, name).items():
            require_order(axis, common.setdefault(place, axis))
    return common


def in_order(model: Model, unknowns: Labels, is_paired: bool) -> Model:
    """The model, with a check of each result. `is_paired` if each equation is one unknown's."""
    if not unknowns or isinstance(model.fun, Traced):
        return model
    checked = _Checked(model, unknowns, unknowns if is_paired else None)
    return Model(checked.fun, model.args, checked.jac if callable(model.jac) else model.jac)


@dataclass
class _Checked:
    model: Model
    unknowns: Labels
    equations: Labels | None  #: if they are not paired, the first value's

    def fun(self, *args: Any) -> Any:
        raw = self.model.fun(*args)
        has_jacobian = self.model.jac is True and raw is not None
        labels = labels_of(read_pair(raw)[0] if has_jacobian else raw, "fun(x)")
        self.equations = self.equations or labels
        for place, axis in labels.items():
            require_order(axis, self.equations.get(place))
        if has_jacobian:
            self._check_jacobian(raw[1])
        return raw

    def jac(self, *args: Any) -> Any:
        assert callable(self.model.jac)
        self._check_jacobian(raw := self.model.jac(*args))
        return raw

    def _check_jacobian(self, raw: object) -> None:
        labels = labels_of(raw, "the Jacobian")
        require_order(labels.get(ROWS), (self.equations or self.unknowns).get(LAST))
        require_order(labels.get(LAST), self.unknowns.get(LAST))
