"""An hour of load through a relay's exported float32 C, then a fault, then a dead line.

Run `python benchmarks/endurance.py [SCHEME...]`, on single-ended schemes.
The load's phase wanders and it carries noise, so that a sliding sum
never meets the value that it drops. Times are CPU time.
"""

import ctypes
import math
import sys
import time
from dataclasses import dataclass

import numpy as np

from relayfw import Relay
from relayfw.backend import FLOAT32, Firmware
from relayfw.kernel.toolchain import load_library

BLOCK_S = 10
DRIVER = """
#include "relay.c"
long drive(const relay_settings *settings, relay_state *state, const relay_inputs *in, long ticks)
{
    void (*volatile step)(const relay_settings *, relay_state *, const relay_inputs *, relay_outputs *) = relay_step;
    long first_trip = -1;
    for (long tick = 0; tick < ticks; tick++) {
        relay_outputs out;
        step(settings, state, in + tick, &out);
        if (out.trip && first_trip < 0) first_trip = tick;
    }
    return first_trip;
}
"""


class ExportedRelay:
    def __init__(self, firmware):
        self._library = load_library({"driver.c": DRIVER, "relay.c": firmware.source, "relay.h": firmware.header})
        self._settings = firmware.code.settings_values()
        self.state = np.zeros(1, firmware.code.state.dtype)
        self._library.relay_init(*self._pointers(self._settings, self.state))

    def first_trip(self, samples):
        rows = np.ascontiguousarray(samples, np.float32)
        tick = self._library.drive(*self._pointers(self._settings, self.state, rows), ctypes.c_long(len(rows)))
        return None if tick < 0 else tick

    def seconds_a_block(self, block, repeats):
        """With how many of the blocks tripped."""
        start_s = time.process_time()
        trips = sum(self.first_trip(block) is not None for _ in range(repeats))
        return (time.process_time() - start_s) / repeats, trips

    @staticmethod
    def _pointers(*arrays):
        return [ctypes.c_void_p(each.ctypes.data) for each in arrays]


@dataclass
class Outcome:
    load_trips: int
    fresh_trip_tick: int | None
    aged_trip_tick: int | None
    drift: float
    """The most that a signal differs from a fresh relay's, over its size."""
    dead_over_load_time: float
    subnormals: int


def floats_in(struct):
    if struct.dtype.names:
        return [each for name in struct.dtype.names for each in floats_in(struct[name])]
    return [np.ravel(struct).view(np.float32)] if struct.dtype.kind in "fc" else []


def load_and_fault(relay, firmware):
    """A block of load that joins on to itself, and the default fault's samples, which follow on from it."""
    result, plan = relay.simulate(), relay.plan
    time_s, turn = result.time_ms() / 1e3, 2 * math.pi * relay.network.frequency_hz
    samples = np.column_stack([result.signal(each.name) for each in firmware.fed_by])
    before = (time_s < 0) & (time_s > -1 / relay.network.frequency_hz)
    basis = np.column_stack([np.cos(turn * time_s[before]), np.sin(turn * time_s[before])])
    cosine, sine = np.linalg.lstsq(basis, samples[before])[0]
    first = int(before.argmax())
    first += -(first + plan.warm_up_ticks) % plan.hyperperiod
    block_s = np.arange(round(BLOCK_S * plan.graph.adc_rate_hz)) / plan.graph.adc_rate_hz
    angle = turn * (block_s + time_s[first]) + 0.3 * (1 - np.cos(2 * math.pi * block_s / BLOCK_S))
    noise = 1e-4 * np.hypot(cosine, sine) * np.random.default_rng(1).normal(size=(len(block_s), len(cosine)))
    block = np.outer(np.cos(angle), cosine) + np.outer(np.sin(angle), sine) + noise
    return block.astype(np.float32), samples[first:]


def endure(scheme, hours=1.0):
    relay = Relay(scheme)
    firmware = Firmware(relay.plan, FLOAT32)
    block, fault = load_and_fault(relay, firmware)
    # A whole number of schedules, so that both relays meet the fault on the same tick of it.
    once = relay.plan.hyperperiod // math.gcd(len(block), relay.plan.hyperperiod)
    fresh, aged, dead = (ExportedRelay(firmware) for _ in range(3))
    fresh.seconds_a_block(block, once)
    load_s, load_trips = aged.seconds_a_block(block, once * math.ceil(hours * 3600 / BLOCK_S / once))
    drifts = [
        np.nanmax(np.abs(old - new)) / np.nanmax(np.abs(new))
        for new, old in zip(floats_in(fresh.state["signals "]), floats_in(aged.state["signals "]), strict=True)
        if np.isfinite(new).all() and new.any()
    ]
    dead.first_trip(block)
    dead_s, _ = dead.seconds_a_block(np.zeros_like(block), 30)
    sizes = np.abs(np.concatenate(floats_in(dead.state)))
    subnormals = np.count_nonzero((sizes > 0) & (sizes < np.finfo(np.float32).tiny))
    trips = fresh.first_trip(fault), aged.first_trip(fault)
    return Outcome(load_trips, *trips, float(max(drifts)), dead_s / load_s, int(subnormals))


def main(schemes):
    print("| Scheme | Trips on load | Trip sample, fresh | After an hour | Drift | Dead line's time | Subnormals |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    for scheme in schemes or ("hybrid", "distance", "modal"):
        each = endure(scheme)
        trips = f"{each.load_trips} | {each.fresh_trip_tick} | {each.aged_trip_tick}"
        print(f"| `{scheme}` | {trips} | {each.drift:.1g} | {each.dead_over_load_time:.2f} | {each.subnormals} |")


if __name__ == "__main__":
    main(sys.argv[1:])
