"""Funded reinsurance, which passes both assets and longevity risk to an offshore reinsurer."""
