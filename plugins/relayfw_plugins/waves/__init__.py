"""Travelling waves: separating them, timing them, and locating a fault by them."""
