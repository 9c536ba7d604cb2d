"""Matching and contracts: how the agents meet, and the solvers that set the terms."""
