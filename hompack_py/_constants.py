"""The statuses of fortran/constants.f90, as plain integers because hot loops compare them."""

from typing import Final

# Requests: the caller answers, then calls again.
NEED_TANGENT: Final = 1
NEED_CORRECTION: Final = 2
NEED_TARGET: Final = 3
NEED_VALUE: Final = 4
NEED_JACOBIAN: Final = 5

# Endings.
FINISHED: Final = 6
REQUEST_RAISED: Final = 7
RANK_LOST: Final = 8
NOT_CONVERGED: Final = 9

# What became of a request.
ANSWERED: Final = 0
OUTSIDE_DOMAIN: Final = 1
SINGULAR: Final = 2
