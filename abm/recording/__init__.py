"""Recording the results of a run in tables."""
