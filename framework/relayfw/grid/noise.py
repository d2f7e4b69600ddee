"""Noise on what the relays measure."""

import math

import numpy as np

from relayfw.base.arrays import Floats
from relayfw.grid.events import Noise
from relayfw.grid.network import Network
from relayfw.grid.quantities import line_data
from relayfw.grid.timebase import Timebase


def add_noise(ends: list[Floats], network: Network, noise: Noise, timebase: Timebase) -> None:
    """Join independent values by straight lines. They are drawn outwards from t = 0, so a longer run only adds more."""
    volts = network.voltage_base_v
    rms = np.repeat([noise.voltage_pu * volts, noise.current_pu * volts / line_data(network).surge_ohm], 3)
    spacing = max(1, round(timebase.rate_hz / (2 * noise.bandwidth_hz)))
    along = np.arange(spacing)[:, None] / spacing
    rms = rms / math.sqrt(np.mean(along**2 + (1 - along) ** 2))
    before, after = timebase.before // spacing + 1, timebase.steps // spacing + 2
    for end, vi in enumerate(ends):
        past, future = (np.random.default_rng([noise.seed, end, side]) for side in range(2))
        knots = np.vstack([past.standard_normal((before, 6))[::-1], future.standard_normal((after, 6))]) * rms
        joined = (knots[:-1, None] * (1 - along) + knots[1:, None] * along).reshape(-1, 6)
        vi += joined[before * spacing - timebase.before :][: timebase.samples]
