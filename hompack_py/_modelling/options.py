"""A solver's options by name, as PATH's users know them and as `solve` does."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from hompack_py._calling.options import RestartOptions, checked
from hompack_py._results.result import Iterate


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
    "max_nfev": ("max_nfev", _count, "the most evaluations of the rows"),
    "max_steps": ("max_steps", _count, "the most steps on one curve"),
    "max_time": ("max_time", float, "the most seconds"),
    "method": ("method", _method, "auto, local or nfph"),
    "optfile": ("optfile", str, "a file of further options, one to a line"),
    "output": ("output", _switch, "no: print no log"),
    "restart_limit": ("restarts", _count, "the same as restarts"),
    "restarts": ("restarts", _count, "the number of restarts"),
    "time_limit": ("max_time", float, "the same as max_time"),
    "tol": ("tol", float, "the residual to reach (1e-8)"),
    "wantsol": ("wantsol", _count, "1: write the .sol file without -AMPL"),
}
#: PATH's options that tune methods of its own. So does any that begins with output_.
IGNORED = frozenset(
    """crash_iteration_limit crash_merit_function crash_method crash_minimum_dimension
    crash_nbchange_limit crash_perturb crash_searchtype cumulative_iteration_limit
    factorization_library_name factorization_method gradient_searchtype gradient_step_limit
    interrupt_limit lemke_rank_deficiency_iterations lemke_start lemke_start_type merit_function
    minor_iteration_limit nms nms_initial_reference_factor nms_maximum_watchdogs nms_memory_size
    nms_mstep_frequency nms_searchtype preprocess proximal_perturbation return_best_point sideineq
    sqwarn statusfile""".split()  # noqa: SIM905
)


@dataclass
class Settings:
    values: dict[str, Any] = field(default_factory=dict)
    ignored: list[str] = field(default_factory=list)

    def set(self, name: str, value: object) -> None:
        name = name.lower()
        if name in IGNORED or name.startswith("output_"):
            self.ignored += [name] * (name not in self.ignored)
            return
        if name not in HONOURED:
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

    def notes(self) -> list[str]:
        ignored = ", ".join(self.ignored)
        return [f"Ignored, since they tune PATH's own methods: {ignored}."] if ignored else []

    def for_solve(self) -> dict[str, Any]:
        """The keyword arguments of `AlgebraicModel.solve`."""

        def stop_at_the_limit(iterate: Iterate) -> None:
            if iterate.nit >= self.values["iterations"]:
                raise StopIteration

        names = (*RestartOptions.__annotations__, "method")
        options = {name: self.values[name] for name in names if name in self.values}
        return options | ({"callback": stop_at_the_limit} if "iterations" in self.values else {})
