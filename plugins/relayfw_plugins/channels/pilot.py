"""Communication between the two ends of a line."""

from collections.abc import Mapping
from typing import Any, Generic, NamedTuple

import numpy as np

from relayfw import Context, Ring, Stage, Value, setting, state

_MODULUS = 2**31 - 1


def next_random(seed: int) -> int:
    """Park and Miller's generator, in Schrage's form so that it stays within 32 bits."""
    product = 48271 * (seed % 44488) - 3399 * (seed // 44488)
    return product if product > 0 else product + _MODULUS


class Received(NamedTuple, Generic[Value]):
    received: Value
    ok: bool


class PilotChannel(Stage):
    """Delivers the other end's value of `x`, late and perhaps lost. A scheme with one runs at both ends.

    The delay is rounded up to whole samples, and is at least one. `ok` is false for a lost sample, during an outage
    and when no other end is there; `received` is then zero or false. Leave `sending` and `time_ms` unwired.
    """

    kind = "pilot_channel"
    role = "channel"
    units = {"received": "x"}
    delay_ms: float = setting(1.0, ge=0, le=1e4, doc="The mean of the two directions")
    asymmetry_ms: float = setting(0.0, doc="How much longer the way to the local end is than the way back")
    loss: float = setting(0.0, ge=0, le=1, doc="The chance that a sample is lost")
    seed: int = setting(1, ge=0, doc="The same seed loses the same samples")
    outage_from_ms: float | None = setting(None, doc="When the channel fails, counted like trip times")
    outage_until_ms: float | None = setting(None, doc="When it comes back; by default never")
    in_transit: Ring = state()
    intact: Ring = state()
    random: int = state()

    def setup(self, ctx: Context) -> None:
        if abs(self.asymmetry_ms) > 2 * self.delay_ms:
            raise ValueError("asymmetry_ms cannot be more than twice delay_ms")
        one_way_ms = self.delay_ms + self.asymmetry_ms * (0.5 if ctx.end == "local" else -0.5)
        samples = max(1, ctx.samples(one_way_ms))
        self.in_transit, self.intact = Ring(samples, ctx.zeros("x")), Ring(samples, False)
        self.nothing = ctx.zeros("x")
        self.fill_samples = samples - 1
        self.random = int(np.random.default_rng([self.seed, ctx.end == "local"]).integers(1, _MODULUS))
        self.lost_below = self.loss * _MODULUS
        self.fails_ms = np.inf if self.outage_from_ms is None else self.outage_from_ms
        self.returns_ms = np.inf if self.outage_until_ms is None else self.outage_until_ms

    def step(self, x: Value, sending: bool = True, time_ms: float = 0.0) -> Received[Value]:
        self.random = next_random(self.random)
        down = self.fails_ms <= time_ms < self.returns_ms
        self.in_transit.push(x)
        self.intact.push(sending and not down and self.random >= self.lost_below)
        ok = bool(self.intact.oldest)
        return Received(self.in_transit.oldest if ok else self.nothing, ok)

    def explain(self, inputs: Mapping[str, Any]) -> str:
        return "received from the other end"
