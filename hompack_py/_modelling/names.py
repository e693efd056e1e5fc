"""The names of rows and variables, which only a failure needs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

_LISTED = 6


@dataclass(frozen=True)
class Names(Sequence[str]):
    """Each is made when it is asked for, since Pyomo is slow to make them."""

    things: Any
    name_of: Callable[[Any], str]

    def __len__(self) -> int:
        return len(self.things)

    def __getitem__(self, index: Any) -> Any:
        return self.name_of(self.things[index])


def listed(names: Sequence[str], which: Any) -> str:
    more = f" and {len(which) - _LISTED} more" * (len(which) > _LISTED)
    return ", ".join(names[k] for k in which[:_LISTED]) + more or "nothing"
