"""The compiled core, whose source in driver/ gives the meanings."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hompack_py._core.types import Dense, ErrorTypes, Matrix, Vector

class Evaluator:
    call: Callable[[Vector], Any]
    errors: ErrorTypes
    lower: Vector
    upper: Vector
    best_x: Vector
    best_f: Vector
    best_residual: float
    last_error: str | None
    inputs: int
    outputs: int
    nfev: int
    max_nfev: float
    deadline: float
    confined: bool
    complementary: bool
    takes_plain_values: bool
    def __init__(
        self, call: Any, errors: ErrorTypes, lower: Vector, upper: Vector, complementary: bool
    ) -> None: ...
    def value(self, x: Vector) -> Vector | None: ...
    def plain_jacobian(self, raw: object) -> Dense | None: ...
    def record(self, x: Vector, f: Vector) -> float: ...

class Factors:
    matrix: Matrix
    scale: Vector
    def solve(self, b: Vector) -> Vector: ...
    def terms(self, x: Vector) -> Vector: ...
    def condition(self, enough: float = 0) -> float: ...

class DenseLU(Factors):
    broke_down: bool
    def __init__(self, matrix: Dense, scale: Vector) -> None: ...

class Estimate:
    x: Vector
    f: Vector
    factors: Factors
    correction: Vector
    blur: Vector
    error: Vector
    is_small: bool
    is_settled: bool
    def __init__(
        self, problem: Any, x: Vector, f: Vector, factors: Factors, accuracy: float
    ) -> None: ...
    def probe(self) -> Vector | None: ...

def iterate(
    problem: Any,
    x: Vector,
    f: Vector,
    typical: Vector,
    accuracy: float,
    linearise: Callable[[Vector, Vector, Vector], Factors | None],
    factors: Factors | None = None,
    max_jacobians: int = 60,
    cautious: bool = False,
    on_step: Callable[[Vector], None] | None = None,
) -> tuple[Vector, Vector, Factors | None, int]: ...
def differences(problem: Any, x: Vector, f: Vector, pattern: Any) -> Vector: ...
def colour_columns(*pattern: NDArray[np.intc]) -> NDArray[np.intc]: ...
def largest(u: Vector) -> float: ...
def generic_vector(n: int, seed: int = 0) -> Vector: ...
def dense_terms(matrix: Dense, x: Vector) -> Vector: ...
def bind_lapack(*addresses: int) -> None: ...
def advance_step(words: Vector, rows: Dense) -> int: ...
def advance_landing(words: Vector, rows: Dense) -> int: ...
def linearise(words: Vector, rows: Dense, rho: Vector, d_lam: Vector, d_x: Dense) -> None: ...
def assemble_nfph(
    lam: float, x: Vector, constants: Dense, f: Vector, jacobian: Dense
) -> tuple[Vector, Vector]: ...
def link_tape(
    nodes: NDArray[np.intc], firsts: NDArray[np.intc], n: int
) -> tuple[NDArray[np.intc], NDArray[np.intc]]: ...
def evaluate_tape(tape: Any, x: Vector) -> tuple[Vector, Vector]: ...
def differentiate_tape(tape: Any, values: Vector) -> Vector: ...
def fischer_burmeister(
    box: Any, units: tuple[Vector, Vector], x: Vector, f: Vector, mu: float
) -> tuple[float, Vector, Vector, Vector]: ...
def balance(
    starts: NDArray[np.intc], columns: NDArray[np.intc], entries: Vector
) -> tuple[Vector, Vector]: ...
def lemke(
    matrix: Dense,
    q: Vector,
    guessed: NDArray[np.intc],
    dropped: int,
    most_pivots: int,
    check_time: Callable[[], None],
) -> tuple[int, Vector]: ...
def unheld(box: Any, x: Vector, f: Vector) -> tuple[NDArray[np.intp], bool]: ...
def snapped(box: Any, x: Vector, error: Vector) -> Vector | None: ...
def size_of_start(x: Vector, box: Any) -> Vector: ...
