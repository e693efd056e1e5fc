"""Let lambdas and closures through plain pickle."""

import pickle
from typing import Any


class Portable:
    """Holds anything. Once unpickled it loads that only on demand, so loading it cannot fail."""

    def __init__(self, held: object, pickled: bytes | None = None) -> None:
        self._held, self._pickled = held, pickled

    def get(self) -> Any:
        if self._held is None and self._pickled is not None:
            self._held = pickle.loads(self._pickled)
        return self._held

    def __reduce__(self) -> tuple[Any, ...]:
        return Portable, (None, self.pickled())

    def pickled(self) -> bytes:
        import cloudpickle

        if self._pickled is None:
            try:
                self._pickled = cloudpickle.dumps(self._held)
            except Exception as error:
                raise pickle.PicklingError(f"cannot pickle fun, jac or args: {error}") from error
        return self._pickled
