"""`sensitivity`: which assumptions drive an outcome, by Sobol indices."""
