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
OP_CONSTANT = 100
OP_VARIABLE = 101
OP_DEFINED = 102
OP_PLUS = 0
OP_MINUS = 1
OP_TIMES = 2
OP_DIVIDE = 3
OP_REMAINDER = 4
OP_POWER = 5
OP_EXCESS = 6
OP_MIN = 11
OP_MAX = 12
OP_FLOOR = 13
OP_CEIL = 14
OP_ABS = 15
OP_NEGATE = 16
OP_OR = 20
OP_AND = 21
OP_LT = 22
OP_LE = 23
OP_EQ = 24
OP_GE = 28
OP_GT = 29
OP_NE = 30
OP_NOT = 34
OP_IF = 35
OP_TANH = 37
OP_TAN = 38
OP_SQRT = 39
OP_SINH = 40
OP_SIN = 41
OP_LOG10 = 42
OP_LOG = 43
OP_EXP = 44
OP_COSH = 45
OP_COS = 46
OP_ATANH = 47
OP_ATAN2 = 48
OP_ATAN = 49
OP_ASINH = 50
OP_ASIN = 51
OP_ACOSH = 52
OP_ACOS = 53
OP_SUM = 54
OP_QUOTIENT = 55
OP_PRECISION = 56
OP_ROUND = 57
OP_TRUNC = 58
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
