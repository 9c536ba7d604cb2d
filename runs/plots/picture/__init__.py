"""The picture of a year in the market. It is laid out once, as marks, and drawn in two ways."""
