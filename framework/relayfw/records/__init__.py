"""Fault records, in and out."""
