"""Where an event is, from the energy of its increments. Inputs are per-unit space vectors."""

import math

import numpy as np

from relayfw import Context, Countdown, Stage, setting, state
from relayfw_plugins.common.plane import dot, squared
from relayfw_plugins.direction.waves import Direction


class EnergyDirection(Stage):
    """Forward while the increments have carried energy out of the line, and reverse once they have carried it in.

    E = Σ Δv·Δi. Apart from the event the network is passive, so E < 0 for an event in front, whatever the sources and
    series capacitors. Forward needs −E > c·√(Σ|Δv|² Σ|Δi|²) + m·(σv Σ|Δi| + σi Σ|Δv|), where σ is a background: more
    than noise or a transducer's phase error could give. Reverse needs a multiple of that, and stands while `open` does.
    """

    kind = "energy_direction"
    least_correlation: float = setting(0.2, ge=0, lt=1, doc="c, which covers the phase error")
    noise_margin: float = setting(1.5, ge=0, doc="m, which covers the noise")
    reverse_share: float = setting(0.5, gt=0, doc="Under 1, so that the end which must block is the more sensitive")
    overturn_share: float = setting(2.0, gt=0, doc="The multiple after a forward decision, whose energy may come back")
    idle_cycles: float = setting(
        0.125, gt=0, doc="What the sums remember before `open`, for an event that grows slowly"
    )
    energy: float = state(0.0)
    v_squares: float = state(0.0)
    i_squares: float = state(0.0)
    doubt: float = state(0.0)
    forward: bool = state(False)
    was_forward: bool = state(False)
    reverse: bool = state(False)

    def setup(self, ctx: Context) -> None:
        self.idle_decay = math.exp(-ctx.system.frequency_hz / (self.idle_cycles * ctx.rate_hz))

    def step(self, v: complex, i: complex, open: bool, v_noise: float = 0.0, i_noise: float = 0.0) -> Direction:
        keep = 1.0 if open else self.idle_decay
        v_square, i_square = squared(v), squared(i)
        self.energy = keep * self.energy + dot(v, i)
        self.v_squares = keep * self.v_squares + v_square
        self.i_squares = keep * self.i_squares + i_square
        roots = np.sqrt(np.array([v_square, i_square, self.v_squares * self.i_squares]))
        self.doubt = keep * self.doubt + v_noise * roots[1] + i_noise * roots[0]
        needed = self.least_correlation * roots[2] + self.noise_margin * self.doubt
        share = self.overturn_share if self.was_forward else self.reverse_share
        self.reverse = open and (self.reverse or self.energy > share * needed)
        # A lossless source gives its energy back, so a forward decision stands for as long as the sign does.
        self.forward = open and not self.reverse and self.energy < (0.0 if self.forward else -needed)
        self.was_forward = open and (self.was_forward or self.forward)
        return Direction(self.forward, self.reverse)


class StiffSource(Stage):
    """True when an event has changed the current and hardly the voltage, for longer than a CVT could hide it.

    Behind such a relay is a source so strong that the energy is lost in the VT's noise. A saturating CT looks the
    same, so it stays false for an event that comes within `memory_ms` of a heavy current.
    """

    kind = "stiff_source"
    most_ratio: float = setting(0.5, gt=0, doc="RMS Δv over RMS Δi")
    wait_ms: float = setting("125 / system.frequency_hz", ge=0, le=1e5, doc="From the start of the event")
    heavy_pu: float = setting(2.0, gt=0, doc="A change of current that might go on to saturate a CT")
    memory_ms: float = setting(500.0, ge=0, le=1e5, doc="How long that is feared")
    excess: float = state(0.0)
    wait: Countdown = state()
    heavy: Countdown = state()
    after_heavy: bool = state(False)

    def setup(self, ctx: Context) -> None:
        self.wait, self.heavy = Countdown(ctx.samples(self.wait_ms)), Countdown(ctx.samples(self.memory_ms))

    def step(self, v: complex, i: complex, open: bool, reverse: bool = False) -> bool:
        i_square, waited = squared(i), self.wait.lasted(open)
        if open:
            self.excess += self.most_ratio**2 * i_square - squared(v)
        else:
            self.excess, self.after_heavy = 0.0, self.heavy.running
        self.heavy.tick(i_square > self.heavy_pu**2)
        return self.excess > 0 and waited and not reverse and not self.after_heavy
