"""The options that solvers share, each declared once with its default, its check and its text."""

import inspect
import textwrap
from collections.abc import Callable, Mapping
from functools import partial
from typing import Annotated, Any, NamedTuple, TypedDict, TypeVar, cast, get_args

from numpy.typing import ArrayLike

from hompack_py._calling.inputs import require_choice, require_count, require_number
from hompack_py._core.types import Backend, ErrorTypes
from hompack_py._results.result import Iterate

_Solver = TypeVar("_Solver", bound=Callable[..., Any])


class Option(NamedTuple):
    default: object
    kind: str
    text: str
    check: Callable[..., None] | None = None


def _require_callable(value: object, name: str) -> None:
    if not callable(value):
        raise TypeError(f"{name} must be callable, not {value!r:.80}")


def _require_errors(value: object, name: str) -> None:
    for kind in value if isinstance(value, tuple) else (value,):
        if not (isinstance(kind, type) and issubclass(kind, Exception)):
            raise TypeError(f"{name} must be a tuple of exception classes, not {value!r}")


class _Accuracy(TypedDict, total=False):
    tol: Annotated[
        float | None,
        Option(
            1e-8,
            "float",
            "Success needs a residual within this, or as small as rounding allows, and an x known "
            "to about a hundredth of this in each entry's own scale.",
            partial(require_number, zero=True),
        ),
    ]
    x_scale: Annotated[
        ArrayLike | None,
        Option(
            None,
            "float or array_like",
            "The size below which each unknown counts as small. By default each has its own size, "
            "however small that is.",
        ),
    ]


class _Calls(TypedDict, total=False):
    diff_step: Annotated[
        float | None,
        Option(
            None,
            "float",
            "The step of differences, relative to each unknown's scale. By default it suits the "
            "function's noise.",
            require_number,
        ),
    ]
    domain_errors: Annotated[
        ErrorTypes,
        Option(
            (ArithmeticError, ValueError),
            "exception class or tuple of them",
            "What `fun` and `jac` raise to mean outside the domain. At `x0`, all propagate.",
            _require_errors,
        ),
    ]


class _Pattern(TypedDict, total=False):
    jac_sparsity: Annotated[
        object,
        Option(
            None,
            "array_like or sparse matrix",
            "Where the Jacobian may be nonzero. Differences are then sparse, and cost one call for "
            "each group of columns that share no row.",
        ),
    ]


class _Run(_Accuracy, total=False):
    callback: Annotated[
        Callable[[Iterate], object] | None,
        Option(
            None,
            "callable",
            "Called with an `Iterate` after each step. Raising StopIteration ends the solve.",
            _require_callable,
        ),
    ]
    progress: Annotated[bool, Option(False, "bool", "Show a progress bar.")]
    max_nfev: Annotated[int | None, Option(None, "int", "The most calls of `fun`.", require_count)]
    max_time: Annotated[
        float | None,
        Option(
            None,
            "float",
            "The most seconds. A call of `fun`, or a factorisation, that has begun is finished.",
            partial(require_number, zero=True, inf=True),
        ),
    ]
    max_steps: Annotated[
        int | None,
        Option(
            None,
            "int",
            'The most steps on one curve. By default 10,000, though "auto" gives most fewer.',
            require_count,
        ),
    ]


class _Curve(_Run, total=False):
    arc_tol: Annotated[
        float | None,
        Option(
            None,
            "float",
            "The last correction of a step along a curve is within this, relative to x. By default "
            '1e-6, or 1e-4 in "auto", or 1e-3 for complementarity.',
            require_number,
        ),
    ]
    backend: Annotated[
        Backend,
        Option(
            "fortran",
            '{"fortran", "python"}',
            "The compiled tracker, or its NumPy twin.",
            partial(require_choice, choices=get_args(Backend)),
        ),
    ]


class _Path(TypedDict, total=False):
    keep_path: Annotated[
        bool, Option(True, "bool", "If False, no curve is stored, and the result's `path` is None.")
    ]


class _Restarts(TypedDict, total=False):
    restarts: Annotated[
        int | None,
        Option(
            None,
            "int",
            'The number of restarts in "auto". By default up to 32, or 8 above 100 unknowns, or 0 '
            "above 1,000, and fewer if they keep ending at one point.",
            partial(require_count, minimum=0),
        ),
    ]


class _Preconditioner(TypedDict, total=False):
    preconditioner: Annotated[
        Any,
        Option(
            None,
            "LinearOperator, matrix or callable",
            "An approximate inverse of the Jacobian, or a function of x that returns one. With it, "
            "Newton-Krylov is tried first.",
        ),
    ]


class PointOptions(_Accuracy, _Calls, _Pattern, total=False):
    """For work at one point."""


class MotionOptions(_Run, _Calls, _Pattern, total=False):
    """For an integration in time."""


class BranchOptions(_Curve, _Calls, _Pattern, total=False):
    """For a curve that is itself the answer."""


class FunctionOptions(BranchOptions, _Path, total=False):
    """For one curve to a solution."""


class RestartOptions(_Curve, _Path, _Restarts, total=False):
    """For a search with a function of our own making."""


class BatchOptions(_Curve, _Calls, _Restarts, total=False):
    """For many small systems."""


class Options(FunctionOptions, RestartOptions, total=False):
    """For a search with the user's function."""


class EquationOptions(Options, _Preconditioner, total=False):
    """For `root` and `fixed_point`."""


_DECLARED: dict[str, Option] = {
    n: get_args(a)[1] for n, a in EquationOptions.__annotations__.items()
}
DEFAULTS = cast(Options, {name: option.default for name, option in _DECLARED.items()})


def checked(given: Mapping[str, object], allowed: type = Options) -> Options:
    """All the options, with the default for any that is left out or None."""
    options: Any = DEFAULTS.copy()
    for name, value in given.items():
        if name not in allowed.__annotations__:
            raise TypeError(f"unexpected keyword argument {name!r}")
        if value is not None:
            if (check := _DECLARED[name].check) is not None:
                check(value, name=name)
            options[name] = value
    return cast(Options, options)


def lists_options(allowed: type) -> Callable[[_Solver], _Solver]:
    """Spell out a solver's `**options` in its signature, and in place of {options} in its text."""

    def decorate(solver: Any) -> Any:
        signature, entries = inspect.signature(solver), []
        *parameters, _ = signature.parameters.values()
        for name in allowed.__annotations__:
            default, kind, text, _check = _DECLARED[name]
            only = inspect.Parameter.KEYWORD_ONLY
            parameters.append(inspect.Parameter(name, only, default=default))
            entries += [f"{name} : {kind}", textwrap.indent(textwrap.fill(text, 88), "    ")]
        bare = [parameter.replace(annotation=parameter.empty) for parameter in parameters]
        solver.__signature__ = inspect.Signature(bare)
        solver.__doc__ = inspect.cleandoc(solver.__doc__ or "").replace(
            "{options}", "\n".join(entries)
        )
        return solver

    return decorate
