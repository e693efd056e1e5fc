"""What a plan is made of."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from hompack_py._core.types import Vector
from hompack_py._methods.interface import Choices, Method
from hompack_py._problem.problem import Problem

Point: TypeAlias = tuple[Vector, Vector]  #: x and F(x)


@dataclass(slots=True)
class Progress:
    """What a search has seen, from which a plan chooses."""

    problem: Problem
    choices: Choices
    origin: Point  #: the start, or that of the restart in hand
    stalls: list[Point] = field(default_factory=list)  #: where each local method ended
    stall_of: dict[str, Point] = field(default_factory=dict)  #: the first, by the method's name
    restart: int = 0  #: the number of the restart in hand, from 1
    repeats: int = 0  #: restarts in a row that have ended where others did


def _always(progress: Progress) -> bool:
    return True


def _origin(progress: Progress) -> Point:
    return progress.origin


def last_stall(progress: Progress) -> Point:
    return progress.stalls[-1] if progress.stalls else progress.origin


class Try(NamedTuple):
    """One method, from one point."""

    name: str
    method: Method
    detail: str = ""
    when: Callable[[Progress], bool] = _always
    start: Callable[[Progress], Point] = _origin
    steps: int | None = None
    pause: int | None = None


class Calibrate:
    """See whether the differences were to blame, and if so run the rows above again."""


class Resume:
    """Do what the methods so far have left for later."""


class Restarts(NamedTuple):
    """Run some rows from each of a series of points."""

    points: Callable[[Progress], Iterator[Vector]]
    rows: tuple[Try, ...]


Row: TypeAlias = Try | Calibrate | Resume | Restarts


class Plan(NamedTuple):
    name: str
    rows: tuple[Row, ...]
    finishers: tuple[Method, ...]  #: tried in turn from a point that is only near a solution
    is_search: bool = False  #: a failure is that of many methods, and not of one curve
