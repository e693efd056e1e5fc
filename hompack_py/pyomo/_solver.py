"""The solver that Pyomo's classic factory makes."""

import shlex
from collections.abc import Mapping
from contextlib import suppress
from enum import IntEnum
from importlib import import_module
from operator import attrgetter
from typing import Any, Self

try:
    from pyomo.common.collections import Bunch
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        "hompack_py.pyomo needs Pyomo: pip install pyomo", name=error.name
    ) from error
from pyomo.common import enums
from pyomo.common.config import ConfigDict
from pyomo.core.base.label import NumericLabeler
from pyomo.core.base.PyomoModel import ModelSolutions
from pyomo.core.base.suffix import active_import_suffix_generator
from pyomo.core.expr.symbol_map import SymbolMap
from pyomo.opt import (
    Solution,
    SolutionStatus,
    SolverFactory,
    SolverResults,
    SolverStatus,
    TerminationCondition,
)

from hompack_py._results.status import Status
from hompack_py.pyomo._run import VERSION, Run, run

_ENDINGS = {
    Status.SUCCESS: TerminationCondition.optimal,
    Status.INFEASIBLE: TerminationCondition.infeasible,
    Status.MAX_TIME: TerminationCondition.maxTimeLimit,
    Status.MAX_NFEV: TerminationCondition.maxEvaluations,
}
#: Arguments of `solve` about files, which are not written here.
_ABOUT_FILES = frozenset(
    """column_order export_defined_variables export_nonlinear_variables file_determinism
    include_all_variable_bounds linear_presolve output_fixed_variable_bounds row_order
    show_section_timing skip_trivial_constraints solnfile solver_io""".split()  # noqa: SIM905
)


class _APIVersion(IntEnum):
    """Stands for Pyomo's own, in releases that lack it."""

    V1 = 10


@SolverFactory.register("hompack", doc="Square systems and complementarity problems, in process")
class HompackSolver:
    """Solves a Pyomo model in this process, and changes nothing in it but the variables' values.

    Parameters
    ----------
    options : mapping, optional
        Those of ``hompack-ampl``, for every solve. They are kept in the attribute `options`.
    writer_config : mapping, optional
        As IDAES passes it, and kept in ``config.writer_config``. Only ``scale_model=False`` has an
        effect: `scaling_factor` suffixes are then ignored.
    """

    name = "hompack"

    def __init__(
        self,
        options: Mapping[str, object] | None = None,
        *,
        solver_options: Mapping[str, object] | None = None,
        writer_config: Mapping[str, object] | None = None,
        **_: object,
    ) -> None:
        self.options = Bunch(**{**(solver_options or {}), **(options or {})})
        self.config = ConfigDict()
        self.config.declare("writer_config", ConfigDict(implicit=True))
        self.config.writer_config.set_value(writer_config)

    @classmethod
    def api_version(cls) -> Any:
        return getattr(enums, "SolverAPIVersion", _APIVersion).V1

    def default_variable_value(self) -> None:
        return None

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
        return VERSION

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
        solver_options: Mapping[str, object] | None = None,
        writer_config: Mapping[str, object] | None = None,
        **about_files: object,
    ) -> Any:
        """Solve a model or a block, from its variables' values.

        Parameters
        ----------
        model : Block
        tee : bool
            Print the log.
        options, solver_options, writer_config : mapping, optional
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
        report_timing : bool
            Print the seconds taken.
        symbolic_solver_labels, keepfiles, warmstart, suffixes, **about_files
            Accepted as by other solvers, to no effect. Imported duals are all 0.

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
        if unknown := sorted(about_files.keys() - _ABOUT_FILES):
            raise TypeError(f"solve() got an unexpected keyword argument {unknown[0]!r}")
        given = {**self.options, **(solver_options or {}), **(options or {})}
        own = {"max_time": timelimit, "logfile": logfile}
        writer = {**self.config.writer_config.value(), **(writer_config or {})}
        settings = [*given.items(), *_parsed(options_string).items(), *own.items()]
        done = run(model, settings, bool(writer.get("scale_model", True)))
        if tee and done.prints:
            print(done.log)
        if report_timing:
            print(f"{done.seconds:12.2f} seconds required for solver")

        results = _results(done)
        if done.values or done.status is Status.SUCCESS:
            has_duals = "dual" in dict(active_import_suffix_generator(model))
            label = NumericLabeler("x") if load_solutions else attrgetter("name")  # names are slow
            _attach(results, done, has_duals, label)
        if not hasattr(model, "solutions"):  # as on any block that a solver has seen
            model.solutions = ModelSolutions(model)
        if load_solutions:
            model.solutions.load_from(results)
            results.solution.clear()
        return results


def _parsed(words: str) -> dict[str, object]:
    return {name: value for name, _, value in (word.partition("=") for word in shlex.split(words))}


def _results(done: Run) -> Any:
    results = SolverResults()
    solver, problem = results.solver, results.problem
    solver.name, solver.message, solver.time = "hompack", done.message, done.seconds
    solver.status = SolverStatus.ok if done.status is Status.SUCCESS else SolverStatus.warning
    gave_up = TerminationCondition.maxIterations
    if done.result is None:
        gave_up = TerminationCondition.invalidProblem
    else:
        problem.number_of_variables = len(done.values)
        problem.number_of_constraints = done.result.fun.size
    solver.termination_condition = _ENDINGS.get(done.status, gave_up)
    return results


def _attach(results: Any, done: Run, has_duals: bool, label: Any) -> None:
    solution, symbols = Solution(), SymbolMap()
    is_solved = done.status is Status.SUCCESS
    solution.status = SolutionStatus.optimal if is_solved else SolutionStatus.stoppedByLimit
    for variable, value in done.values:
        solution.variable[symbols.getSymbol(variable, label)] = {"Value": value}
    for constraint in done.constraints * has_duals:  # there is no objective to trade against
        solution.constraint[symbols.getSymbol(constraint, label)] = {"Dual": 0.0}
    results.solution.insert(solution)
    results._smap = symbols


with suppress(ImportError):  # the newer interface took its present form in Pyomo 6.11
    import_module("hompack_py.pyomo._contrib")
