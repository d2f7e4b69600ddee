"""The time of each sample, from written stamps."""

import numpy as np

from relayfw.arrays import Floats
from relayfw.errors import InputError, Place


def increasing_times(stamps: Floats, resolution: float, place: Place) -> Floats:
    """The stamps, made even if they are an even series that was rounded to `resolution`."""
    unusable = ~(np.abs(stamps) < 1e19)
    if unusable.any():
        raise InputError(f"sample {unusable.argmax() + 1} has no time, and the file gives no sampling rate", place)
    steps = np.diff(stamps)
    if len(stamps) > 2 and stamps[-1] > stamps[0] and steps.min() >= 0:
        even = np.linspace(stamps[0], stamps[-1], len(stamps))
        step = even[1] - even[0]
        # Where the stamps are exact multiples of the step, one that is a whole step late is a lost sample.
        lost_sample = steps.min() > 0 and steps.max() >= 1.99 * steps.min() and step < 1.1 * steps.min()
        if np.abs(stamps - even).max() <= resolution and not lost_sample:
            return even
    if (steps <= 0).any():
        at = int((steps <= 0).argmax())
        cause = f"time does not increase at sample {at + 2}: {stamps[at + 1]:.12g} follows {stamps[at]:.12g}"
        raise InputError(cause, place)
    return stamps
