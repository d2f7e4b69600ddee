"""The time of each sample, from written stamps."""

import numpy as np

from relayfw.base.arrays import Floats
from relayfw.base.errors import InputError, Place


def increasing_times(stamps: Floats, resolution: float, place: Place, warnings: list[str]) -> Floats:
    """The stamps, made even if they are an even series that was rounded to `resolution`."""
    unusable = ~(np.abs(stamps) < 1e19)
    if unusable.any():
        raise InputError(f"sample {unusable.argmax() + 1} has no time, and the file gives no sampling rate", place)
    if len(stamps) < 2:
        return stamps
    steps = np.diff(stamps)
    if steps.min() >= 0 and steps.any():
        even = np.linspace(stamps[0], stamps[-1], len(stamps))
        if np.abs(stamps - even).max() <= resolution and not _rows_lost_or_repeated(steps, resolution):
            return even
    if steps.min() > 0:
        return stamps
    at = int(steps.argmin())
    if steps[at] < 0 or np.count_nonzero(steps) < 0.9 * len(steps):
        cause = f"time does not increase at sample {at + 2}: {stamps[at + 1]:.12g} follows {stamps[at]:.12g}"
        raise InputError(cause, place)
    # Simulators write two rows at the instant of a switching.
    warnings.append(f"sample {at + 2} has the time of the one before; such samples were moved towards the next")
    distinct = np.flatnonzero(np.append(True, steps > 0))
    known = np.append(stamps[distinct], stamps[-1] + np.median(steps))
    return np.asarray(np.interp(np.arange(len(stamps)), np.append(distinct, len(stamps)), known), dtype=np.float64)


def _rows_lost_or_repeated(steps: Floats, resolution: float) -> bool:
    """Rounding that is as coarse as the step makes many odd steps, where damage makes few."""
    usual = float(np.median(steps))
    odd = int(np.count_nonzero(np.abs(steps - usual) > 0.5 * resolution))
    return usual < 3.5 * resolution and 0 < odd < max(3, 0.02 * len(steps))
