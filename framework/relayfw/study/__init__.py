"""Sweeps, their metrics, and reports."""
