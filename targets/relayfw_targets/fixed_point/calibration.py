"""The sizes that each variable takes in a seeded sweep of faults, run in floating point."""

import contextlib
import hashlib
import json
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle
from pathlib import Path

import numpy as np

from relayfw import Fault, InputError, Network, Relay, Target
from relayfw.backend import FLOAT64, Named, Plan, Program, Source, cache_folder
from relayfw_targets.fixed_point.csource import CountingProgram
from relayfw_targets.fixed_point.layout import Layout
from relayfw_targets.fixed_point.lowering import Lowering
from relayfw_targets.fixed_point.points import Histogram
from relayfw_targets.fixed_point.program import LoweredProgram
from relayfw_targets.fixed_point.quantise import Sites

_SEED = 32010
_TYPES = ("AG", "BC", "CAG", "ABCG", "BG", "CA", "ABG", "CG", "AB", "BCG")
_RANDOM_FAULTS = 60
_MOST_RESISTANCE_OHM = 100.0
_EXPONENTS = 256
_STAND_IN_SOURCE_RATIO = 0.1


def calibration_faults(network: Network) -> list[Fault]:
    """Bolted faults at each end and at the middle, at a voltage zero and at a crest; then random ones, a third outside."""
    faults = [Fault(kind, None, at, 0.0, angle) for kind in _TYPES for at in (0.0, 0.5, 1.0) for angle in (0.0, 90.0)]
    random = np.random.default_rng(_SEED)
    buses = [f"bus.{network.local_bus}", f"bus.{network.remote_bus}"]
    outside = cycle([*buses, *(name for name in network.lines if name != network.protected)])
    for number in range(_RANDOM_FAULTS):
        at, share, turn = random.random(3).tolist()
        on = next(outside) if number % 3 == 0 else None
        faults.append(Fault(_TYPES[number % len(_TYPES)], on, at, _MOST_RESISTANCE_OHM * share**3, 360 * turn))
    return faults


def calibrate(plan: Plan, target: Target) -> dict[str, Histogram]:
    """Both ends of a pilot scheme are counted together, and a replay has the same result as a simulation."""
    observer, network = _Observer(target), plan.graph.network
    relay = Relay(plan.graph.flat.scheme, _with_sources(network), observer)
    faults = calibration_faults(relay.network)
    relay.simulate(faults[0])
    program = observer.program
    content = [(bench.files, bench.memory().tobytes()) for bench in program.benches]
    identity = repr((content, list(observer.sites), faults, relay.network))
    path = cache_folder() / f"ranges-{hashlib.sha256(identity.encode()).hexdigest()[:32]}.json"
    counts = program.take_counts()
    with contextlib.suppress(OSError, ValueError, TypeError, KeyError):
        kept = json.loads(path.read_text(encoding="utf-8"))
        return {name: {int(exponent): int(count) for exponent, count in kept[name]} for name in observer.sites}
    for fault in faults[1:]:
        # A fault that the solver refuses, such as one across an ideal source, cannot be run later either.
        with contextlib.suppress(InputError):
            relay.simulate(fault)
    counts += program.take_counts()
    seen: dict[str, Histogram] = {
        name: {int(k) - _EXPONENTS // 2: int(counts[site, k]) for k in np.flatnonzero(counts[site])}
        for name, site in observer.sites.items()
    }
    _keep(json.dumps({name: list(each.items()) for name, each in seen.items()}), path)
    return seen


class _Observer(Target):
    program: CountingProgram

    def __init__(self, target: Target) -> None:
        self.name, self.description, self.adc_bits = target.name, target.description, target.adc_bits
        self.sites = Sites()

    def load(self, plans: Sequence[Plan]) -> Program:
        lowerings = [Lowering(Layout(plan), None, self.sites) for plan in plans]
        self.program = CountingProgram([each.plan for each in lowerings], FLOAT64, len(self.sites), _EXPONENTS)
        return LoweredProgram(lowerings, self.program)


def _with_sources(network: Network) -> Network:
    """A network that is only for replay gets a strong source at each end."""
    if network.sources:
        return network
    z_ohm = _STAND_IN_SOURCE_RATIO * sum(x.z1_ohm_per_km * x.length_km for x in network.protected_line.sections)
    local, remote = Source(network.local_bus, z_ohm, z_ohm), Source(network.remote_bus, z_ohm, z_ohm, angle_deg=-10.0)
    return replace(network, sources=Named({"local": local, "remote": remote}))


def _keep(text: str, path: Path) -> None:
    """A cache that cannot be written costs time, and nothing else."""
    with contextlib.suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile("w", encoding="utf-8", dir=path.parent, suffix=".part", delete=False) as file:
            file.write(text)
        Path(file.name).replace(path)
