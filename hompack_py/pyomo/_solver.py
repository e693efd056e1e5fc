"""The solver that Pyomo's factory makes."""

import shlex
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

try:
    from pyomo.common.collections import Bunch
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        "hompack_py.pyomo needs Pyomo: pip install pyomo", name=error.name
    ) from error
from pyomo.core.expr.symbol_map import SymbolMap
from pyomo.opt import (
    Solution,
    SolutionStatus,
    SolverFactory,
    SolverResults,
    SolverStatus,
    TerminationCondition,
)

from hompack_py._modelling.model import summary
from hompack_py._modelling.options import Settings
from hompack_py._modelling.refusal import Refusal, UnsupportedModel
from hompack_py._results.result import Result
from hompack_py._results.status import Status
from hompack_py._version import __version__
from hompack_py.pyomo._conditions import Translation

_ENDINGS = {
    Status.SUCCESS: TerminationCondition.optimal,
    Status.INFEASIBLE: TerminationCondition.infeasible,
    Status.MAX_TIME: TerminationCondition.maxTimeLimit,
    Status.MAX_NFEV: TerminationCondition.maxEvaluations,
}
_FAILURES = {
    Refusal.CROSSED_BOUNDS: TerminationCondition.infeasible,
    Refusal.UNDEFINED: TerminationCondition.invalidProblem,
}


@SolverFactory.register("hompack", doc="Square systems and complementarity problems, in process")
class HompackSolver:
    """Solves a Pyomo model in this process, and changes nothing in it but the variables' values.

    Parameters
    ----------
    options : mapping, optional
        Those of ``hompack-ampl``, for every solve. They are kept in the attribute `options`.
    """

    name = "hompack"

    def __init__(self, options: Mapping[str, object] | None = None, **_: object) -> None:
        self.options = Bunch(**(options or {}))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        pass

    def available(self, exception_flag: bool = False) -> bool:
        return True

    def license_is_valid(self) -> bool:
        return True

    def has_capability(self, cap: str) -> bool:
        return cap in ("linear", "quadratic_constraint")

    def set_options(self, istr: str) -> None:
        self.options.update(_parsed(istr))

    def warm_start_capable(self) -> bool:
        return True

    def version(self) -> tuple[int, ...]:
        return tuple(map(int, __version__.split(".")[:3]))

    def solve(
        self,
        model: Any,
        *,
        tee: bool = False,
        options: Mapping[str, object] | None = None,
        timelimit: float | None = None,
        load_solutions: bool = True,
        logfile: str | None = None,
        symbolic_solver_labels: bool = True,
        keepfiles: bool = False,
        warmstart: bool = True,
        report_timing: bool = False,
        options_string: str = "",
        suffixes: object = (),
        file_determinism: object = None,
        skip_trivial_constraints: bool = True,
    ) -> Any:
        """Solve a model or a block, from its variables' values.

        Parameters
        ----------
        model : Block
        tee : bool
            Print the log.
        options : mapping, optional
            For this solve only.
        timelimit : float, optional
            The most seconds.
        load_solutions : bool
            Give the variables the solution, or after a failure the best point. If False, the
            results hold it for ``model.solutions.load_from``.
        logfile : str, optional
            Write the log to this file.
        options_string : str
            Further options for this solve, as in ``"tol=1e-6 restarts=0"``.
        symbolic_solver_labels, keepfiles, warmstart, report_timing
            Accepted as by other solvers, to no effect.
        suffixes, file_determinism, skip_trivial_constraints
            The same.

        Returns
        -------
        SolverResults
            A failure has the status "warning", and a message that names components.

        Raises
        ------
        ValueError
            For an unknown option, or a model with an objective, integer variables, side
            inequalities, or complementarity conditions that do not make it square.
        """
        began, settings = time.monotonic(), Settings()
        own = {"max_time": timelimit, "logfile": logfile}
        given = _parsed(options_string) | dict(options or {})
        for name, value in [*self.options.items(), *given.items(), *own.items()]:
            if value is not None:
                settings.set(name, value)
        try:
            translation = Translation(model)
            result = translation.model.solve(**settings.for_solve())
        except UnsupportedModel as error:
            if error.refusal not in _FAILURES:
                raise
            return _unbegun(error)

        log = "\n".join([*settings.notes(), f"hompack-py {__version__}: {summary(result)}"])
        if tee and settings.values.get("output", True):
            print(log)
        if "logfile" in settings.values:
            Path(settings.values["logfile"]).write_text(log + "\n", encoding="utf-8")
        results = _results(result, time.monotonic() - began)
        values = [
            (v, x)
            for v, x in zip(translation.variables, result.x.tolist(), strict=True)
            if v is not None
        ]
        if load_solutions:
            for variable, value in values:
                variable.set_value(value, skip_validation=True)
        else:
            _attach(results, values, result.success)
        return results


def _parsed(words: str) -> dict[str, object]:
    return {name: value for name, _, value in (word.partition("=") for word in shlex.split(words))}


def _unbegun(error: UnsupportedModel) -> Any:
    results = SolverResults()
    solver = results.solver
    solver.name, solver.message, solver.status = "hompack", str(error), SolverStatus.warning
    solver.termination_condition = _FAILURES[error.refusal]
    return results


def _results(result: Result, seconds: float) -> Any:
    results = SolverResults()
    results.problem.number_of_variables, results.problem.number_of_constraints = (
        result.x.size,
        result.fun.size,
    )
    solver = results.solver
    solver.name, solver.message, solver.time = "hompack", result.message, seconds
    solver.status = SolverStatus.ok if result.success else SolverStatus.warning
    solver.termination_condition = _ENDINGS.get(result.status, TerminationCondition.maxIterations)
    return results


def _attach(results: Any, values: list[tuple[Any, float]], success: bool) -> None:
    solution, symbols = Solution(), SymbolMap()
    solution.status = SolutionStatus.optimal if success else SolutionStatus.stoppedByLimit
    for variable, value in values:
        symbols.addSymbol(variable, variable.name)
        solution.variable[variable.name] = {"Value": value}
    results.solution.insert(solution)
    results._smap = symbols
