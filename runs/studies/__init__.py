"""Studies: many settings on the same random draws. Each command's own code is in its folder."""
