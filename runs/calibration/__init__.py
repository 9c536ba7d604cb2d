"""Fitting parameters to a real market, and testing the fit on years that it did not see."""
