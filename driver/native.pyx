# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, cpow=True
"""The loops that answer the Fortran's requests and call the user's function.

Exceptions pass through these frames as through Python's, and never through the Fortran's.
"""

cimport cython
cimport numpy as cnp
from cpython.object cimport PyObject
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, cbrt, copysign, fabs, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memcmp, memcpy, memset

from time import monotonic

import numpy as np

cnp.import_array()

include "layout.pxi"
include "arrays.pxi"
include "box.pxi"
include "tape.pxi"
include "evaluator.pxi"
include "differences.pxi"
include "factors.pxi"
include "system.pxi"
include "newton.pxi"
include "contraction.pxi"
include "single.pxi"
include "lockstep.pxi"
include "complementarity.pxi"
include "blocks.pxi"
include "intervals.pxi"
include "paths.pxi"
include "tracker.pxi"
