"""A recorded function, which stands in for the user's own."""

import math
from collections.abc import Callable, Sequence
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from hompack_py._core import native
from hompack_py._core.types import Dense, Matrix, Vector
from hompack_py._expressions.arguments import fingerprint, is_input
from hompack_py._expressions.audit import Audit, sides_of
from hompack_py._expressions.tape import Compiled, Tape
from hompack_py._expressions.tracer import Tracer, untraceable
from hompack_py._results.public import public

Shape: TypeAlias = tuple[int, ...]
#: What is solved for: x; x in x − f(x); the first argument and then x; x and then that argument.
Unknowns: TypeAlias = Literal["x", "fixed point", "p, x", "x, p"]

#: In place of an argument that the solver will set.
UNSET = ...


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

    _audit: Audit | None = None
    _minds_types = False

    def __init__(
        self,
        tape: Tape,
        shapes: Sequence[Shape | None],
        constants: Sequence[tuple[str, object] | None],
        value_shape: Shape,
    ) -> None:
        self._tape, self._shapes = tape, tuple(shapes[1:])
        self._fingerprints = tuple(constants)  # each with a description, if it is to be checked
        self.shape, self.value_shape, self.operations = (
            shapes[0] or (),
            value_shape,
            len(tape.nodes),
        )
        self._n = math.prod(self.shape)
        self._sweeps: dict[Unknowns, tuple[native.Sweeps, tuple[int, int]]] = {}

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_tape": tuple(self._tape), "_sweeps": {}, "_audit": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _tape=Tape(*state["_tape"]))
        if "_constants" in state:  # format 3 kept the arguments themselves
            self._fingerprints = tuple(map(_described, vars(self).pop("_constants")))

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
        args = args if unknowns in ("x", "fixed point") else (UNSET, *args[1:])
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
            elif type(arg) is float and not shape:
                leaves[place], place = arg, place + 1
            else:
                size = math.prod(shape)
                if arg is not UNSET:
                    leaves[place : place + size] = self._floats(k, arg, shape)
                place += size
        return leaves

    def _floats(self, k: int, arg: Any, shape: Shape) -> Any:
        entries = np.asarray(arg)
        is_alike = is_input(arg) or not (self._minds_types or np.ma.is_masked(arg))
        if entries.shape != shape or entries.dtype.kind not in "fiub" or not is_alike:
            raise ValueError(f"args[{k}] was traced as floats of shape {shape}, but is {arg!r:.80}")
        return entries.reshape(-1)

    def _require_constant(self, k: int, arg: object) -> None:
        if (kept := self._fingerprints[k]) is not None:
            try:
                is_same = fingerprint(arg, self._minds_types) == kept[1]
            except TypeError:
                is_same = False
            if not is_same:
                raise ValueError(
                    f"args[{k}] was traced as the constant {kept[0]}, but is now another, or has "
                    "changed. Only floats and arrays of floats may change without a new trace."
                )

    def _confirm(self, args: Sequence[Any], box: Dense, roots: Dense) -> None:
        """Before a claim about a box, compare with the function there, if that is still at hand."""
        if self._audit is not None:
            with np.errstate(all="ignore"):
                inputs = self._leaves(args)[self._n : self._tape.inputs]
                self._audit.check_box(box, roots, inputs, args)
            # Those calls may have changed a counter or a workspace among the arguments.
            self._fingerprints = tuple(
                kept and (kept[0], fingerprint(arg, self._minds_types))
                for kept, arg in zip(self._fingerprints, args, strict=True)
            )


def _described(arg: object, minds_types: bool = False) -> tuple[str, object]:
    return f"{arg!r:.80}", fingerprint(arg, minds_types)


def record(
    fun: Callable[..., Any],
    x: Vector,
    args: Sequence[Any],
    in_complex: bool = False,
    is_kept: bool = False,
) -> Traced:
    """Trace a function, and check the recording against it. In complex, no arg is an input.

    Unless it `is_kept`, it will only ever be given these `args`.
    """
    shapes = [x.shape, *(np.shape(a) if is_input(a) and not in_complex else None for a in args)]
    called = shapes
    try:
        outputs = (tracer := Tracer(fun, [x, *args], shapes, in_complex)).outputs()
    except TypeError as error:
        if x.shape or not isinstance(error.__cause__, IndexError | TypeError):
            raise
        called = [
            (1,),
            *shapes[1:],
        ]  # SciPy turns a scalar start into a vector, so users write x[0]
        try:
            outputs = (tracer := Tracer(fun, [x, *args], called, in_complex)).outputs()
        except TypeError:
            raise error from error.__cause__
    whole = tracer.tape([*outputs, *(name for path in tracer.paths for name, _ in path)])
    if whole.leaves.dtype.kind == "c" and not whole.leaves.imag.any():
        whole = whole._replace(leaves=whole.leaves.real.copy())
    is_complex = whole.leaves.dtype.kind == "c"
    if tracer.is_taken_as_real if in_complex else is_complex:
        raise untraceable(fun, "it has complex numbers, whose two parts must be written out")
    tape = whole
    if whole.outputs.size > len(outputs):
        tape = whole._replace(outputs=whole.outputs[: len(outputs)]).pruned()
    traced = Traced(tape, shapes, [None] * len(args), tracer.shape or ())
    if not is_complex:
        traced._audit = Audit(fun, called, tape, sides_of(whole, len(outputs), tracer.paths))
        sample = np.append(x, traced._leaves(args)[x.size : tape.inputs])
        with np.errstate(all="ignore"):
            traced._audit.check_everywhere(sample, args, tracer.catches)
    if is_kept:
        traced._minds_types = tracer.tests_types
        traced._fingerprints = tuple(
            None if shape is not None else _comparable(fun, k, arg, tracer.tests_types)
            for k, (arg, shape) in enumerate(zip(args, shapes[1:], strict=True))
        )
    return traced


def _comparable(fun: object, k: int, arg: object, minds_types: bool) -> tuple[str, object]:
    try:
        return _described(arg, minds_types)
    except TypeError as error:
        reason = f"a change to args[{k}] could not be noticed, since {error}. Close over it instead"
        raise untraceable(fun, reason) from None
