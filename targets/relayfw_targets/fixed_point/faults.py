"""The seeded faults from which binary points are chosen, and those on which they are tried."""

from dataclasses import replace
from itertools import cycle

import numpy as np

from relayfw import Fault, Network
from relayfw.backend import Named, Plan, Source

_CALIBRATION_SEED, _TRIAL_SEED = 32010, 32011
_TYPES = ("AG", "BC", "CAG", "ABCG", "BG", "CA", "ABG", "CG", "AB", "BCG")
_MOST_RESISTANCE_OHM = 100.0
_STAND_IN_SOURCE_RATIO = 0.1


def sweep_network(plan: Plan) -> Network:
    """As the local end sees it, so that both ends agree. One that is only for replay gets two strong sources."""
    network = plan.graph.network if plan.graph.end == "local" else plan.graph.network.from_remote_end()
    if network.sources:
        return network
    z_ohm = _STAND_IN_SOURCE_RATIO * sum(x.z1_ohm_per_km * x.length_km for x in network.protected_line.sections)
    local, remote = Source(network.local_bus, z_ohm, z_ohm), Source(network.remote_bus, z_ohm, z_ohm, angle_deg=-10.0)
    return replace(network, sources=Named({"local": local, "remote": remote}))


def calibration_faults(network: Network) -> list[Fault]:
    """The extremes are bolted faults: at a voltage zero for the current's offset, and at a crest for the waves."""
    bolted = [Fault(kind, None, at, 0.0, angle) for kind in _TYPES for at in (0.0, 0.5, 1.0) for angle in (0.0, 90.0)]
    return bolted + _random_faults(network, 60, _CALIBRATION_SEED)


def trial_faults(network: Network) -> list[Fault]:
    return _random_faults(network, 100, _TRIAL_SEED)


def _random_faults(network: Network, count: int, seed: int) -> list[Fault]:
    """A third are outside the protected line."""
    buses = [f"bus.{network.local_bus}", f"bus.{network.remote_bus}"]
    outside = cycle([*buses, *(name for name in network.lines if name != network.protected)])
    return [
        Fault(_TYPES[k % len(_TYPES)], None if k % 3 else next(outside), at, _MOST_RESISTANCE_OHM * size**3, 360 * turn)
        for k, (at, size, turn) in enumerate(np.random.default_rng(seed).random((count, 3)).tolist())
    ]
