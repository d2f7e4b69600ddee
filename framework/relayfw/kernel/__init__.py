"""The compiler from a subset of Python to C and to operation counts."""
