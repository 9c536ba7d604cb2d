"""The tables that an episode leaves."""
