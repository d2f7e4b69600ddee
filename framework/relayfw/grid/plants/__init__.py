"""Inverter plants: their controllers, their load flow and whether they can settle."""
