"""The compiled core, whose source in bindings/ and algorithms/ gives the meanings."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hompack_py._core.types import Dense, ErrorTypes, Matrix, Vector

SINGULAR_ABOVE: float

class Meter:
    nfev: int
    njev: int
    max_nfev: float
    allowance: float
    deadline: float
    factorisation_time: float  # this and check_time are its subclass's
    def __init__(self, max_nfev: float | None = None) -> None: ...
    def check_time(self, needed: float = 0.0) -> None: ...

class Evaluator:
    call: Callable[[Vector], Any]
    call_jac: Callable[[Vector], Any]
    jacobian_error: str | None
    errors: ErrorTypes
    lower: Vector
    upper: Vector
    best_x: Vector
    best_f: Vector
    best_residual: float
    last_residual: float
    last_error: str | None
    inputs: int
    outputs: int
    program: Program | None
    has_risen: bool
    has_fallen: bool
    confined: bool
    complementary: bool
    takes_plain_values: bool
    def __init__(
        self,
        call: Any,
        errors: ErrorTypes,
        lower: Vector,
        upper: Vector,
        complementary: bool,
        budget: Meter,
    ) -> None: ...
    def value(self, x: Vector) -> Vector | None: ...
    def derivative(self, x: Vector) -> Matrix | None: ...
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

class DenseLeastSquares(Factors):
    def __init__(
        self, matrix: Matrix, scale: Vector, scaled: Dense, sizes: Vector, cholesky: Dense
    ) -> None: ...

class Sweeps:
    starts: NDArray[np.intc]
    columns: NDArray[np.intc]
    work: int
    def __init__(
        self,
        nodes: NDArray[np.intc],
        leaves: int,
        outputs: NDArray[np.intc],
        unknowns: NDArray[np.intc],
    ) -> None: ...

class Program:
    sweeps: Sweeps
    def __init__(self, sweeps: Sweeps, leaves: Vector) -> None: ...
    def value(self, x: Vector) -> Vector: ...
    def jacobian(self, x: Vector) -> Dense: ...
    def jacobian_entries(self, x: Vector) -> Vector: ...
    def error_bounds(self, x: Vector) -> Vector: ...
    def each_value(self, points: Dense, parameters: Dense) -> Dense: ...

class Lockstep:
    def __init__(
        self,
        starts: Dense,
        values: Dense,
        lower: Dense,
        upper: Dense,
        typical: Dense | None,
        batch: Any,
    ) -> None: ...
    def wanted(self, jacobians: bool) -> tuple[NDArray[np.intp], Dense]: ...
    def answer(self, jacobians: bool, answers: Dense) -> None: ...
    def run(
        self, program: Program, parameters: Dense, nfev: NDArray[np.intc], budget: Meter
    ) -> None: ...
    def state(self) -> tuple[Dense, Dense, Dense, NDArray[np.intc]]: ...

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
    on_step: Callable[[Vector, Vector], bool | None] | None = None,
) -> tuple[Vector, Vector, Factors | None, int]: ...
def contract(
    problem: Any,
    x: Vector,
    f: Vector,
    factors: Factors | None,
    are_fresh: bool,
    accuracy: float,
    linearise: Callable[[Vector, Vector, Vector], Factors | None],
    probes: bool = True,
) -> tuple[Vector, Vector, Factors | None, Vector | None]: ...
def solve_directly(
    problem: Any, most_calls: float
) -> tuple[Vector, Vector, Vector | None, int]: ...
def dense_factors(matrix: Dense, scale: Vector) -> Factors | None: ...
def differences(problem: Any, x: Vector, f: Vector, pattern: Any) -> Vector: ...
def colour_columns(
    *pattern: NDArray[np.intc], check_time: Callable[[], None]
) -> NDArray[np.intc]: ...
def largest(u: Vector) -> float: ...
def generic_vector(n: int, seed: int = 0) -> Vector: ...
def in_units(matrix: Dense, x_unit: Vector, f_unit: Vector) -> Dense: ...
def dense_terms(matrix: Dense, x: Vector) -> Vector: ...
def bind_lapack(*addresses: int) -> None: ...
def bind_stepper(advance_step: int, linearise: int) -> None: ...
def take_step(
    words: Vector,
    rows: Dense,
    workspace: Callable[[], Dense],
    derivatives: Callable[..., Any],
    answer: Callable[[Any], None],
) -> int: ...
def assemble_nfph(
    lam: float, x: Vector, constants: Dense, f: Vector, jacobian: Dense
) -> tuple[Vector, Vector]: ...
def mark_needed(nodes: NDArray[np.intc], marks: NDArray[np.intc]) -> None: ...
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
def pivot_in_blocks(
    box: Any,
    matrix: Dense,
    x0: Vector,
    f0: Vector,
    factorise: Callable[[Dense, Vector], Factors | None],
) -> tuple[Vector, Factors | None] | None: ...
def clip(box: Any, x: Vector) -> Vector: ...
def natural_map(box: Any, x: Vector, f: Vector) -> Vector: ...
def active_mask(box: Any, x: Vector) -> NDArray[np.int8]: ...
def survey(lowers: Vector, uppers: Vector) -> tuple[int, int, int]: ...
def unheld(box: Any, x: Vector, f: Vector) -> tuple[NDArray[np.intp], bool]: ...
def hold(box: Any, x: Vector, wish: Vector, target: Vector) -> tuple[Vector, NDArray[np.intp]]: ...
def snapped(box: Any, x: Vector, error: Vector) -> Vector | None: ...
def size_of_start(x: Vector, box: Any) -> Vector: ...
def reaches(jacobian: Any, terms: Vector) -> Vector: ...
def enclose(sweeps: Sweeps, leaves: Vector, box: Dense) -> tuple[Dense, Dense, int, Dense]: ...
def prove(
    sweeps: Sweeps, leaves: Vector, boxes: Dense, status: NDArray[np.intc]
) -> tuple[Dense, NDArray[np.intc]]: ...
def subdivide(
    sweeps: Sweeps, leaves: Vector, units: Vector, boxes: Dense, budget: int, status: Any
) -> tuple[Dense, Dense, Dense, int]: ...
def merge_touching(boxes: Dense) -> Dense: ...
def follow_paths(
    sweeps: Sweeps,
    leaves: NDArray[Any],
    groups: NDArray[np.intc],
    paths: int,
    points: NDArray[Any],
    taus: Vector,
    pause_at: float,
    tolerance: float,
    may_be_regular: bool,
    halt: NDArray[np.intc],
) -> tuple[NDArray[Any], Vector, NDArray[np.intc], NDArray[Any], Vector]: ...
def count_roots(
    ends: NDArray[np.intc],
    exponents: NDArray[np.intc],
    coefficients: NDArray[np.intc],
    weights: NDArray[np.int64],
    prime: int,
    allowance: int,
    room: int,
    order: int,
    halt: NDArray[np.intc],
) -> tuple[int, NDArray[np.int64]]: ...
def linearise_complex(
    sweeps: Sweeps, leaves: NDArray[Any], groups: NDArray[np.intc], radius: float
) -> tuple[NDArray[Any], NDArray[Any], Vector]: ...
