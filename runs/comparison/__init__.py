"""`compare`: saved runs side by side."""
