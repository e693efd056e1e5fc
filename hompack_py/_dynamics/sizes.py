"""How large each unknown is taken to be. The start is only a hint, which the motion corrects."""

import numpy as np
from scipy import sparse

from hompack_py._core.types import Vector
from hompack_py._linear.matrices import terms
from hompack_py._problem.problem import Problem

FEW = 40  #: unknowns, each of which may have its own units. More are a field, and share them
_TRACE = 1e-6  # of the least change that the equations feel, below which a start is as good as 0


def sizes_at_start(problem: Problem) -> Vector:
    """Each entry's own size. For 0 or a trace, the change that would match an equation's terms.

    That is never more than 1, since F may be flat at the start and not beyond it.
    """
    x = problem.x0
    if problem.has_x_scale:
        return problem.typical
    matrix = sparse.coo_array(problem.jacobian(x, problem.f0))
    rows = (np.abs(problem.f0) + terms(sparse.csr_array(matrix), x))[matrix.row]
    felt = np.minimum(1.0, problem.box.upper - problem.box.lower)
    felt[felt == 0] = 1
    is_seen = (rows > 0) & (matrix.data != 0)
    np.minimum.at(felt, matrix.col[is_seen], (rows / np.abs(matrix.data))[is_seen])
    if x.size > FEW:  # where neighbours' terms cancel, and F feels far more than they show
        felt = np.where(x == 0, np.maximum(felt, problem.typical), felt)
    return np.where(np.abs(x) > _TRACE * felt, np.abs(x), felt)
