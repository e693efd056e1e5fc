"""``python -m hompack_py``."""

from hompack_py._programs.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
