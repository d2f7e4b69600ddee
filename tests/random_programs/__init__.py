"""Seeded random stages in the kernel subset, each run as plain Python, in the interpreter and as sanitized C."""
