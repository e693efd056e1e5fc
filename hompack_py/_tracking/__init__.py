"""Follow the zero curve of a homotopy."""
