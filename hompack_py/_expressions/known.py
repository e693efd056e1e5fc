"""The functions of NumPy's and SciPy's whose own code does to symbols what it does to numbers.

They are listed by name, so that none need be imported. Any other is refused.
"""

from enum import Enum, auto


class Treatment(Enum):
    OF_TYPES = auto()  #: it looks at no value
    MOVES = auto()  #: it only moves entries about
    CALCULATES = auto()  #: by arithmetic, and by tests that become sides
    ORDERS = auto()


_NUMPY = {
    Treatment.OF_TYPES: """diag_indices_from iscomplexobj isrealobj isscalar iterable mintypecode
        ndim result_type shape size tril_indices_from triu_indices_from""",
    Treatment.MOVES: """append array_split ascontiguousarray asfortranarray atleast_1d atleast_2d
        atleast_3d block broadcast_arrays broadcast_to choose column_stack compress concatenate copy
        delete diag diagflat diagonal dsplit dstack expand_dims extract fill_diagonal flip fliplr
        flipud hsplit hstack insert isfortran matrix_transpose may_share_memory meshgrid moveaxis
        permute_dims place put put_along_axis putmask ravel real_if_close repeat require reshape
        resize roll rollaxis rot90 row_stack shares_memory sliding_window_view split squeeze stack
        swapaxes take take_along_axis tile transpose tril triu unstack vsplit vstack""",
    Treatment.CALCULATES: """allclose apply_along_axis apply_over_axes array_equal array_equiv
        asarray_chkfinite average convolve correlate cross diff ediff1d einsum fix flatnonzero inner
        isclose iscomplex isin isneginf isposinf isreal kron linspace logspace matrix_power
        multi_dot nancumprod nancumsum nanmean nanprod nanstd nansum nanvar nonzero outer pad
        piecewise poly poly1d polyadd polyder polyint polymul polysub tensordot trace trapezoid
        trapz trim_zeros unwrap vander vdot vecdot vectorize""",
    Treatment.ORDERS: """argmax argmin argsort digitize lexsort median nanargmax nanargmin nanmedian
        nanpercentile nanquantile partition percentile quantile searchsorted sort""",
}
_SCIPY = {
    Treatment.MOVES: "block_diag circulant convolution_matrix hankel squareform toeplitz",
    Treatment.CALCULATES: """cityblock convert_temperature convolve correlate cumulative_simpson
        cumulative_trapezoid distance_matrix euclidean fiedler gmean hmean khatri_rao lambda2nu
        lfilter minkowski newton nu2lambda pmean romb rosen rosen_der rosen_hess rosen_hess_prod
        simpson sinc sqeuclidean trapezoid""",
    Treatment.ORDERS: "chebyshev softmax",
}
_TREATMENTS = {
    (package, name): treatment
    for package, table in (("numpy", _NUMPY), ("scipy", _SCIPY))
    for treatment, names in table.items()
    for name in names.split()
}


def treatment_of(function: object) -> Treatment | None:
    named = function if hasattr(function, "__qualname__") else type(function)
    module, name = str(getattr(named, "__module__", "")), getattr(named, "__name__", "")
    if module.startswith("numpy.polynomial"):
        return Treatment.CALCULATES
    if module.startswith(("numpy.ma.", "scipy.ndimage")) or module == "numpy.ma":
        return None
    return _TREATMENTS.get((module.partition(".")[0], name))
