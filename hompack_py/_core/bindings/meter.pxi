# The part of a `Budget` that compiled loops read.

cdef double POLLING_WORK = 1e7  # operations between polls: some milliseconds


cdef class Meter:
    cdef public Py_ssize_t nfev, njev
    cdef public double max_nfev
    cdef public double allowance  # the count of calls at which the attempt in hand must end
    cdef public double deadline  # by time.monotonic

    def __init__(self, max_nfev=None):
        self.max_nfev = INFINITY if max_nfev is None else max_nfev
        self.allowance = self.deadline = INFINITY

    cdef inline int poll(self) except -1:
        """Raise at Ctrl-C, or past the deadline. A loop that runs no Python must call this."""
        PyErr_CheckSignals()
        if self.deadline < INFINITY:
            self.check_time()
        return 0

    cdef inline int require_call(self) except -1:
        if self.nfev >= min(self.max_nfev, self.allowance):
            self.check()
        return self.poll()
