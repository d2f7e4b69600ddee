"""The names and the order of the phases and the fault loops."""

LOOPS = ("AG", "BG", "CG", "AB", "BC", "CA")
PHASES = ("A", "B", "C")
NEXT_PHASE = (1, 2, 0)
PREVIOUS_PHASE = (2, 0, 1)
