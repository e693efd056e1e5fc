"""What one solve has spent, and may spend."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Self

from hompack_py._core.native import Meter
from hompack_py._linear.clock import IN_FORCE
from hompack_py._results.status import Status


class LimitReached(Exception):
    """A limit, the callback or a proof that there is no solution has ended the solve."""

    def __init__(self, status: Status) -> None:
        self.status = status


class Budget(Meter):
    """The calls of one solve, with its limits on them and on time.

    `Budget(max_nfev)` has no deadline until `start`. It may be sent to a worker, which keeps to the
    same deadline but counts its own calls.
    """

    factorisation_time = 0.0  #: the seconds that the last one took

    def start(self, max_time: float | None) -> Self:
        if max_time is not None:
            self.deadline = time.monotonic() + max_time
        return self

    def share(self, max_nfev: float | None = None) -> "Budget":
        """That of a solve within this one, with its own counts and the same deadline."""
        inner = Budget(max_nfev)
        inner.deadline = self.deadline
        return inner

    @property
    def is_out_of_calls(self) -> bool:
        """Whether the whole solve is, and not only the attempt in hand."""
        return self.nfev >= self.max_nfev

    @property
    def is_out_of_time(self) -> bool:
        return time.monotonic() >= self.deadline

    @property
    def calls_left(self) -> float:
        """To the attempt in hand."""
        return min(self.max_nfev, self.allowance) - self.nfev

    @property
    def seconds_left(self) -> float:
        return max(self.deadline - time.monotonic(), 0.0)

    def allow(self, calls: float) -> None:
        """Give the next attempt so many calls, within those of the whole solve."""
        self.allowance = self.nfev + calls

    def check(self) -> None:
        """Raise unless there is room for another call."""
        if self.calls_left <= 0:
            raise LimitReached(Status.MAX_NFEV)
        self.check_time()

    def check_time(self, needed: float = 0.0) -> None:
        if time.monotonic() + needed >= self.deadline:
            raise LimitReached(Status.MAX_TIME)

    def lift(self) -> None:
        """Remove the limits, for the calls that a report needs once the solve has ended."""
        self.max_nfev = self.allowance = self.deadline = math.inf

    @contextmanager
    def in_force(self) -> Iterator[None]:
        """Hold the linear algebra to the deadline too."""
        outer = IN_FORCE.set(self if self.deadline < math.inf else None)
        try:
            yield
        finally:
            IN_FORCE.reset(outer)

    def __reduce__(self) -> tuple[Any, ...]:
        # Machines share only the calendar's clock.
        return _received, (self.max_nfev, time.time() + self.deadline - time.monotonic())


def _received(max_nfev: float, ends_at: float) -> Budget:
    return Budget(max_nfev).start(ends_at - time.time())
