"""Policy experiments: many settings on the same random draws."""
