"""A solver's options by name, as the users of PATH and Ipopt know them, and as `solve` does."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from hompack_py._calling.options import DEFAULTS, RestartOptions, checked
from hompack_py._modelling.model import AlgebraicModel
from hompack_py._plans.messages import STOPPED_BY_CALLBACK
from hompack_py._results.result import Iterate, Result


def _count(value: object) -> int:
    if not (number := float(str(value))).is_integer() or number < 0:
        raise ValueError
    return int(number)


def _switch(value: object) -> bool:
    words = ("no", "0", "false", "off", "yes", "1", "true", "on")
    return words.index(str(value).lower()) >= len(words) // 2


def _method(value: object) -> str:
    return ("auto", "local", "nfph")[("auto", "local", "nfph").index(str(value))]


#: The name of each option, with what it sets, how it is read, and what it means.
HONOURED: dict[str, tuple[str, Callable[[Any], object], str]] = {
    "convergence_tolerance": ("tol", float, "the same as tol"),
    "logfile": ("logfile", str, "a file to which to write the log as well"),
    "major_iteration_limit": ("iterations", _count, "the most steps, of all methods together"),
    "max_cpu_time": ("max_time", float, "the same as max_time"),
    "max_iter": ("iterations", _count, "the same as major_iteration_limit"),
    "max_nfev": ("max_nfev", _count, "the most evaluations of the rows"),
    "max_steps": ("max_steps", _count, "the most steps on one curve"),
    "max_time": ("max_time", float, "the most seconds"),
    "max_wall_time": ("max_time", float, "the same as max_time"),
    "method": ("method", _method, "auto, local or nfph"),
    "objno": ("objno", _count, "0: ignore the objectives of an .nl file"),
    "optfile": ("optfile", str, "a file of further options, one to a line"),
    "outlev": ("output", _count, "0: print no log"),
    "output": ("output", _switch, "no: print no log"),
    "print_level": ("output", _count, "the same as outlev"),
    "restart_limit": ("restarts", _count, "the same as restarts"),
    "restarts": ("restarts", _count, "the number of restarts"),
    "time_limit": ("max_time", float, "the same as max_time"),
    "timing": ("timing", _count, "1: report the seconds taken"),
    "tol": ("tol", float, "the residual to reach (1e-8)"),
    "wantsol": ("wantsol", _count, "a sum of 1: write the .sol file, 2: print x, 8: print no log"),
}
#: Options that tune another solver's own methods. So do PATH's that begin with output_.
IGNORED = {
    "PATH": frozenset(
        """crash_iteration_limit crash_merit_function crash_method crash_minimum_dimension
        crash_nbchange_limit crash_perturb crash_searchtype cumulative_iteration_limit
        factorization_library_name factorization_method gradient_searchtype gradient_step_limit
        interrupt_limit lemke_rank_deficiency_iterations lemke_start lemke_start_type
        merit_function minor_iteration_limit nms nms_initial_reference_factor nms_maximum_watchdogs
        nms_memory_size nms_mstep_frequency nms_searchtype output_* preprocess
        proximal_perturbation return_best_point sideineq sqwarn statusfile""".split()  # noqa: SIM905
    ),
    "Ipopt": frozenset(
        """acceptable_* bound_* check_derivatives_for_naninf compl_inf_tol constr_viol_tol
        dual_inf_tol expect_infeasible_problem file_print_level halt_on_ampl_error hessian_*
        honor_original_bounds least_square_init_* linear_* ma27_* ma57_* ma77_* ma86_* ma97_* mu_*
        mumps_* nlp_scaling_* obj_scaling_factor print_* resto_* sb slack_bound_* start_with_resto
        warm_start_*""".split()  # noqa: SIM905
    ),
}


@dataclass
class Settings:
    values: dict[str, Any] = field(default_factory=dict)
    ignored: dict[str, str] = field(default_factory=dict)  #: with the solver whose each is

    def set(self, name: str, value: object) -> None:
        if (name := name.lower()) not in HONOURED:
            for solver, patterns in IGNORED.items():
                if any(fnmatchcase(name, pattern) for pattern in patterns):
                    self.ignored[name] = solver
                    return
            raise ValueError(f"there is no option {name!a}; hompack-ampl -= lists them")
        target, read, meaning = HONOURED[name]
        try:
            self.values[target] = read(value)
            checked({k: v for k, v in self.values.items() if k in RestartOptions.__annotations__})
        except (ValueError, TypeError):
            raise ValueError(f"option {name} ({meaning}) cannot be {value!a}") from None
        if target == "optfile":
            self._read_file(self.values.pop(target))

    def _read_file(self, path: str) -> None:
        with open(path, encoding="utf-8-sig", errors="replace") as lines:
            for line in lines:
                words = line.replace("=", " ").replace(";", " ").split(maxsplit=1)
                if words and words[0][0] not in "*#" and words[0].lower() != "optfile":
                    self.set(words[0], "".join(words[1:]).strip())

    def shown(self, name: str) -> str:
        """An option with its value, as ``name=?`` asks."""
        if (name := name.lower()) not in HONOURED:
            self.set(name, "?")
            return f"{name} is ignored"
        defaults: dict[str, Any] = {**DEFAULTS, "method": "auto", "output": 1}
        value = (defaults | self.values).get(HONOURED[name][0])
        return f"{name} is not set" if value is None else f"{name}={value}"

    def solve(self, model: AlgebraicModel) -> Result:
        limit = self.values.get("iterations")

        def stop_at_the_limit(iterate: Iterate) -> None:
            if limit is not None and iterate.nit >= limit:
                raise StopIteration

        names = (*RestartOptions.__annotations__, "method")
        options = {name: self.values[name] for name in names if name in self.values}
        result = model.solve(**options, callback=None if limit is None else stop_at_the_limit)
        reached = f"The limit of {limit} steps (major_iteration_limit, or max_iter) was reached."
        return replace(result, message=result.message.replace(STOPPED_BY_CALLBACK, reached))

    def log(self, text: str, seconds: float) -> str:
        """The text with the notes that belong to it. It is also written to any log file."""
        lines = [
            f"Ignored, since they tune {solver}'s own methods: {', '.join(names)}."
            for solver in IGNORED
            if (names := [name for name, owner in self.ignored.items() if owner == solver])
        ]
        timing = [f"It took {seconds:.3g} seconds."] * bool(self.values.get("timing"))
        log = "\n".join([*lines, text, *timing])
        if "logfile" in self.values:
            Path(self.values["logfile"]).write_text(log + "\n", encoding="utf-8")
        return log

    @property
    def prints(self) -> bool:
        return bool(self.values.get("output", True))
