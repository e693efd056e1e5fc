"""A recorded function, which stands in for the user's own."""

import copy
import math
from collections.abc import Callable, Sequence
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from hompack_py._core import generic_vector, native
from hompack_py._core.types import Matrix, Vector
from hompack_py._expressions.tape import Compiled, Tape
from hompack_py._expressions.tracer import Tracer, untraceable
from hompack_py._results.public import public

Shape: TypeAlias = tuple[int, ...]
#: What is solved for: x; x in x − f(x); the first argument and then x; x and then that argument.
Unknowns: TypeAlias = Literal["x", "fixed point", "p, x", "x, p"]

UNSET = None  #: in place of an argument that the solver will set
_CHECKS = ((0.0, 0), (1e-3, 1), (0.4, 2), (-1.9, 0), (3.0, 3))  # moves from the sample, with seeds


@public()
class Traced:
    """A function as `trace` has recorded it. Every solver takes it in the function's place.

    ``g(x, *args)`` is its value, and ``g.jac(x, *args)`` its exact Jacobian by x, which is sparse
    when that pays. Outside the domain, entries are NaN. It can be pickled, and shared by threads.

    Attributes
    ----------
    shape, value_shape : tuple of int
        Those of x and of the value.
    operations : int
        The length of the recording.
    """

    def __init__(
        self,
        tape: Tape,
        shapes: Sequence[Shape | None],
        constants: Sequence[Any],
        value_shape: Shape,
    ) -> None:
        self._tape, self._shapes, self._constants = tape, tuple(shapes[1:]), tuple(constants)
        self.shape, self.value_shape, self.operations = (
            shapes[0] or (),
            value_shape,
            len(tape.nodes),
        )
        self._n = math.prod(self.shape)
        self._sweeps: dict[Unknowns, tuple[native.Sweeps, tuple[int, int]]] = {}

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_tape": tuple(self._tape), "_sweeps": {}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _tape=Tape(*state["_tape"]))

    def __repr__(self) -> str:
        m = self._tape.outputs.size
        return f"<Traced: {m} values of {self._n} unknowns, in {self.operations} operations>"

    def __call__(self, x: ArrayLike, *args: object) -> Vector:
        return self._compiled(args).value(self._flat(x)).reshape(self.value_shape)

    def jac(self, x: ArrayLike, *args: object) -> Matrix:
        """Evaluate the exact Jacobian.

        Parameters
        ----------
        x : array_like
        *args
            As many as were traced.

        Returns
        -------
        ndarray or scipy.sparse.csr_array
            With a row for each entry of the value, and a column for each of x.
        """
        matrix: Matrix = self._compiled(args).jacobian(self._flat(x))
        return matrix

    def _flat(self, x: ArrayLike) -> Vector:
        if np.iscomplexobj(x):
            raise TypeError("a traced function takes only real numbers")
        flat = np.array(x, float).reshape(-1)
        self._require_size(flat.size)
        return flat

    def _require_size(self, n: int) -> None:
        if n != self._n:
            raise ValueError(
                f"the function was traced for an x of shape {self.shape}, not of size {n}"
            )

    def _compiled(self, args: Sequence[Any], unknowns: Unknowns = "x") -> Compiled:
        if unknowns not in self._sweeps:
            self._sweeps[unknowns] = self._plan(unknowns)
        sweeps, shape = self._sweeps[unknowns]
        return Compiled(sweeps, self._leaves(args), shape)

    def _plan(self, unknowns: Unknowns) -> tuple[native.Sweeps, tuple[int, int]]:
        tape, n = self._tape, self._n
        columns = np.arange(n)
        if unknowns == "fixed point":
            if tape.outputs.size != n:
                raise ValueError(f"the function has {tape.outputs.size} values, but x has {n}")
            tape = tape.from_inputs(n)
        elif unknowns != "x":
            if not self._shapes or self._shapes[0] is None:
                raise ValueError("the function must be traced with floats as the first of its args")
            columns = np.arange(n + math.prod(self._shapes[0]))
            columns = np.roll(columns, -n) if unknowns == "p, x" else columns
        return tape.sweeps(columns), (tape.outputs.size, columns.size)

    def _leaves(self, args: Sequence[Any]) -> Vector:
        """The tape's, with these arguments in place."""
        if len(args) != len(self._shapes):
            raise TypeError(
                f"the function was traced with {len(self._shapes)} args, but is given {len(args)}"
            )
        if not args:
            return self._tape.leaves
        leaves, place = self._tape.leaves.copy(), self._n
        for k, (arg, shape) in enumerate(zip(args, self._shapes, strict=True)):
            if shape is None:
                self._require_constant(k, arg)
            elif arg is not None:
                if type(arg) is float and not shape:
                    leaves[place], place = arg, place + 1
                    continue
                if np.shape(arg) != shape or np.iscomplexobj(arg):
                    raise ValueError(
                        f"args[{k}] was traced as floats of shape {shape}, but is {arg!r:.80}"
                    )
                leaves[place : place + math.prod(shape)] = np.ravel(arg)
            place += 0 if shape is None else math.prod(shape)
        return leaves

    def _require_constant(self, k: int, arg: object) -> None:
        if not _is_same(arg, self._constants[k]):
            raise ValueError(
                f"args[{k}] was traced as the constant {self._constants[k]!r:.80}. Only floats and "
                "arrays of floats may change without a new trace."
            )


def _is_same(a: Any, b: Any) -> bool:
    if a is b:
        return True
    if isinstance(a, dict) and isinstance(b, dict):
        return a.keys() == b.keys() and all(_is_same(a[key], b[key]) for key in a)
    if isinstance(a, list | tuple) and isinstance(b, list | tuple):
        return len(a) == len(b) and all(map(_is_same, a, b))
    if hasattr(a, "nnz") and hasattr(b, "nnz"):
        return bool(a.shape == b.shape and (a != b).nnz == 0)
    if hasattr(a, "__dict__") and type(a) is type(b) and not hasattr(a, "__array__"):
        return getattr(a, "__code__", 0) == getattr(b, "__code__", 0) and _is_same(vars(a), vars(b))
    return bool(np.array_equal(a, b))


def record(
    fun: Callable[..., Any], x: Vector, args: Sequence[Any], in_complex: bool = False
) -> Traced:
    """Trace a function, and check the recording against it. In complex, no arg is an input."""
    is_input = [_is_input(arg) and not in_complex for arg in args]
    shapes = [x.shape, *(np.shape(a) if i else None for a, i in zip(args, is_input, strict=True))]
    is_vector = False
    try:
        (tape := (tracer := Tracer(fun, [x, *args], shapes)).tape())
    except TypeError as error:
        if x.shape or not isinstance(error.__cause__, IndexError | TypeError):
            raise
        is_vector = True  # SciPy turns a scalar start into a vector, so its users write x[0]
        try:
            tape = (tracer := Tracer(fun, [x, *args], [(1,), *shapes[1:]])).tape()
        except TypeError:
            raise error from error.__cause__
    if tape.leaves.dtype.kind == "c" and not tape.leaves.imag.any():
        tape = tape._replace(leaves=tape.leaves.real.copy())
    if (tape.leaves.dtype.kind == "c" and not in_complex) or (
        in_complex and tracer.recorder.is_taken_as_real
    ):
        raise untraceable(fun, "it has complex numbers, whose two parts must be written out")
    constants = [
        None if shape is not None else _kept(arg)
        for arg, shape in zip(args, shapes[1:], strict=True)
    ]
    traced = Traced(tape, shapes, constants, tracer.shape or ())
    if tape.leaves.dtype.kind != "c":
        with np.errstate(all="ignore"):
            _check(traced, fun, x.reshape(1) if is_vector else x, args)
    return traced


def _is_input(arg: object) -> bool:
    return isinstance(arg, float | np.floating) or (
        type(arg) is np.ndarray and arg.dtype.kind == "f"
    )


def _kept(arg: Any) -> object:
    """A copy, so that a later change to the user's own is noticed."""
    try:
        twin = copy.deepcopy(arg)
    except Exception:
        return arg
    return twin if _is_same(twin, arg) else arg


def _check(traced: Traced, fun: Callable[..., Any], x: Vector, args: Sequence[Any]) -> None:
    """At the sample and at points around it, with other values of the floats among `args` too."""
    for size, seed in _CHECKS:
        point = x + size * np.where(x == 0, 1, x) * generic_vector(x.size, seed).reshape(x.shape)
        moved = [
            arg if shape is None else arg * (1 + size / 8)
            for arg, shape in zip(args, traced._shapes, strict=True)
        ]
        compiled, flat = traced._compiled(moved), np.array(point, float).reshape(-1)
        ours = compiled.value(flat)
        try:
            raw = fun(np.array(point), *moved)
            theirs = np.asarray(np.nan if raw is None else raw, complex).reshape(-1)
        except Exception:
            if size == 0 and np.isfinite(ours).all():
                raise
            continue
        theirs = np.where(theirs.imag == 0, theirs.real, np.nan)
        if not (np.isfinite(theirs).all() or np.isfinite(ours).all()):
            continue
        allowed = 1e3 * compiled.program.error_bounds(flat) + 1e-13 * np.abs(ours) + 1e-300
        if theirs.size != ours.size or not (np.abs(theirs - ours) <= allowed).all():
            raise untraceable(
                fun,
                f"its value at x = {np.array2string(flat, threshold=8)} is {theirs}, but the "
                f"recording's is {ours}. It may be random, keep a state, or test its input's type",
            )
