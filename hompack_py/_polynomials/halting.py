"""Keep a long call of the Fortran to the deadline, and let Ctrl-C end it."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from hompack_py._calling.budget import Budget

_Answer = TypeVar("_Answer")

_BRIEF = 5e6  # multiplications, which are soon over even if they turn out a hundred times as many
_GLANCE = 0.05  # seconds between looks at the clock


def run_haltable(
    call: Callable[[NDArray[np.intc]], _Answer], work: float, budget: Budget
) -> _Answer:
    """The call gets a flag at which it stops. It runs in a thread, while this one watches."""
    budget.check_time()
    halt = np.zeros(1, np.intc)
    if work < _BRIEF:
        return call(halt)
    with ThreadPoolExecutor(1) as thread:
        try:
            future = thread.submit(call, halt)
            while not wait([future], _GLANCE).done:
                budget.check_time()
            return future.result()
        finally:
            halt[0] = 1
