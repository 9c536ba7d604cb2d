"""From yearly tables to outcomes, intervals and words."""
