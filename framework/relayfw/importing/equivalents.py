"""Tables that stand for the reduced network: transfer impedances between the kept buses, and what is left at each.

The exact reduction can hold negative resistances, which would grow without bound in a transient. They are left out,
and the sources' EMFs are then set so that the load flow is still the whole network's.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

from relayfw.importing import parts
from relayfw.importing.model import Bus, Entry, Kind, Part, Value, WholeNetwork
from relayfw.importing.reduction import admittances, eliminate, thevenin, turn

# What changes no bus's voltage or impedance by this share is left out.
NEGLIGIBLE = 1e-4
# Even where nothing else is earthed, so is a path for less than this share of the three-phase fault current.
LEAST_EARTH_CURRENT = 1e-6
HIGHEST_EMF_PU = 2.0
OPEN_OHM = 1e9j
# Static generators get a table of their own above this many times the negligible power.
SMALL_PLANT = 20
PLANT_POWER_PU = 0.9
EARTHING_X_PU = 0.1


def equivalents(whole: WholeNetwork, clocks: dict[int, int], kept: Sequence[Part], rest: Sequence[Part]) -> list[Entry]:
    keep, size = list(clocks), len(whole.buses)
    buses = [whole.buses[at] for at in keep]
    voltage = np.array([bus.voltage_pu for bus in buses])
    injected = np.zeros((size, 3), complex)
    for part in rest:
        injected[part.buses[0], 0 if part.y1.any() else 1] += part.injected
    for part in kept:
        injected[part.buses[0], 2] += part.injected
    rest1, reduced = eliminate(admittances(rest, size, False), keep, injected)
    rest0, _ = eliminate(admittances(rest, size, True), keep, injected)
    from_machines, from_plants, from_kept = reduced.T
    kept1, kept0 = (admittances(kept, size, zero)[keep][:, keep].toarray() for zero in (False, True))
    least1 = NEGLIGIBLE / abs(thevenin(kept1 + rest1))
    least0 = np.maximum(NEGLIGIBLE / abs(thevenin(kept0 + rest0)), least1 / NEGLIGIBLE * LEAST_EARTH_CURRENT)
    owed = from_kept - kept1 @ voltage

    # With each bus turned to the protected line's phase, a transformer is an impedance like any other.
    turns = np.array([turn(clock) for clock in clocks.values()])
    signs = np.array([parts.zero_sequence_sign(clock) for clock in clocks.values()])
    rest1, rest0 = rest1 * np.outer(turns.conj(), turns), rest0 * np.outer(signs, signs)
    entries = []
    for i, j in combinations(range(len(keep)), 2):
        y1 = _passive(-(rest1[i, j] + rest1[j, i]) / 2, min(least1[i], least1[j]))
        y0 = _passive(-(rest0[i, j] + rest0[j, i]) / 2, min(least0[i], least0[j]))
        if y1 or y0:
            lag = (clocks[keep[j]] - clocks[keep[i]]) % 12
            entries.append(_transfer((keep[i], keep[j]), buses[i], buses[j], y1, y0, lag))
            owed[[i, j]] -= parts.series(y1, turn(-lag)) @ voltage[[i, j]]
    for i, (at, bus) in enumerate(zip(keep, buses, strict=True)):
        beyond = _Beyond(at, bus, rest1[i].sum(), rest0[i].sum(), owed[i], least1[i], least0[i])
        beyond.add_capacitance(whole.frequency_hz)
        if not (fed := abs(from_machines[i]) > least1[i]):
            beyond.add_plant(float((bus.voltage_pu * from_plants[i].conjugate()).real))
        if fed or beyond.exported_mw > SMALL_PLANT * least1[i]:
            beyond.add_source()
        beyond.add_load()
        beyond.add_earthing()
        entries += beyond.entries
    return entries


def _passive(y: complex, least: float) -> complex:
    y = complex(max(y.real, 0), y.imag)
    return y if abs(y) > least else 0


def _inductive(y: complex, least: float) -> complex:
    return _passive(complex(y.real, min(y.imag, 0)), least)


def _transfer(ends: tuple[int, int], near: Bus, far: Bus, y1: complex, y0: complex, lag: int) -> Entry:
    keys: dict[str, Value] = {"z1_ohm": near.kv**2 / y1 if y1 else OPEN_OHM}
    if y0:
        keys["z0_ohm"] = near.kv**2 / y0
    if not math.isclose(near.kv, far.kv):
        keys["ratio"] = far.kv / near.kv
    if lag:
        keys["shift_deg"] = math.remainder(30 * lag, 360)
    return Entry("equivalent", f"{near.name[:45]}-{far.name[:45]}", ends, keys)


@dataclass
class _Beyond:
    """The admittances to earth at a bus, and the current drawn there, that no table stands for yet."""

    at: int
    bus: Bus
    y1: complex
    y0: complex
    drawn: complex
    least1: float
    least0: float
    entries: list[Entry] = field(default_factory=list)

    @property
    def exported_mw(self) -> float:
        return -(self.bus.voltage_pu * self.drawn.conjugate()).real

    def add_capacitance(self, frequency_hz: float) -> None:
        """A shunt is the only table with capacitance to earth, and the positive sequence has it too."""
        if (b := self.y0.imag) > self.least0:
            self._add("shunt", {"capacitance_uf": b / self.bus.kv**2 / (math.tau * frequency_hz) * 1e6})
            self.y1 -= 1j * b
            self.drawn -= 1j * b * self.bus.voltage_pu
        self.y0 = _inductive(self.y0, self.least0)

    def add_source(self) -> None:
        """It takes all of the admittance that is inductive, and more if its EMF would otherwise be absurd."""
        own, voltage = _inductive(self.y1, 0), self.bus.voltage_pu
        injected = complex(own.real, self.y1.imag) * voltage - self.drawn
        if abs(injected) > HIGHEST_EMF_PU * abs(own):
            own = complex(own.real, -math.sqrt((abs(injected) / HIGHEST_EMF_PU) ** 2 - own.real**2))
        if own:
            self._add("source", parts.source_keys(self.bus, own, self.y0, injected))
            self.drawn -= own * voltage - injected
            self.y0 = 0

    def add_plant(self, output_mw: float) -> None:
        """A small output only lessens the load."""
        if output_mw < parts.LEAST_PLANT_MVA or not parts.can_run(self.bus):
            return
        if output_mw > SMALL_PLANT * self.least1 or (output_mw > self.least1 and self.exported_mw > self.least1):
            keys: dict[str, Value] = {"mva": output_mw / PLANT_POWER_PU, "power_pu": PLANT_POWER_PU}
            self._add("inverter", keys | {"control": "following"}, "The static generators beyond this bus, as one.")
            self.drawn += (output_mw / self.bus.voltage_pu).conjugate()

    def add_load(self) -> None:
        """As much of it is earthed as the path to earth needs, if it can give all of that."""
        y = self.drawn / self.bus.voltage_pu
        if self.y0 and self.y0.real < y.real + self.least1 and self.y0.imag > y.imag - self.least1:
            self._add("load", parts.load_keys(self.y0, earthed=True))
            y, self.y0 = y - self.y0, 0
        y = complex(y.real * (y.real > 1e-6 * abs(y)), y.imag)
        if abs(y) > self.least1:
            self._add("load", parts.load_keys(y, earthed=False))

    def add_earthing(self) -> None:
        """An earthing transformer: a star with an idle delta. The resistance is in its neutral."""
        if not self.y0:
            return
        z0, kv = 1 / self.y0, self.bus.kv
        mva = EARTHING_X_PU / max(z0.imag, 1e-3 * abs(z0))
        keys: dict[str, Value] = {"lv": f"beyond_{self.bus.name}_delta", "mva": mva, "kv": (kv, kv), "group": "YNd1"}
        keys["z_pu"] = 1j * EARTHING_X_PU
        if z0.real > NEGLIGIBLE * abs(z0):
            keys["hv_earthing_ohm"] = complex(z0.real * kv**2 / 3)
        self._add("transformer", keys, "The path to earth beyond this bus.")

    def _add(self, kind: Kind, keys: dict[str, Value], remark: str = "") -> None:
        self.entries.append(Entry(kind, f"beyond_{self.bus.name}", (self.at,), keys, {"": remark}))
