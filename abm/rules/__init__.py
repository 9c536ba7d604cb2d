"""Rules for whole sectors: the capital requirement, pension funds, entry, exit and failures."""
