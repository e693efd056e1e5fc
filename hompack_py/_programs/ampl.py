"""`hompack-ampl`: the AMPL solver protocol. STUB.nl comes in, and STUB.sol goes out."""

import os
import re
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

from hompack_py._modelling.model import summary
from hompack_py._modelling.nl import Header, NlFile
from hompack_py._modelling.options import HONOURED, IGNORED, Settings
from hompack_py._modelling.refusal import Refusal, UnsupportedModel
from hompack_py._results.status import Status
from hompack_py._version import __version__

_BANNER = f"hompack-ampl {__version__}"
_USAGE = "usage: hompack-ampl [-v] [-=] [-s] STUB [-AMPL] [key=value ...]"
# Pyomo reads 100 to 199 as solved and raises from 500, so a solve that gives up is a "limit".
_GAVE_UP, _INTERRUPTED = 410, 403
_CODES = {
    Status.SUCCESS: 0,
    Status.INFEASIBLE: 201,
    Status.STOPPED: 400,
    Status.MAX_NFEV: 401,
    Status.MAX_TIME: 402,
}
_REFUSALS = {
    Refusal.CROSSED_BOUNDS: 200,
    Refusal.OTHER: 501,
    Refusal.UNDEFINED: 503,
    Refusal.NOT_SQUARE: 504,
    Refusal.SIDE_INEQUALITIES: 505,
}
_WORD = re.compile(r"""(?:"[^"]*"|'[^']*'|[^\s=])+""")


def main(argv: Sequence[str] | None = None) -> int:
    """Exit with 0 whenever a .sol file has been written, or the model has been solved."""
    words = list(sys.argv[1:] if argv is None else argv)
    flags = {word for word in words if re.fullmatch(r"--?[A-Za-z=?]+", word)}
    words = [word for word in words if word not in flags]
    if flags & {"-v", "--version"}:
        print(_BANNER)
    if "-=" in flags:
        print(*(f"{name:24}{meaning}" for name, (_, _, meaning) in HONOURED.items()), sep="\n")
        print(*(f"{name:36}ignored" for name in sorted({*IGNORED, "output_*"})), sep="\n")
    if not words or flags - {"-v", "--version", "-=", "-s", "-AMPL"}:
        if flags and flags <= {"-v", "--version", "-="}:
            return 0
        print(_USAGE, file=sys.stderr)
        return 0 if flags & {"-?", "-h", "--help"} else 2

    stub = words[0].removesuffix(".nl")
    try:
        Path(f"{stub}.sol").unlink(missing_ok=True)  # it must not be taken for this run's answer
        settings = Settings()
        for name, value in _options(words[1:]):
            settings.set(name, value)
        return _run(stub, settings, bool(flags & {"-s", "-AMPL"}))
    except (OSError, ValueError, MemoryError) as error:
        print(f"hompack-ampl: {error}", file=sys.stderr)
        return 1


def _options(arguments: list[str]) -> Iterator[tuple[str, str]]:
    """Those of the environment, under any name that we may be called by, then the command's."""
    names = ("path", "pathampl", "hompack", "hompack_ampl", "hompack-ampl", Path(sys.argv[0]).stem)
    groups = [_WORD.findall(os.environ.get(f"{name}_options", "")) for name in dict.fromkeys(names)]
    groups.append([word for argument in arguments for word in argument.split("=", 1) if word])
    for words in groups:
        if len(words) % 2:
            raise ValueError(f"each option needs a value, but these are {' '.join(words)!a}")
        yield from zip(words[::2], (word.strip("\"'") for word in words[1::2]), strict=True)


def _run(stub: str, settings: Settings, wants_sol: bool) -> int:
    file = NlFile(Path(f"{stub}.nl"))
    x: list[float] = []
    try:
        result = file.model().solve(**settings.for_solve())
        code, text, x = _CODES.get(result.status, _GAVE_UP), summary(result), result.x.tolist()
        if result.status is Status.STOPPED:
            text = text.replace(
                "The callback stopped the solve.", "major_iteration_limit was reached."
            )
    except UnsupportedModel as error:
        code, text = _REFUSALS[error.refusal], f"Refused: {error}."
    except KeyboardInterrupt:
        code, text = _INTERRUPTED, "Interrupted."

    message = f"{_BANNER}: {text}".encode("ascii", "backslashreplace").decode()
    log = "\n".join([*settings.notes(), message])
    if settings.values.get("output", True):
        print(log)
    if "logfile" in settings.values:
        Path(settings.values["logfile"]).write_text(log + "\n")
    if wants_sol or settings.values.get("wantsol", 0) & 1:
        Path(f"{stub}.sol").write_text(_solution(file.header, message, x, code))
        return 0
    return 0 if code == 0 else 1


def _solution(header: Header, message: str, x: list[float], code: int) -> str:
    count = int(header.options[0]) if header.options and header.options[0].isdecimal() else 0
    options, rest = header.options[1 : count + 1], header.options[count + 1 :]
    tolerance = (rest or ["0"])[:1] if options[1:2] == ["3"] else []
    sizes = [header.m, 0, header.n, len(x)]
    items = [
        message,
        "",
        "Options",
        len(options) + 2 * len(tolerance),
        *options,
        *sizes,
        *tolerance,
    ]
    return "\n".join(map(str, [*items, *x, f"objno 0 {code}", ""]))
