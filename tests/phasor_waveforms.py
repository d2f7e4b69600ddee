"""Waveforms made of steady phasors, as a relay test set injects them."""

import numpy as np

from relayfw import Terminal, Waveforms

TURN = np.exp(2j * np.pi / 3)


def phases(positive=0.0, negative=0.0, zero=0.0):
    return positive * TURN ** -np.arange(3) + negative * TURN ** np.arange(3) + zero


def injected(before, after, duration_ms, *, bus_v=None, slip_hz=0.0, offset_hz=0.0):
    """Six peak phasors before time zero and six after it, at 50 Hz. The bus's three run `slip_hz` faster."""
    time_s = np.arange(-1280, round(6.4 * duration_ms)) / 6400
    turning = np.exp(2j * np.pi * (50 + offset_hz) * time_s)[:, None]
    vi = (np.where(time_s[:, None] < 0, np.concatenate(before), np.concatenate(after)) * turning).real
    if bus_v is not None:
        bus_v = (bus_v * turning * np.exp(2j * np.pi * slip_hz * time_s)[:, None]).real
    return Waveforms(Terminal(time_s, vi, bus_v), None, 50.0)


def operated(result, end="local"):
    """When each element first operated, in ms."""
    return {each.name: each.operated_ms for each in result.elements(end) if each.operated_ms is not None}
