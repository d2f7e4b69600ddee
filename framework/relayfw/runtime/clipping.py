"""Telling a run's user that an ADC reached the end of its range."""

import math
from collections.abc import Iterator

import numpy as np

from relayfw.graph.wires import whole
from relayfw.runtime.playback import Playback

_ROUNDING = 1 - 1e-6
"""A processor holds the samples as float32."""


def clipping_warnings(playback: Playback) -> Iterator[str]:
    for end, plan in enumerate(playback.plans):
        for node in (slot.node for slot in plan.adcs):
            signal = next(iter(node.outputs.values()))
            levels = np.array([getattr(each, "clips_at", math.inf) for each in node.copies])
            clipped = abs(playback.trace(whole(signal), end)).reshape(-1, signal.type.size) >= _ROUNDING * levels
            if not clipped.any():
                continue
            levels = np.broadcast_to(levels, signal.type.size)
            channels = ", ".join(
                f"{signal.labels[k] or f'channel {k}'} at {levels[k]:.6g} {signal.units[k]}".rstrip()
                for k in np.flatnonzero(clipped.any(axis=0))
            )
            from_ms = 1e3 * playback.time_s(int(clipped.any(axis=1).argmax()))
            yield (
                f'the {"remote " * end}ADC "{node.name}" clipped {channels}, first at {from_ms:.1f} ms, so the relay '
                f"measured too little; widen its range (`relayfw stages {node.kind}` lists the settings)"
            )
