"""Recomputing the three papers, and showing that the agents reach the theory."""
