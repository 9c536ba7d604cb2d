"""Building the agents, their opening books and the markets that a scenario describes."""
