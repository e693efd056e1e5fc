"""Refuse a dense problem that cannot fit, before the operating system ends the process."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

#: The most n × n arrays that are held at once, as tracemalloc counts them.
SEARCH, PIVOTING, VALLEY = 9, 16, 30
_ALWAYS_FITS = 2000
_GO_SPARSE = (
    "Return a scipy.sparse matrix from jac, or pass jac_sparsity for sparse finite differences."
)
_CONTROLLERS = {"": ("", "memory.max"), "memory": ("memory", "memory.limit_in_bytes")}


def total_memory(root: Path = Path("/")) -> float:
    """The bytes that the machine, container or job has, or infinity if that is unknown."""
    limits = [float("inf")]
    with suppress(AttributeError, OSError, ValueError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for path in _limit_files(root):
        with suppress(OSError, ValueError):
            limits.append(int(path.read_text()))
    return min(limit for limit in limits if limit > 0)


def _limit_files(root: Path) -> Iterator[Path]:
    """Those of this process's control groups, in either version, and of all their parents."""
    try:
        lines = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for _, controllers, group in (line.split(":", 2) for line in lines):
        for controller in set(controllers.split(",")) & _CONTROLLERS.keys():
            mount, name = _CONTROLLERS[controller]
            own = Path(group.lstrip("/"))
            yield from (root / "sys/fs/cgroup" / mount / at / name for at in (own, *own.parents))


def fits(n: int, arrays: int) -> bool:
    return n <= _ALWAYS_FITS or arrays * 8 * n * n <= total_memory()


def require_dense_memory(n: int, arrays: int = SEARCH, advice: str = _GO_SPARSE) -> None:
    if not fits(n, arrays):
        raise MemoryError(
            f"a dense Jacobian for {n} unknowns needs about {arrays * 8e-9 * n * n:.3g} GB of "
            f"memory, and there is {total_memory() / 1e9:.3g} GB. {advice}"
        )
