"""Ways of driving the routines under test."""

import numpy as np

from hompack_py.hompack import Request


def finish(routine, rho, longest=np.inf):
    """Answer a Stepnx or Rootnx from a homotopy until it ends, and return its flag."""
    while isinstance(signal := routine.advance(), Request):
        lam, x = routine.w[0], routine.w[1:]
        if getattr(routine, "h", 0) > longest:
            routine.outside_domain()
        else:
            routine.linearise(rho(lam, x), rho.jacobian(lam, x))
    return signal


def central_differences(fun, x, h=1e-6):
    steps = h * np.diag(np.maximum(np.abs(x), 1))
    return np.column_stack([(fun(x + s) - fun(x - s)) / (2 * s.sum()) for s in steps])
