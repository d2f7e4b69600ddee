"""Overcurrent elements that an equation cannot express."""
