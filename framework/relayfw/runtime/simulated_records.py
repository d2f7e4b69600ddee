"""An ideal fault recorder at each end of a simulated line."""

import math
from dataclasses import replace

import numpy as np

from relayfw.base.errors import InputError
from relayfw.base.record import Record
from relayfw.base.waveforms import Terminal
from relayfw.grid.emt import simulate
from relayfw.grid.events import Events
from relayfw.grid.fault import Fault
from relayfw.grid.network import Network
from relayfw.grid.timebase import default_duration_ms
from relayfw.records.writing import terminal_record

DEFAULT_SAMPLES_PER_CYCLE = 512
PREFAULT_CYCLES = 3
_HIGHEST_RATE_HZ = 2e7


def record_fault(
    network: Network,
    fault: Fault | None,
    *,
    rate_hz: float | None = None,
    duration_ms: float | None = None,
    events: Events | None = None,
) -> tuple[Record, Record]:
    """The local and remote records, triggered at inception. Each sample is the mean over a period centred on it."""
    cycle_ms = 1e3 / network.frequency_hz
    rate_hz = DEFAULT_SAMPLES_PER_CYCLE * network.frequency_hz if rate_hz is None else rate_hz
    if not 2 * network.frequency_hz < rate_hz <= _HIGHEST_RATE_HZ:
        raise InputError(f"the rate should be above two samples a cycle and at most 20 MHz, not {rate_hz:g} Hz")
    duration_ms = default_duration_ms(network.frequency_hz, events or Events()) if duration_ms is None else duration_ms
    period_ms = 1e3 / rate_hz
    waveforms = simulate(
        network,
        fault,
        duration_ms=duration_ms + period_ms if duration_ms > 0 else duration_ms,
        rate_hz=rate_hz,
        prefault_ms=PREFAULT_CYCLES * cycle_ms + period_ms,
        events=events,
    )
    first, last = -math.floor(PREFAULT_CYCLES * cycle_ms / period_ms + 1e-6), math.floor(duration_ms / period_ms + 1e-6)
    indexes = np.arange(first, last + 1)

    def record(terminal: Terminal | None, bus: str) -> Record:
        assert terminal is not None
        edges_s = np.append(indexes - 0.5, last + 0.5) / rate_hz
        # Each simulated sample stands for the step centred on it, which makes the running integral piecewise linear.
        step_s = terminal.time_s[1] - terminal.time_s[0]
        integrals = [
            np.interp(edges_s, terminal.time_s + step_s / 2, np.cumsum(each) * step_s) for each in terminal.vi.T
        ]
        sampled = Terminal(indexes / rate_hz, np.diff(np.column_stack(integrals), axis=0) * rate_hz)
        warnings = (*network.warnings, *waveforms.warnings)
        return replace(terminal_record(sampled, network.frequency_hz, bus), warnings=warnings)

    return record(waveforms.local, network.local_bus), record(waveforms.remote, network.remote_bus)
