"""Equations, units and declared settings: what a scheme may write beyond stage tables and plain wires."""
