"""Communication between the two ends of a line."""
