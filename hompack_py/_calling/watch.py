"""Count a solve's steps, and show them to whoever is watching."""

from collections.abc import Callable
from typing import Any

from hompack_py._calling.budget import LimitReached
from hompack_py._calling.function import Function
from hompack_py._calling.options import Options
from hompack_py._core.types import Vector
from hompack_py._results.result import Iterate
from hompack_py._results.status import Status


def progress_bar(unit: str, total: int | None = None) -> Any:
    from tqdm.auto import tqdm  # slow to import

    return tqdm(unit=unit, total=total)


class Repeat(Exception):
    """A method is going where another has been, so its attempt ends."""


class Watch:
    """A solve runs within it, as a context."""

    nit = 0
    method = ""
    guard: Callable[[Vector], None] | None = None  #: sees each step, and may raise Repeat
    _bar: Any = None

    def __init__(self, function: Function, options: Options) -> None:
        self._function, self._callback = function, options["callback"]
        self._wants_bar = options["progress"]
        self.is_watched = self._wants_bar or self._callback is not None

    def show(self, x: Vector, lam: float | None) -> None:
        function = self._function
        if self._wants_bar:
            if self._bar is None:
                self._bar = progress_bar(" steps")
            where = "" if lam is None else f"λ = {lam:.6f}, "
            self._bar.set_description(self.method, refresh=False)
            self._bar.set_postfix_str(f"{where}best residual {function.best_residual:.1e}", False)
            self._bar.update()
        if self._callback is not None:
            point, residual = function.shown(x), function.best_residual
            try:
                self._callback(
                    Iterate(point, lam, self.method, residual, self.nit, function.budget.nfev)
                )
            except StopIteration:
                raise LimitReached(Status.STOPPED) from None

    def __enter__(self) -> None:
        self._timing = self._function.budget.in_force()
        self._timing.__enter__()

    def __exit__(self, *_: object) -> None:
        self._timing.__exit__(None, None, None)
        self.guard = None  # it is one search's, and a branch may be followed next
        if self._bar is not None:
            self._bar.close()
            self._bar = None
