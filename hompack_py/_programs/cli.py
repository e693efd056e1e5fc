"""The command line. Its text is ASCII, so that any terminal or pipe can take it."""

import argparse
import json
import os
import sys
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, dataclass
from itertools import groupby, zip_longest
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from hompack_py import paper
from hompack_py._api.equations import root
from hompack_py._api.proofs import all_roots
from hompack_py._modelling.model import AlgebraicModel, square_system, summary
from hompack_py._modelling.nl import read_nl
from hompack_py._version import __version__
from hompack_py.paper._examples import ARCTAN, ARCTAN_START
from hompack_py.paper._figures import describe, plot_arctan, plot_tables

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass
class _Report:
    text: str
    records: list[dict[str, Any]]
    passed: bool
    plot: Callable[[], "Figure"]


def main(argv: Sequence[str] | None = None) -> int:
    """Exit with 0 if all is as it should be, 1 if a result is not, and 2 for a usage error."""
    parser = _parser()
    options = parser.parse_args(argv)
    if options.command == "solve":
        return _solve(options)
    if options.command == "tables":
        if unknown := [number for number in options.numbers if not 1 <= number <= 7]:
            parser.error(f"the paper has tables 1 to 7, and no table {unknown[0]}")
        report = _tables(options.numbers)
    else:
        report = _demo() if options.command == "demo" else _arctan()

    if options.plot is not None:
        try:
            report.plot().savefig(options.plot, dpi=120)
        except (ModuleNotFoundError, OSError, ValueError) as error:
            parser.exit(2, f"{parser.prog}: cannot write {options.plot}: {error}\n")
    as_json = json.dumps(report.records, indent=2, default=lambda value: value.tolist())
    _print(as_json if options.json else report.text)
    return 0 if report.passed else 1


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="hompack-py",
        description="Solve an .nl model, show a homotopy at work, or check Jong and Kim's paper.",
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    for name, purpose in (
        ("demo", "solve the arctan example, on which scipy.optimize.root stalls"),
        ("arctan", "check the claims of section 2.2 about that example"),
        ("tables", "recompute tables 1 to 7, and exit with 1 if they do not match"),
    ):
        command = commands.add_parser(name, help=purpose, description=purpose)
        command.add_argument("--json", action="store_true", help="print JSON instead of text")
        command.add_argument(
            "--plot", metavar="FILE", help="also draw the curves, as PNG, PDF or SVG"
        )
        if name == "tables":
            command.add_argument("numbers", nargs="*", type=int, help="which tables (default: all)")
    purpose = "solve a model in an .nl file, and print its variables"
    command = commands.add_parser("solve", help=purpose, description=purpose)
    command.add_argument("file", metavar="FILE.nl")
    command.add_argument("--tol", type=float, help="as in hompack_py.root")
    command.add_argument("--max-time", type=float, metavar="SECONDS")
    command.add_argument(
        "--all", action="store_true", help="list every root within the bounds, with proof"
    )
    return parser


def _solve(options: argparse.Namespace) -> int:
    try:
        model = read_nl(options.file)
        return (_print_all_roots if options.all else _print_solution)(model, options)
    except (OSError, ValueError, MemoryError) as error:
        print(f"hompack-py: {error}", file=sys.stderr)
        return 2


def _print_all_roots(model: AlgebraicModel, options: argparse.Namespace) -> int:
    equations, unknowns, fixed = square_system(model)
    lower, upper = model.lower[unknowns], model.upper[unknowns]
    roots = all_roots(equations, lower, upper, max_time=options.max_time)
    points = np.tile(fixed, (len(roots.x), 1))
    points[:, unknowns] = roots.x
    header = [f"root {k}" + "?" * (not proved) for k, proved in enumerate(roots.proved, 1)]
    rows = zip(model.variable_names, points.T, strict=True)
    table = _aligned(["variable", *header], ([n, *(f"{v:.10g}" for v in x)] for n, x in rows))
    _print(roots.message + f"\n\n{table}" * bool(header))
    return 0 if roots.complete else 1


def _print_solution(model: AlgebraicModel, options: argparse.Namespace) -> int:
    result = model.solve(tol=options.tol, max_time=options.max_time)
    places = {-1: "at lower bound", 0: "", 1: "at upper bound"}
    rows = zip(model.variable_names, result.x, result.active_mask, strict=True)
    table = _aligned(["variable", "value", ""], ([n, f"{x:.10g}", places[a]] for n, x, a in rows))
    _print(f"{summary(result)}\n\n{table}")
    return 0 if result.success else 1


def _print(text: str) -> None:
    try:
        print(text.encode("ascii", "backslashreplace").decode(), flush=True)
    except BrokenPipeError:  # as with `| head`; Python would flush again at exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _demo() -> _Report:
    from scipy import optimize

    def record(solver: str, result: Any, steps: int | None) -> dict[str, Any]:
        return {
            "solver": solver,
            "x": result.x[0],
            "residual": abs(result.fun[0]),
            "steps": steps,
            "jacobians": result.njev,
            "success": bool(result.success),
        }

    curves: dict[str, tuple[Literal["nfph", "fph"], float | None]] = {
        "NFPH, A = 1": ("nfph", 1),
        "NFPH, A = 75": ("nfph", 75),
        "FPH": ("fph", None),
    }
    records = []
    for name, (method, A) in curves.items():
        result = root(ARCTAN.fun, [ARCTAN_START], jac=ARCTAN.jac, method=method, A=A)
        records.append(
            record(name, result, None if result.path is None else result.path.lam.size - 1)
        )
    passed = all(entry["success"] for entry in records)
    peer = optimize.root(ARCTAN.fun, [ARCTAN_START], jac=ARCTAN.jac)
    records.append(record("scipy.optimize.root", peer, None))

    lines = [
        [
            r["solver"],
            f"{r['x']:.6g}",
            f"{r['residual']:.1e}",
            r["steps"] or "-",
            r["jacobians"],
            "solved" if r["success"] else "stalled",
        ]
        for r in records
    ]
    table = _aligned(["solver", "x", "residual", "steps", "Jacobians", "outcome"], lines)
    title = f"{ARCTAN.formula} = 0, from x = {ARCTAN_START}. Its only root is 0."
    return _Report(f"{title}\n\n{table}", records, passed, paper.plot_curves)


def _arctan() -> _Report:
    claims = paper.arctan_report()
    lines = [[c.subject, c.published, c.computed, "yes" if c.reproduced else "no"] for c in claims]
    text = (
        f"Section 2.2: {ARCTAN.formula} = 0, from x = {ARCTAN_START}\n\n"
        + _aligned(["claim", "paper", "computed", "reproduced"], lines, left=4)
        + "\n\nThe tolerance is 1e-6. For NFPH, an iteration is read as a step along the curve, and"
        "\na step as a correction. The root is 0: fixed steps pass lambda = 1 far from it."
    )
    passed = all(claim.reproduced for claim in claims if claim.expected)
    return _Report(text, [asdict(claim) for claim in claims], passed, plot_arctan)


def _tables(numbers: list[int]) -> _Report:
    rows = paper.tables(numbers or None)
    header = [
        "method",
        "",
        "N_c",
        "hsol",
        "nsol",
        "fhom",
        "fnew",
        "time",
        "length",
        "J ode",
        "J flow",
    ]
    parts = []
    for _, group in groupby(rows, key=lambda row: row.table):
        first, *_ = table = list(group)
        title = (
            f"Table {first.table}: example {first.example}, S_f = {first.s_f}, C_n = {first.c_n}"
        )
        lines = [line for row in table for line in _row_lines(row)]
        parts.append(f"{title}\n{_aligned(header, lines, left=2)}")
    matching = sum(not row.mismatches for row in rows)
    parts.append(
        "length: of the curve to lambda = 1. J ode, J flow: Jacobians of the paper's tracker,\n"
        f"and of the default one. {matching} of {len(rows)} rows match the paper in N_c, in nsol,\n"
        "and in hsol where the last interval ends before lambda = 1."
    )
    records = [
        {**vars(row), "published": asdict(row.published), "mismatches": row.mismatches}
        for row in rows
    ]
    for record in records:
        del record["path"]
    return _Report("\n\n".join(parts), records, matching == len(rows), lambda: plot_tables(rows))


def _row_lines(row: paper.Row) -> Iterable[Sequence[object]]:
    """Our values and then the paper's, with a line for each entry of x."""
    label = "ours" if not row.mismatches else "DIFFERS: " + ", ".join(row.mismatches)
    fair: list[list[Any]] = [[f"{row.arclength:.2f}"], [row.njev], [row.njev_normal_flow]]
    sources: list[tuple[str, str, paper.Row | paper.Published, list[list[Any]]]] = [
        (describe(row), label, row, fair),
        ("", "paper", row.published, [[], [], []]),
    ]
    for method, source, values, extra in sources:
        points = [[f"{v:.8g}" for v in vector] for vector in (values.hsol, values.nsol)]
        residuals = [
            [] if vector is None else [f"{v:.3e}" for v in np.asarray(vector)]
            for vector in (values.fhom, values.fnew)
        ]
        columns: list[list[Any]] = [
            [method],
            [source],
            [values.n_c],
            *points,
            *residuals,
            [f"{values.time:.3f}"],
        ]
        yield from zip_longest(*columns, *extra, fillvalue="")


def _aligned(header: Sequence[str], lines: Iterable[Sequence[object]], left: int = 1) -> str:
    """Columns of text, of which the first few are aligned left and the rest right."""
    cells = [list(map(str, line)) for line in (header, *lines)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if i < left else cell.rjust(width)
            for i, (cell, width) in enumerate(zip(line, widths, strict=True))
        ).rstrip()
        for line in cells
    )
