"""`hompack-ampl`: the AMPL solver protocol. STUB.nl comes in, and STUB.sol goes out."""

import os
import re
import sys
import time
import warnings
from collections.abc import Sequence
from pathlib import Path

from hompack_py._modelling.model import summary
from hompack_py._modelling.nl import Header, NlFile
from hompack_py._modelling.options import HONOURED, IGNORED, Settings
from hompack_py._modelling.refusal import Refusal, UnsupportedModel
from hompack_py._results.status import Status
from hompack_py._version import __version__

_BANNER = f"hompack-ampl {__version__}"
_USAGE = "usage: hompack-ampl [-v] [-=] [-s] [-e] [--] STUB [-AMPL] [key=value ...]"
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
    Refusal.EMPTY: 504,
    Refusal.SIDE_INEQUALITIES: 505,
}
_WORD = re.compile(r"""(?:"[^"]*"|'[^']*'|[^\s=])+""")


def main(argv: Sequence[str] | None = None) -> int:
    """Exit with 0 whenever a .sol file has been written, or the model has been solved."""
    words = list(sys.argv[1:] if argv is None else argv)
    end = words.index("--") if "--" in words else len(words)
    flags = {word for word in words[:end] if re.fullmatch(r"--?[A-Za-z=?]+", word)}
    flags |= {"-AMPL"} & set(words)
    words = [word for word in words[:end] + words[end + 1 :] if word not in flags]
    if flags & {"-v", "--version"}:
        print(_BANNER)
    if "-=" in flags:
        print(*(f"{name:24}{meaning}" for name, (_, _, meaning) in HONOURED.items()), sep="\n")
        for solver, names in IGNORED.items():
            print(*(f"{name:36}{solver}'s: ignored" for name in sorted(names)), sep="\n")
    if not words or flags - {"-v", "--version", "-=", "-s", "-e", "-AMPL"}:
        if flags and flags <= {"-v", "--version", "-="}:
            return 0
        print(_USAGE, file=sys.stderr)
        return 0 if flags & {"-?", "-h", "--help"} else 2

    stub = words[0].removesuffix(".nl")
    try:
        Path(f"{stub}.sol").unlink(missing_ok=True)  # it must not be taken for this run's answer
        return _run(stub, _settings(words[1:]), bool(flags & {"-s", "-AMPL"}))
    except (OSError, ValueError, MemoryError) as error:
        print(f"hompack-ampl: {error}", file=sys.stderr)
        return 1


def _settings(arguments: list[str]) -> Settings:
    """Those of the environment, under any name that we may be called by, then the command's."""
    names = ("path", "pathampl", "hompack", "hompack_ampl", "hompack-ampl", Path(sys.argv[0]).stem)
    groups = [_WORD.findall(os.environ.get(f"{name}_options", "")) for name in dict.fromkeys(names)]
    groups.append([word for argument in arguments for word in argument.split("=", 1) if word])
    settings = Settings()
    for words in map(iter, groups):
        for name in words:
            if name.lower() == "version":
                print(_BANNER)
            elif (value := next(words, None)) is None:
                raise ValueError(f"each option needs a value, but {name!a} has none")
            elif value == "?":
                print(settings.shown(name))
            else:
                settings.set(name, value.strip("\"'"))
    return settings


def _run(stub: str, settings: Settings, wants_sol: bool) -> int:
    began, file = time.monotonic(), NlFile(Path(f"{stub}.nl"))
    values: list[tuple[str, float]] = []
    with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
        try:
            model = file.model(ignores_objectives=settings.values.get("objno") == 0)
            result = settings.solve(model)
            code, text = _CODES.get(result.status, _GAVE_UP), summary(result)
            values = list(zip(model.variable_names, result.x.tolist(), strict=True))
        except UnsupportedModel as error:
            code, text = _REFUSALS[error.refusal], f"Refused: {error}."
        except KeyboardInterrupt:
            code, text = _INTERRUPTED, "Interrupted."
    text += "".join(f"\nWarning: {w.message}" for w in caught if str(w.message) not in text)

    message, wanted = _ascii(f"{_BANNER}: {text}"), settings.values.get("wantsol", 0)
    log = settings.log(message, time.monotonic() - began)
    if settings.prints and not wanted & 8:
        print(log)
    if wanted & 2:
        print(*(_ascii(f"{name}  {value!r}") for name, value in values), sep="\n")
    if wants_sol or wanted & 1:
        x = [value for _, value in values]
        Path(f"{stub}.sol").write_text(_solution(file.header, message, x, code))
        return 0
    return 0 if code == 0 else 1


def _ascii(text: str) -> str:
    return text.encode("ascii", "backslashreplace").decode()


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
