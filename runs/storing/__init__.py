"""Saving results to disk, and loading them again."""
