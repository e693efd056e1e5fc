"""Check that the installed wheel has its types and notices, and needs no Fortran on the system."""

from importlib import metadata
from pathlib import Path

import hompack_py

package = Path(hompack_py.__file__).resolve().parent
for name in ("py.typed", "_core/native.pyi"):
    assert (package / name).is_file(), f"{name} is missing"

notices = {path.name for path in metadata.files("hompack-py") if "licenses" in path.parts}
assert {"LICENSE", "NOTICE.txt", "GCC-exception-3.1.txt"} <= notices, notices
bundled = {path.name.partition("-")[0] for path in package.with_suffix(".libs").iterdir()}
assert bundled <= {"libgfortran", "libquadmath"}, f"NOTICE.txt must cover {bundled}"

mapped = {Path(line.split()[-1]) for line in Path("/proc/self/maps").read_text().splitlines()}
runtimes = {path for path in mapped if path.name.startswith("libgfortran")}
assert any(path.parent.name == "hompack_py.libs" for path in runtimes), runtimes
assert all(package.parent in path.parents for path in runtimes), runtimes
print("The wheel loads its own libgfortran.")
