"""`stress`: what a shock does to each firm, at once."""
