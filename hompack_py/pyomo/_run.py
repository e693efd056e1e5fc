"""One solve of a Pyomo model, as both of Pyomo's interfaces need it."""

import time
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from hompack_py._modelling.model import summary
from hompack_py._modelling.options import Settings
from hompack_py._modelling.refusal import Refusal, UnsupportedModel
from hompack_py._results.result import Result
from hompack_py._results.status import Status
from hompack_py._version import __version__
from hompack_py.pyomo._conditions import Translation

VERSION = tuple(map(int, __version__.split(".")[:3]))
_FAILURES = {Refusal.CROSSED_BOUNDS: Status.INFEASIBLE, Refusal.UNDEFINED: Status.LEFT_DOMAIN}


@dataclass
class Run:
    status: Status
    message: str
    result: Result | None = None  #: None if the solve could not begin
    values: list[tuple[Any, float]] = field(default_factory=list)  #: each variable with its own
    constraints: list[Any] = field(default_factory=list)
    log: str = ""
    prints: bool = True
    seconds: float = 0.0


def run(block: Any, options: Iterable[tuple[str, object]], is_scaled: bool) -> Run:
    began, settings = time.monotonic(), Settings()
    for name, value in options:
        if value is not None:
            settings.set(name, value)
    try:
        translation = Translation(block, is_scaled)
        result = settings.solve(translation.model)
    except UnsupportedModel as error:
        if error.refusal not in _FAILURES:
            raise
        done, text = Run(_FAILURES[error.refusal], str(error)), str(error)
    else:
        done, text = Run(result.status, result.message, result), summary(result)
        if result.success or result.attempts:
            done.values, done.constraints = translation.values(result.x), translation.constraints
    done.seconds, done.prints = time.monotonic() - began, settings.prints
    done.log = settings.log(f"hompack-py {__version__}: {text}", done.seconds)
    return done
