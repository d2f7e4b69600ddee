"""Turning a plan into something that runs: generated C, or the interpreter."""
