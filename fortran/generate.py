"""Declare the Fortran's constants, records and entry points for Python or Cython.

`python fortran/generate.py hompack_py/_core/layout.py` refreshes the Python. The build writes the
Cython, by naming a file that ends in .pxi.
"""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

C_TYPES = {
    "type(c_ptr)": "void*",
    "real(wp)": "double",
    "integer(ip)": "int",
    "integer(c_int64_t)": "int64_t",
}
SOURCES = {path.stem: path for path in Path(__file__).parent.rglob("*.f90")}
HEADER = "Generated from the Fortran by fortran/generate.py. Do not edit."


def source(*modules: str) -> str:
    """The code of these modules, without comments or continuations."""
    text = "".join(SOURCES[name].read_text() for name in modules)
    return re.sub(r"&\s+", "", re.sub(r"!.*", "", text))


def declarations(body: str) -> Iterator[tuple[str, str, str, str]]:
    """The type, attributes, name and shape of each variable."""
    for kind, attributes, names in re.findall(r"(\w+\(\w+\))(.*?) :: (.*)", body):
        for name, shape in re.findall(r"(\w+)(?:\((.*?)\))?", names):
            yield C_TYPES.get(kind) or class_name(kind[5:-1]), attributes, name, shape


def class_name(name: str) -> str:
    return name.title().replace("_", "")


def constants(code: str) -> list[str]:
    lists = re.findall(r"integer\(ip\), parameter.* :: (.*)", code)
    found = re.findall(r"(\w+) = (\d+) *(?:,|$)", ",".join(lists))
    return [f"{name.upper()} = {value}" for name, value in found]


def records(code: str) -> list[tuple[str, str]]:
    found = re.findall(r"type, bind\(c\) :: (\w+)(.*?)end type", code, re.DOTALL)
    return [(class_name(name), body) for name, body in found]


def columns(code: str) -> list[tuple[str, int]]:
    return [(name, int(k) - 1) for name, k in re.findall(r"v%(\w+) => columns\(:, (\d+)\)", code)]


def python() -> Iterator[str]:
    code = source("constants", "operators", "records")
    yield f'"""{HEADER}"""\n\nfrom ctypes import Structure, c_double, c_int\n'
    yield "from hompack_py._core.types import Dense, Vector\n"
    yield from constants(code)
    for name, body in records(code):
        yield f"\n\nclass {name}(Structure):\n    _fields_ = ("
        for kind, _, field, shape in declarations(body):
            ctype = f"c_{kind}" if kind.islower() else kind
            yield f'        ("{field}", {ctype}{shape and f" * {shape}"}),'
        yield "    )"
    yield "\n\nclass CurveVectors:\n    def __init__(self, rows: Dense) -> None:"
    yield "        self.rows = rows"
    yield from (f"        self.{name}: Vector = rows[{k}]" for name, k in columns(code))


def cython() -> Iterator[str]:
    code = source(*sorted(SOURCES))
    yield f"# {HEADER}\ncdef enum:"
    yield from (f"    {constant}" for constant in constants(source("constants")))
    for family, body in re.findall(r"routine view_(\w+)_vectors\((.*?)end subroutine", code, re.S):
        yield from (f"    {family.upper()}_{name.upper()} = {k}" for name, k in columns(body))
    yield from (f"    {line}" for line in constants(code) if line.startswith("N_"))
    for name, body in records(code):
        yield f"cdef struct {name}:"
        for kind, _, field, shape in declarations(body):
            yield f"    {kind} {field}{shape and f'[{shape}]'}"
    entry = r'subroutine \w+\(([^)]*)\) +bind\(c, name="(hompack_\w+)"\)(.*?)end subroutine'
    by_address = source("stepnx")  # these are in the f2py extension
    for arguments, name, body in re.findall(entry, code, re.DOTALL):
        types = {n: k + "*" * ("value" not in a) for k, a, n, _ in declarations(body)}
        signature = ", ".join(types[argument] for argument in arguments.split(", "))
        declared = f"void (*{name})" if name in by_address else f"extern void {name}"
        yield f"cdef {declared}({signature}) noexcept nogil"


if __name__ == "__main__":
    target = Path(sys.argv[1])
    target.write_text("\n".join(cython() if target.suffix == ".pxi" else python()) + "\n")
