"""Swaps, from funds and insurers to reinsurers, and from reinsurers to investors."""
