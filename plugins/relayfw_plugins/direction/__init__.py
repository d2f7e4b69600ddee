"""Directional elements (32), and comparing the two ends' directions."""
