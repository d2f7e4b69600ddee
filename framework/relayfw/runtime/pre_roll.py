"""The period with which a record's beginning is repeated to warm a relay up.

Off the nominal frequency, repeating a nominal cycle would put a jump at each join: 21 % of the peak at 2 Hz in 60,
which a relay takes for a fault.
"""

import cmath
import math

import numpy as np

from relayfw.base.arrays import Complexes, Floats
from relayfw.base.waveforms import Terminal

_SPACE_VECTOR = np.exp(1j * math.tau / 3 * np.arange(3))
_POINTS = (np.arange(256) + 0.5) / 256
_LEAST_OFFSET_PU = 3e-4
_MOST_OFFSET_PU = 0.2
_MOST_UNSTEADINESS = 0.05


def repeat_frequency_hz(terminal: Terminal, nominal_hz: float) -> tuple[float, float]:
    """The frequency of the first cycle if that joins it up better than the nominal, and the last instant looked at."""
    time_s, start_s = terminal.time_s, float(terminal.time_s[0])
    used_s = _cycle_end_s(time_s, nominal_hz)
    if used_s is None:
        return nominal_hz, start_s
    measured_hz = _first_cycle_hz(terminal, nominal_hz, used_s)
    if measured_hz is None or (measured_end_s := _cycle_end_s(time_s, measured_hz)) is None:
        return nominal_hz, used_s
    used_s = max(used_s, measured_end_s)
    first, nominal, measured = _vector(terminal, start_s + np.array([0, 1 / nominal_hz, 1 / measured_hz]), used_s)
    return measured_hz if abs(measured - first) < 0.7 * abs(nominal - first) else nominal_hz, used_s


def _first_cycle_hz(terminal: Terminal, nominal_hz: float, until_s: float) -> float | None:
    """From the phasor's turn between two half cycles, each of which rejects unbalance and odd harmonics."""
    vector = _vector(terminal, terminal.time_s[0] + _POINTS / nominal_hz, until_s)
    turned = (vector * np.exp(-1j * math.tau * _POINTS), vector.conj() * np.exp(-1j * math.tau * _POINTS))
    # The phases may come in either order.
    early, late = max((each.reshape(2, -1).mean(axis=1) for each in turned), key=lambda halves: abs(halves[0]))
    if not abs(abs(late) - abs(early)) < _MOST_UNSTEADINESS * abs(early):
        return None
    offset_pu = cmath.phase(late / early) / math.pi
    return nominal_hz * (1 + offset_pu) if _LEAST_OFFSET_PU < abs(offset_pu) < _MOST_OFFSET_PU else None


def _vector(terminal: Terminal, times_s: Floats, until_s: float) -> Complexes:
    """The space vector of the voltages, or of the currents in a record with none."""
    count = int(np.searchsorted(terminal.time_s, until_s, side="right"))
    head = terminal.vi[:count]
    phases = head[:, :3] if head[:2, :3].any() else head[:, 3:]
    return np.asarray(np.interp(times_s, terminal.time_s[:count], (phases * _SPACE_VECTOR).sum(axis=1)), complex)


def _cycle_end_s(time_s: Floats, frequency_hz: float) -> float | None:
    """The first sample that is a whole cycle after the start."""
    index = int(np.searchsorted(time_s, time_s[0] + (1 - 1e-9) / frequency_hz))
    return float(time_s[index]) if index < len(time_s) else None
