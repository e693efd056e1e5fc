"""What has been learnt of a problem. All of it is a hint, and none of it is evidence of a root."""

from copy import copy

from hompack_py._calling.pattern import Colouring
from hompack_py._calling.traits import Traits
from hompack_py._core.types import Matrix, Vector
from hompack_py._linear.kept import KeptAnalysis


class Estimates:
    """Those in one problem's variables. Its views have their own, but share the `traits`."""

    noise: Vector | None = None  #: of each equation, if measured; differences then take more care
    is_matrix_free = False  #: whether Newton's method makes do with the Jacobian's products
    colouring: Colouring | None = None
    graph_depth: int | None = None  #: of a sparse Jacobian, or 0 if that is better factorised
    first_jacobian: tuple[Vector, Matrix] | None = None  #: with its point, where methods begin
    analysis: KeptAnalysis | None = None  #: of the matrices of a complementarity problem
    linearisation: object = None  #: the last of `linearisation.py`, which serves while F is affine

    def __init__(
        self, traits: Traits, typical: Vector, has_x_scale: bool, uses_jacobian: bool
    ) -> None:
        self.traits = traits
        self.typical = typical  #: the size of each unknown
        self.has_x_scale = has_x_scale  #: whether no accuracy is wanted below that size
        self.uses_jacobian = uses_jacobian  #: whether the user gave one, and it is believed

    def for_view(self, typical: Vector) -> "Estimates":
        """What carries over to the same equations in other variables."""
        return Estimates(self.traits, typical, self.has_x_scale, self.uses_jacobian)

    def copy(self) -> "Estimates":
        return copy(self)

    def rescale(self, typical: Vector, *, has_x_scale: bool | None = None) -> None:
        """Differences take their steps from the scale, so the kept Jacobian goes."""
        self.typical, self.first_jacobian = typical, None
        self.linearisation = None
        if has_x_scale is not None:
            self.has_x_scale = has_x_scale

    def coarsen(self, precision: float) -> None:
        """Take the function to have at least this relative noise."""
        if precision > self.traits.precision:
            self.traits.precision, self.first_jacobian = precision, None
            self.linearisation = None

    def reject_jacobian(self, reason: str) -> None:
        """Let differences stand in for the user's."""
        self.traits.wrong_jacobian, self.uses_jacobian, self.first_jacobian = reason, False, None
        self.linearisation = None

    def keep_jacobian(self, x: Vector, matrix: Matrix) -> None:
        self.first_jacobian = (x, matrix)

    def kept_jacobian(self, x: Vector) -> Matrix | None:
        """A copy, if x is the very array at which it was kept."""
        kept = self.first_jacobian
        return kept[1].copy() if kept is not None and kept[0] is x else None
