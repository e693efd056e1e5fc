# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, cpow=True
"""The loops that answer the Fortran's requests and call the user's function.

Exceptions pass through these frames as through Python's, and never through the Fortran's.
"""

cimport cython
cimport numpy as cnp
from cpython.exc cimport PyErr_CheckSignals
from cpython.object cimport PyObject
from libc.float cimport DBL_EPSILON, DBL_MIN
from libc.math cimport INFINITY, cbrt, copysign, fabs, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memcmp, memcpy, memset

import numpy as np

cnp.import_array()

include "layout.pxi"
include "bindings/arrays.pxi"
include "bindings/box.pxi"
include "bindings/meter.pxi"
include "bindings/tape.pxi"
include "bindings/evaluator.pxi"
include "algorithms/scales.pxi"
include "algorithms/differences.pxi"
include "bindings/factors.pxi"
include "algorithms/system.pxi"
include "bindings/newton.pxi"
include "algorithms/contraction.pxi"
include "algorithms/single.pxi"
include "algorithms/lockstep.pxi"
include "bindings/complementarity.pxi"
include "algorithms/blocks.pxi"
include "bindings/intervals.pxi"
include "bindings/paths.pxi"
include "algorithms/tracker.pxi"
