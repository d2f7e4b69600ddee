"""The electromagnetic transients solver."""

from typing import Any

from relayfw.base.waveforms import Waveforms
from relayfw.grid.events import Events
from relayfw.grid.fault import Fault
from relayfw.grid.network import Network
from relayfw.grid.simulation import Simulation


def simulate(
    network: Network,
    fault: Fault | None,
    *,
    duration_ms: float | None = None,
    rate_hz: float | None = None,
    prefault_ms: float | None = None,
    events: Events | None = None,
    bus_voltage: bool = False,
    parallel_current: bool = False,
) -> Waveforms:
    """What both relays see of a fault at t = 0 and of any other events, on an even time axis.

    The run lasts `duration_ms` after t = 0, or else 4 cycles after the last event. `rate_hz` and `prefault_ms` are
    lower bounds. The pre-fault is never under 1.25 cycles, and is 12 by default unless `events.periodic`.
    With `bus_voltage`, each end also has the voltages on the bus side of its breaker. With `parallel_current`, it has
    the residual current of a coupled line that leaves the same bus.
    """
    times: dict[str, Any] = {"duration_ms": duration_ms, "rate_hz": rate_hz, "prefault_ms": prefault_ms}
    further = {"bus_voltage": bus_voltage, "parallel_current": parallel_current}
    return Simulation(network, fault, events=events, operated=False, **further, **times).waveforms()
