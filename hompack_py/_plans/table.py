"""What a plan is made of."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from hompack_py._core.types import Vector
from hompack_py._methods.interface import Choices, Method
from hompack_py._plans.decays import Decays
from hompack_py._problem.problem import Problem

Point: TypeAlias = tuple[Vector, Vector]  #: x and F(x)


@dataclass(slots=True)
class Progress:
    """What a search has seen, from which a plan chooses."""

    problem: Problem
    choices: Choices
    origin: Point  #: the start, or that of the restart in hand
    decays: Decays
    stalls: list[Point] = field(default_factory=list)  #: where each local method ended
    restart: int = 0  #: the number of the restart in hand, from 1
    repeats: int = 0  #: restarts in a row that have ended where others did


def _always(progress: Progress) -> bool:
    return True


def _origin(progress: Progress) -> Point:
    return progress.origin


def last_stall(progress: Progress) -> Point:
    return progress.stalls[-1] if progress.stalls else progress.origin


def has_new_stall(progress: Progress) -> bool:
    """From one in a decay, a curve would only go on down it."""
    return progress.problem.whole(last_stall(progress)[0]) not in progress.decays


class Try(NamedTuple):
    """One method, from one point."""

    name: str
    method: Method
    detail: str = ""
    when: Callable[[Progress], bool] = _always
    start: Callable[[Progress], Point] = _origin
    steps: int | None = None
    pause: int | None = None
    calls: float = math.inf  #: the most of F, beside those of the verdict


class Calibrate(NamedTuple):
    """If the Jacobian was to blame, run some rows again: by default, all those above."""

    rows: tuple[Try, ...] = ()


class Resume:
    """Do what the methods so far have left for later."""


class Restarts(NamedTuple):
    """Run some rows from each of a series of points."""

    points: Callable[[Progress], Iterator[Vector]]
    rows: tuple[Try, ...]


class Choose(NamedTuple):
    """Run one set of rows or the other."""

    when: Callable[[Progress], bool]
    rows: "tuple[Row, ...]"
    otherwise: "tuple[Row, ...]"


Row: TypeAlias = Try | Calibrate | Resume | Restarts | Choose


class Plan(NamedTuple):
    name: str
    rows: tuple[Row, ...]
    finishers: tuple[Method, ...]  #: tried in turn from a point that is only near a solution
    is_search: bool = False  #: a failure is that of many methods, and not of one curve
    opens_with_newton: bool = False  #: its first attempt is the cautious one
