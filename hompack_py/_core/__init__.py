"""The compiled core."""

from hompack_py._core.loading import Factors, generic_vector, largest, native, stepnx

__all__ = ["Factors", "generic_vector", "largest", "native", "stepnx"]
