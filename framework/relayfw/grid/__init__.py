"""Networks, faults and their solvers."""
