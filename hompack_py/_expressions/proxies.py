"""What stands for NumPy's and SciPy's functions and sparse matrices, which cannot be copied."""

from typing import Any

import numpy as np
from scipy import sparse

from hompack_py._expressions.arrays import call, concrete, symbol_in, symbols, wrapped
from hompack_py._expressions.products import sparse_product
from hompack_py._expressions.symbol import Symbol


class Numerical:
    """One of NumPy's or SciPy's functions, or something of theirs that can be called."""

    def __init__(self, function: Any) -> None:
        self._original = function

    def __call__(self, *args: Any, **options: Any) -> Any:
        function = self._original
        if isinstance(getattr(function, "__self__", function), np.ufunc):
            operands = (
                symbols(u) if isinstance(u, list | tuple) and symbol_in(u) is not None else u
                for u in args
            )
            return wrapped(function(*operands, **options))
        result = call(function, *map(_matrices, args), **options)
        return Sparse(result) if sparse.issparse(result) else result

    def __getitem__(self, index: Any) -> Any:
        """For `np.r_` and `np.c_`."""
        parts = index if type(index) is tuple else (index,)
        if symbol_in(parts) is None:
            return wrapped(self._original[concrete(parts)])
        objects = (u if symbol_in(u) is None else symbols(u).view(np.ndarray) for u in parts)
        return wrapped(self._original[tuple(objects)])

    def __getattr__(self, name: str) -> Any:
        found = getattr(self._original, name)
        return Numerical(found) if callable(found) else found

    def __eq__(self, other: object) -> bool:
        return self._original is original(other)

    def __hash__(self) -> int:
        return id(self._original)


class Sparse:
    """A constant sparse matrix."""

    __array_ufunc__ = None

    def __init__(self, matrix: Any) -> None:
        self._original = matrix

    def __matmul__(self, other: Any) -> Any:
        if symbol_in(other) is None:
            return Numerical(self._original.__matmul__)(other)
        return sparse_product(self._original, other)

    dot = __matmul__

    def __rmatmul__(self, other: Any) -> Any:
        return (self.T @ other.T).T

    def __mul__(self, other: Any) -> Any:
        if type(other) is Symbol:
            return _Multiple(other, self)
        if sparse.isspmatrix(self._original) and isinstance(other, np.ndarray):
            return self @ other
        return Numerical(self._original.__mul__)(other)

    def __rmul__(self, other: Any) -> Any:
        return _Multiple(other, self) if type(other) is Symbol else Sparse(other * self._original)

    def __truediv__(self, other: Any) -> Any:
        if type(other) is Symbol:
            return self * np.divide(1, other)
        return Sparse(self._original / other)

    def __neg__(self) -> Any:
        return Sparse(-self._original)

    def __add__(self, other: Any) -> Any:
        return Numerical(self._original.__add__)(other)

    def __sub__(self, other: Any) -> Any:
        return Numerical(self._original.__sub__)(other)

    def __getattr__(self, name: str) -> Any:
        if sparse.issparse(found := getattr(self._original, name)):
            return Sparse(found)
        return Numerical(found) if callable(found) else found


class _Multiple:
    """A symbol times a sparse matrix, as in `d * laplacian @ u`."""

    def __init__(self, factor: Symbol, matrix: Sparse) -> None:
        self._factor, self._matrix = factor, matrix

    def __matmul__(self, other: Any) -> Any:
        return self._factor * (self._matrix @ other)

    dot = __matmul__


def original(value: Any) -> Any:
    return value._original if type(value) in (Numerical, Sparse) else value


def _matrices(value: Any) -> Any:
    if type(value) is list:
        return [_matrices(entry) for entry in value]
    return original(value) if type(value) is Sparse else value
