"""What a function has shown of itself, which holds in whatever variables it is seen."""

from hompack_py._core.types import EPS, Sparse


class Traits:
    precision = EPS  #: the rounding of its type, or its relative noise if that is more
    pattern: Sparse | None = None  #: of its Jacobian
    pattern_searches = 0  #: after any of which the pattern is a guess
    wrong_jacobian = ""  #: what was found wrong with the user's
