"""What an episode needs in order to run, and the processes or cluster that it runs on."""
