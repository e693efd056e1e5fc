"""Generated from the Fortran by fortran/generate.py. Do not edit."""

from ctypes import Structure, c_double, c_int

from hompack_py._core.types import Dense, Vector

NEED_TANGENT = 1
NEED_CORRECTION = 2
NEED_TARGET = 3
NEED_VALUE = 4
NEED_JACOBIAN = 5
FINISHED = 6
REQUEST_RAISED = 7
RANK_LOST = 8
NOT_CONVERGED = 9
STEP_IS_WILD = 10
RAY_FOUND = 11
ANSWERED = 0
OUTSIDE_DOMAIN = 1
SINGULAR = 2
NO_WORKSPACE = 3
OP_PLUS = 1
OP_MINUS = 2
OP_TIMES = 3
OP_DIVIDE = 4
OP_WHOLE_POWER = 5
OP_POWER = 6
OP_ATAN2 = 7
OP_MIN = 8
OP_MAX = 9
OP_LESS = 10
OP_LESS_EQUAL = 11
OP_EQUAL = 12
OP_SELECT = 13
OP_NEGATE = 14
OP_ABS = 15
OP_FLOOR = 16
OP_RINT = 17
OP_SIN = 18
OP_COS = 19
OP_TAN = 20
OP_COSH = 21
OP_LGAMMA = 22
OP_SQRT = 23
OP_CBRT = 24
OP_EXP = 25
OP_EXPM1 = 26
OP_LOG = 27
OP_LOG1P = 28
OP_LOG10 = 29
OP_ASIN = 30
OP_ACOS = 31
OP_ATAN = 32
OP_SINH = 33
OP_TANH = 34
OP_ASINH = 35
OP_ACOSH = 36
OP_ATANH = 37
OP_ERF = 38
OP_ERFC = 39
OP_EXPIT = 40
OP_LOG2 = 41
OP_IS_NAN = 42
OP_UNKNOWN = 43
OP_HYPOT = 44
OP_MOD = 45
OP_FLOOR_DIVIDE = 46
OP_ABOUT = 47
OP_JOIN = 48
N_CURVE_VECTORS = 15


class StepOptions(Structure):
    _fields_ = (
        ("rtol", c_double),
        ("atol", c_double),
        ("ideal_contraction", c_double),
        ("ideal_residual", c_double),
        ("ideal_distance", c_double),
        ("h_min", c_double),
        ("h_max", c_double),
        ("b_min", c_double),
        ("b_max", c_double),
        ("order", c_double),
        ("branch_step", c_double),
        ("kink_step", c_double),
        ("lambda_end", c_double),
        ("max_corrections", c_int),
        ("guarded", c_int),
        ("from_below", c_int),
        ("keep_first_reference", c_int),
        ("keeps_scale", c_int),
    )


class StepState(Structure):
    _fields_ = (
        ("h", c_double),
        ("chord", c_double),
        ("arclength", c_double),
        ("h_rejected", c_double),
        ("z_norms", c_double * 2),
        ("rho_norms", c_double * 2),
        ("request", c_int),
        ("corrections", c_int),
        ("nfe", c_int),
        ("has_tangent", c_int),
        ("has_chord", c_int),
        ("orientation", c_int),
        ("branch_points", c_int),
    )


class LandingState(Structure):
    _fields_ = (
        ("rtol", c_double),
        ("atol", c_double),
        ("g", c_double),
        ("s_before", c_double),
        ("s_beyond", c_double),
        ("s", c_double),
        ("g_before", c_double),
        ("g_beyond", c_double),
        ("g_latest", c_double),
        ("g_previous", c_double),
        ("g_opposite", c_double),
        ("request", c_int),
        ("searches", c_int),
        ("corrections", c_int),
        ("end_moved", c_int),
        ("on_lambda", c_int),
    )


class Linearisation(Structure):
    _fields_ = (
        ("rho_norm", c_double),
        ("outcome", c_int),
        ("orientation", c_int),
    )


class CurveScalars(Structure):
    _fields_ = (
        ("options", StepOptions),
        ("state", StepState),
        ("landing", LandingState),
        ("answer", Linearisation),
    )


class CurveVectors:
    def __init__(self, rows: Dense) -> None:
        self.rows = rows
        self.y: Vector = rows[0]
        self.t: Vector = rows[1]
        self.y_old: Vector = rows[2]
        self.t_old: Vector = rows[3]
        self.w: Vector = rows[4]
        self.reference: Vector = rows[5]
        self.tangent: Vector = rows[6]
        self.z: Vector = rows[7]
        self.predicted: Vector = rows[8]
        self.corrected_once: Vector = rows[9]
        self.scale: Vector = rows[10]
        self.typical: Vector = rows[11]
        self.latest: Vector = rows[12]
        self.previous: Vector = rows[13]
        self.opposite: Vector = rows[14]
