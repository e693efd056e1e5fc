"""Why a model is not taken."""

from enum import Enum, auto


class Refusal(Enum):
    CROSSED_BOUNDS = auto()
    UNDEFINED = auto()
    EMPTY = auto()
    NOT_SQUARE = auto()
    SIDE_INEQUALITIES = auto()
    OTHER = auto()


class UnsupportedModel(ValueError):
    """A model is not a square system or a complementarity problem that can be begun."""

    def __init__(self, refusal: Refusal, reason: str) -> None:
        super().__init__(refusal, reason)
        self.refusal, self._reason = refusal, reason

    def __str__(self) -> str:
        if self.refusal in (Refusal.CROSSED_BOUNDS, Refusal.UNDEFINED):
            return self._reason
        return f"{self._reason}; only square systems and complementarity problems are solved"
