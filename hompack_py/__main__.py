"""``python -m hompack_py``."""

from hompack_py._cli import main

raise SystemExit(main())
