"""The solver of Pyomo's newer interface, `pyomo.contrib.solver`."""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

from pyomo.common.collections import ComponentMap
from pyomo.common.config import ConfigDict
from pyomo.contrib.solver.common import util
from pyomo.contrib.solver.common.base import Availability, SolverBase
from pyomo.contrib.solver.common.config import SolverConfig
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import Results, SolutionStatus, TerminationCondition
from pyomo.contrib.solver.common.solution_loader import SolutionLoader
from pyomo.core import Objective, value
from pyomo.core.staleflag import StaleFlagManager

from hompack_py._modelling.refusal import Refusal, UnsupportedModel
from hompack_py._results.status import Status
from hompack_py.pyomo._run import VERSION, Run, run

_ENDINGS = {
    Status.SUCCESS: TerminationCondition.convergenceCriteriaSatisfied,
    Status.INFEASIBLE: TerminationCondition.provenInfeasible,
    Status.MAX_TIME: TerminationCondition.maxTimeLimit,
    Status.MAX_NFEV: TerminationCondition.iterationLimit,
    Status.STOPPED: TerminationCondition.iterationLimit,
}


def _config() -> Any:
    config = SolverConfig()
    config.declare("writer_config", ConfigDict(implicit=True))
    return config


@SolverFactory.register("hompack", "hompack_v2", doc="Square systems, in process")
class Hompack(SolverBase):  # type: ignore[misc]
    """`HompackSolver` with the conventions of ``pyomo.contrib.solver``.

    Its options are in ``config.solver_options``. A failure raises unless
    ``raise_exception_on_nonoptimal_result=False``, and its message is ``extra_info.message``.
    """

    CONFIG = _config()

    def available(self) -> Any:
        return Availability.FullLicense

    def version(self) -> tuple[int, ...]:
        return VERSION

    def solve(self, model: Any, **kwargs: Any) -> Any:
        results, config = Results(), self.config(value=kwargs, preserve_implicit=True)
        results.solver_name, results.solver_version = self.name, VERSION
        results.solver_config, results.timing_info.start_timestamp = config, datetime.now(UTC)
        options = [*config.solver_options.value().items(), ("max_time", config.time_limit)]
        StaleFlagManager.mark_all_as_stale()
        try:
            done = run(model, options, config.writer_config.get("scale_model", True))
            unbegun = done.result is None
            ending = (
                TerminationCondition.error if unbegun else TerminationCondition.locallyInfeasible
            )
        except UnsupportedModel as error:
            if error.refusal is not Refusal.EMPTY:
                raise
            done, ending = Run(Status.NOT_FOUND, str(error)), TerminationCondition.emptyModel
        for stream in config.tee * done.prints:
            print(done.log, file=stream, flush=True)

        results.termination_condition = _ENDINGS.get(done.status, ending)
        results.solver_log, results.timing_info.wall_time = done.log, done.seconds
        results.extra_info.message = done.message
        results.extra_info.iteration_count = done.result.nit if done.result else 0
        results.solution_loader = loader = _Loader(model, done)
        if done.status is Status.SUCCESS:
            results.solution_status = SolutionStatus.optimal
            for objective in model.component_data_objects(Objective, active=True):
                results.incumbent_objective = value(objective, exception=False)  # a constant
        elif config.raise_exception_on_nonoptimal_result:
            failure = util.NoOptimalSolutionError()
            failure.add_note(done.message)
            raise failure
        elif done.values:
            results.solution_status = SolutionStatus.infeasible
        if config.load_solutions:
            loader.load_solution()
        return results


class _Loader(SolutionLoader):  # type: ignore[misc]
    """There is no objective, so duals and reduced costs are 0."""

    def __init__(self, model: Any, done: Run) -> None:
        self._pyomo_model, self._done = model, done

    def get_number_of_solutions(self) -> int:
        return int(self._done.status is Status.SUCCESS or bool(self._done.values))

    def get_vars(self, vars_to_load: Sequence[Any] | None = None) -> Any:
        if not self.get_number_of_solutions():
            raise util.NoSolutionError(self._done.message)
        values = ComponentMap(self._done.values)
        if vars_to_load is None:
            return values
        return ComponentMap((v, values[v]) for v in vars_to_load if v in values)

    def get_duals(self, cons_to_load: Sequence[Any] | None = None) -> dict[Any, float]:
        return dict.fromkeys(self._done.constraints if cons_to_load is None else cons_to_load, 0.0)

    def get_reduced_costs(self, vars_to_load: Sequence[Any] | None = None) -> Any:
        return ComponentMap((variable, 0.0) for variable in self.get_vars(vars_to_load))
