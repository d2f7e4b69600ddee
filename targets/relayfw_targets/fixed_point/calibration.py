"""The sizes that each variable takes in a seeded sweep of faults, run in floating point."""

import contextlib
import hashlib
import json
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from relayfw import InputError, Relay, Target
from relayfw.backend import FLOAT64, Plan, Program, cache_folder
from relayfw_targets.fixed_point.csource import CountingProgram
from relayfw_targets.fixed_point.faults import calibration_faults, sweep_network, trial_faults
from relayfw_targets.fixed_point.layout import Layout
from relayfw_targets.fixed_point.lowering import Lowering
from relayfw_targets.fixed_point.points import Histogram
from relayfw_targets.fixed_point.program import LoweredProgram
from relayfw_targets.fixed_point.quantise import Sites

_EXPONENTS = 256
_DIFFERENCES_AT_THE_REACH = 1


def calibrate(plan: Plan, target: Target) -> dict[str, Histogram]:
    """Both ends of a pilot scheme are counted together, and a replay has the same result as a simulation."""
    observer = Observer(target)
    relay = Relay(plan.graph.flat.scheme, sweep_network(plan), observer)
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


def trial_warnings(plan: Plan, target: Target) -> tuple[str, ...]:
    """Sixteen bits are too few for some stages however they are placed, so the result is tried on other faults."""
    network = sweep_network(plan)
    fixed, exact = (Relay(plan.graph.flat.scheme, network, each) for each in (target, "sim"))
    outcomes = []
    for fault in trial_faults(network):
        with contextlib.suppress(InputError):
            outcomes.append((fixed.simulate(fault).trip, exact.simulate(fault).trip))
    extra, missed = outcomes.count((True, False)), outcomes.count((False, True))
    if extra + missed <= _DIFFERENCES_AT_THE_REACH:
        return ()
    return (
        f"fixed point: of {len(outcomes)} trial faults it trips for {extra} that sim does not, and misses {missed} "
        "that sim trips for; compare the two targets' signals to find the stage that needs more than 16 bits",
    )


class Observer(Target):
    program: CountingProgram

    def __init__(self, target: Target) -> None:
        self.name, self.description, self.adc_bits = target.name, target.description, target.adc_bits
        self.sites = Sites()

    def load(self, plans: Sequence[Plan]) -> Program:
        lowerings = [Lowering(Layout(plan), None, self.sites) for plan in plans]
        self.program = CountingProgram([each.plan for each in lowerings], FLOAT64, len(self.sites), _EXPONENTS)
        return LoweredProgram(lowerings, self.program)


def _keep(text: str, path: Path) -> None:
    """A cache that cannot be written costs time, and nothing else."""
    with contextlib.suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile("w", encoding="utf-8", dir=path.parent, suffix=".part", delete=False) as file:
            file.write(text)
        Path(file.name).replace(path)
