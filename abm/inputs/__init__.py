"""The files that a scenario names: a list of schemes, a path for the economy, and mortality."""
