"""Refuse a dense problem that cannot fit, before the operating system ends the process."""

import os
from contextlib import suppress
from pathlib import Path

_MATRICES_AT_ONCE = 5  # the user's, the start's, the current one, a scaled copy and the factors
_ALWAYS_FITS = 2000
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def total_memory() -> float:
    """The bytes that the machine or container has, or infinity if that is unknown."""
    limits = [float("inf")]
    with suppress(AttributeError, OSError, ValueError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for name in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(name).read_text()))
    return min(limit for limit in limits if limit > 0)


def require_dense_memory(n: int) -> None:
    needed = _MATRICES_AT_ONCE * 8 * n * n
    if n > _ALWAYS_FITS and needed > total_memory():
        raise MemoryError(
            f"a dense Jacobian for {n} unknowns needs about {needed / 1e9:.0f} GB of memory, and "
            f"there is {total_memory() / 1e9:.0f} GB. Return a scipy.sparse matrix from jac, or "
            "pass jac_sparsity for sparse finite differences."
        )
