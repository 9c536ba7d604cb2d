"""The app: a page that plays one run, and a server on this computer that replays it."""
