"""Shared utilities: errors, array types, lazy imports and HTML tables for notebooks."""
