"""One of everything that users may pickle.

To keep a release's format, run `python -P -m stored FILE` in this folder, on that release.
"""

import pickle
import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy import sparse

import hompack_py as hp
from hompack_py import homotopies, hompack

# sin(x) + w = 2.5 and w·y + if(x > 0, y, 0) = 9, with the defined variable w = x² + 1 and y ≥ 0.
NL = """g3 1 1 0\n2 2 0 0 2\n2 0\n0 0\n2 0 0\n0 0 0 1\n0 0 0 0 0\n3 0\n0 0\n0 1 0 0 0
V2 0 0\no0\no5\nv0\nn2\nn1
C0\no0\no41\nv0\nv2\nC1\no54\n3\no2\nv2\nv1\no35\no29\nv0\nn0\nv1\nn0\nn0
x2\n0 1\n1 1\nr\n4 2.5\n4 9\nb\n3\n2 0\nk1\n2\nJ0 1\n0 0\nJ1 2\n0 0\n1 0\n"""


def cube(x, c=8):
    return x**3 - c


def cube_jacobian(x, c=8):
    return sparse.csr_array(np.diag(3 * x**2))


def buckling(x, p, load=1):
    return x * (p - load + x**2 - x**4)


def shifted(z, p):
    return z - 1j - p


def brusselator(x, b):
    return [2 - (b + 1) * x[0] + x[0] ** 2 * x[1], b * x[0] - x[0] ** 2 * x[1]]


def valve(x, opening, power, settings, law):
    """With an input, constants of three kinds, a table, a clamp and a side."""
    flow = np.interp(x[0], [0, 1, 4], [0, 2, 5]) + max(0.0, x[1] - 9) + np.hypot(x[0], 0) % 7
    return [flow - opening * settings["gain"], law(x[1]) ** power - 8 if x[0] > 0 else x[1]]


VALVE_ARGS = (2.5, 3, {"gain": 2.0}, np.abs)


def step_round_a_circle(routine):
    while isinstance(flag := routine.advance(), hompack.Request):
        routine.linearise(routine.w @ routine.w - 4, 2 * routine.w)
    return flag


def everything():
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "model.nl")).write_text(NL)
        model = hp.read_nl(path)
    steppers = [hompack.Stepnx([0, 2], backend=name) for name in ("fortran", "python", "fortran")]
    for stepper in steppers:
        step_round_a_circle(stepper)
    while steppers[2].y[0] < 1:
        step_round_a_circle(steppers[2])
    steppers[0].advance()
    return {
        "root": hp.root(cube, [1, 3], method="nfph"),
        "solutions": hp.find_roots(lambda x: x**2 - 4, [-1, 1, np.nan]),
        "batch": hp.root_batch(cube, np.ones(3), (np.array([8, 27, np.nan]),)),
        "branch": hp.continuation(buckling, 0, (0, 2), (1,), x_scale=1),
        "model": model,
        "check": hp.check_jacobian(cube, [1.0], jac=lambda x: x),
        "nfph": homotopies.NewtonFixedPointHomotopy(cube, [1, 3], (27,), A=[[2, 1], [1, 2]]),
        "nh": homotopies.NewtonHomotopy(cube, [1, 3], jac=cube_jacobian),
        "fph": homotopies.FixedPointHomotopy(cube, [[1], [3]]),
        "regularised": homotopies.RegularisedHomotopy(cube, [3, 1], A=2, beta=0.5, upper=5),
        "stepper": steppers[0],
        "twin": steppers[1],
        "landing": hompack.Rootnx(steppers[2]),
        "crashed": hompack.fixpnf(cube, [1.0], jac=lambda x: 3 * x**2, arcre=1e-20, arcae=1e-20),
        "tracker": hp.OdeTracker(s_f=5),
        "rows": hp.paper.tables(1)[:1],
        "traced": hp.trace(valve, [1, 1], VALVE_ARGS),
        "traced root": hp.root(hp.trace(cube, 1.0), 1),
        "traced branch": hp.continuation(hp.trace(buckling, 0.0, (0.0,)), 0, (0, 2), x_scale=1),
        "complex branch": hp.continuation(shifted, 1j, (0, 1)),
        "hopf": hp.continuation(brusselator, [2, 1.5], (3, 7), stability=True),
        "rest": hp.steady_state(buckling, 0.5, (1.0,)),
        "certificate": hp.certify(cube, 2.1),
        "all roots": hp.all_roots(lambda x: x**2 * (x - 1), -2, 2),
        "polynomial roots": hp.polynomial_roots(lambda x: (x - 1) ** 2 * (x**2 + 1), 1),
    }


if __name__ == "__main__":
    import stored

    Path(sys.argv[1]).write_bytes(pickle.dumps(stored.everything()))
