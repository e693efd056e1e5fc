"""The version, which pyproject.toml states."""

from importlib import metadata

__version__ = metadata.version("hompack-py")
