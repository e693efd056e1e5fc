"""Many small systems, solved together."""
