"""Funded reinsurance: assets and longevity alike pass to an offshore reinsurer."""
