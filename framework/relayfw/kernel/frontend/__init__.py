"""From Python's syntax to IR."""
