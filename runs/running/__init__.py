"""The inputs of an episode (one simulated run), and the processes or cluster that run it."""
