"""`sweep`: how outcomes change with any keys of a scenario, or with a user's own code."""
