"""The built-in stages, one family a module."""
