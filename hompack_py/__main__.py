"""``python -m hompack_py``."""

from hompack_py._api.cli import main

raise SystemExit(main())
