"""`run`, and the results that it returns."""
