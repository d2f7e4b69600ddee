"""Keeping the C library from giving a case's memory back to the system."""

from functools import cache

import numpy as np


@cache
def keep_large_blocks() -> None:
    """Freeing one large block makes glibc keep smaller ones for reuse, and does no harm elsewhere.

    Without that, every case maps its waveforms afresh, and the page faults cost half as much as the time loop.
    """
    np.empty(16_000_000, np.uint8)
