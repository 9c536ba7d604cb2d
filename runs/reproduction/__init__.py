"""Recomputing the three papers' results, and checking that the agents converge to the theory."""
