"""Who holds what, and what it is worth. Nothing here decides anything."""
