"""Small systems with analytic Jacobians: the paper's examples, Brown's, and random ones."""

from dataclasses import dataclass

import numpy as np


def arctan(x, steepness=100.0, waviness=5.0):
    return np.arctan(steepness * x) / np.pi + np.sin(waviness * x / (x**2 + 0.2)) / 2 + 0.1 * x


def arctan_jac(x, steepness=100.0, waviness=5.0):
    inner = waviness * (0.2 - x**2) / (x**2 + 0.2) ** 2
    wave = np.cos(waviness * x / (x**2 + 0.2)) * inner / 2
    return np.atleast_2d(steepness / np.pi / (1 + (steepness * x) ** 2) + wave + 0.1)


def brown(x):
    return np.append(x.prod() - 1, x[1:] + x.sum() - (x.size + 1))


def brown_jac(x):
    matrix = np.eye(x.size) + 1
    matrix[0] = np.where(np.eye(x.size, dtype=bool), 1.0, x).prod(axis=1)
    return matrix


LINEAR = np.array([[1, 0.5, 0.3], [0.6, 1, 0.1], [0.2, 0.4, 1]])

NAMED = {
    "brown5": (brown, brown_jac),
    "brown10": (brown, brown_jac),
    "example1": (
        lambda x: 2 * x - 4 + np.sin(2 * np.pi * x),
        lambda x: np.diag(2 + 2 * np.pi * np.cos(2 * np.pi * x)),
    ),
    "example2": (
        lambda x: np.array([x @ x - 1, np.sin(x[0]) - x[1]]),
        lambda x: np.array([2 * x, [np.cos(x[0]), -1]]),
    ),
    "example3": (lambda x: LINEAR @ x - [5, 7, 4], lambda x: LINEAR),
    "example4": (arctan, arctan_jac),
}


@dataclass
class RandomSystem:
    """A positive definite linear part under bounded waves: it has a root, and curves that turn."""

    seed: int
    n: int
    waviness: float = 1.0

    def __post_init__(self):
        rng, n = np.random.default_rng(self.seed), self.n
        skew = rng.standard_normal((n, n))
        self.linear = np.eye(n) + (skew - skew.T) / (2 * np.sqrt(n))
        self.outer = self.waviness * rng.standard_normal((n, n)) / np.sqrt(n)
        self.inner = 2 * rng.standard_normal((n, n)) / np.sqrt(n)
        self.target, self.start = 2 * rng.standard_normal((2, n))

    def f(self, x):
        return self.linear @ x + self.outer @ np.sin(self.inner @ x) - self.target

    def jac(self, x):
        return self.linear + (self.outer * np.cos(self.inner @ x)) @ self.inner
