"""What every method is given, and what it returns."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

from hompack_py._core import Factors
from hompack_py._core.types import Vector
from hompack_py._problem.problem import Problem
from hompack_py._results.status import Status
from hompack_py._tracking.ode import OdeTracker
from hompack_py._tracking.trail import Trail
from hompack_py.homotopies._matrix import Shift


class Choices(NamedTuple):
    """What the user has fixed of the homotopies."""

    shift: Shift | None = None
    beta: float | None = None
    a: Vector | None = None
    ode: OdeTracker | None = None


class Drawn(NamedTuple):
    """A curve being followed, with the map from its points to the user's (λ, x)."""

    detail: str
    trail: Trail
    to_user: Callable[[Vector], Vector]


class Start(NamedTuple):
    """Where a method is to begin, and how far it may go."""

    x: Vector
    f: Vector
    steps: int | None = None  #: the most, if not the method's own limit
    pause: int | None = None  #: the steps after which a curve lets others have a turn
    choices: Choices = Choices()
    announce: Callable[[Drawn], None] = lambda curve: None
    is_known: Callable[[Vector, Vector], bool] | None = None  #: a descent there is a repeat


class Outcome(NamedTuple):
    """Where a method has got to, and what it would do if that is no solution."""

    x: Vector | None = None
    f: Vector | None = None
    factors: Factors | None = None  #: of a Jacobian near x, if the steps with it have settled
    status: Status | None = Status.STALLED  #: how this attempt ends; None if `then` goes on with it
    is_rough: bool = False  #: x is only near a solution, and is to be finished first
    arrive: Callable[[Vector], bool] | None = None  #: offers the solution to a curve as its end
    ray: Vector | None = None  #: weights of the rows that may prove there to be no solution
    is_exhausted: bool = False  #: interval arithmetic has excluded every part of the box
    then: "Callable[[], Outcome] | None" = None
    later: "Callable[[], Outcome] | None" = None  #: worth doing when cheaper things have failed


Method: TypeAlias = Callable[[Problem, Start], Outcome]
