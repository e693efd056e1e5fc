"""A function as the user gives it."""

from collections.abc import Sequence
from dataclasses import dataclass

from hompack_py._core.types import UserFunction, UserJacobian
from hompack_py._expressions.traced import Traced


@dataclass(slots=True)
class Model:
    fun: UserFunction
    args: object = ()
    jac: UserJacobian = None

    def __post_init__(self) -> None:
        if not callable(self.fun):
            raise TypeError(f"fun must be callable, not {self.fun!r:.80}")
        if not (self.jac is None or isinstance(self.jac, bool) or callable(self.jac)):
            raise TypeError(f"jac must be a function, True or None, not {self.jac!r:.80}")
        if not isinstance(self.args, tuple):
            self.args = (self.args,)
        if type(self.fun) is Traced and not callable(self.jac):
            self.jac = self.fun.jac


def read_pair(raw: object) -> Sequence[object]:
    """The value and the Jacobian, as fun returns them with jac=True."""
    if not (isinstance(raw, tuple | list) and len(raw) == 2):
        raise TypeError("with jac=True, fun must return the pair (value, Jacobian)")
    return raw
