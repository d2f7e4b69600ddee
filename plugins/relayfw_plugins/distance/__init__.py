"""Distance protection (21): measuring a loop, the zones that judge it, and the distance to the fault."""
