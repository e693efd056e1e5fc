"""Seeded Python programs, on which recordings and proofs are judged.

`python -m problems.programs SEED` prints one, and what became of it.

| file | job |
|---|---|
| `writer.py`, `statements.py` | write a program as source text |
| `program.py` | loads it, and draws points and arguments for it |
| `exact.py`, `libraries.py` | run the same text on mpmath's numbers, with a bound on rounding |
| `truth.py` | its values, derivatives and roots, where they are beyond doubt |
| `judge.py` | holds the library's claims against those |
"""

from .judge import outcomes
from .program import source

__all__ = ["outcomes", "source"]
