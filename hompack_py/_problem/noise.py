"""A forwarder."""

from hompack_py._derivatives.noise import FINEST, WIDEST, measure_noise

__all__ = ["FINEST", "WIDEST", "measure_noise"]
