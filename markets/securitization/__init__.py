"""Notes, which insurers sell to investors."""
