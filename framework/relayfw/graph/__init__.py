"""Schemes: loading, checking and scheduling."""
