"""Each kind of element as a linear model, with the table that stands for it in a network file."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from relayfw.base.arrays import Complexes
from relayfw.importing.model import Bus, Entry, Part, Value

OVERHEAD_KM_PER_S = 2.95e5
OVERHEAD_GROUND_KM_PER_S = 2.1e5
OVERHEAD_H_PER_KM = 1.2e-3
# A greater reactance is more likely a wrong base voltage, or no line at all.
LONGEST_GUESS_KM = 200.0
# Just inside what a network file accepts.
FASTEST_KM_PER_S = 5.9e5
SLOWEST_KM_PER_S = 3.1e3
LEAST_PLANT_MVA = 1e-3


def series(y: complex, ratio: complex = 1) -> Complexes:
    """An admittance behind an ideal transformer at the first bus."""
    return np.array([[y / abs(ratio) ** 2, -y / ratio.conjugate()], [-y / ratio, y]], dtype=complex)


def to_earth(*admittances: complex) -> Complexes:
    return np.diag(np.array(admittances, dtype=complex))


def _remarks(assumed: Sequence[str], **keys: str) -> dict[str, str]:
    """Marks each key whose value comes from an assumption."""
    return {key: f"assumed: {name}" for name, key in keys.items() if name in assumed}


@dataclass(frozen=True)
class LineData:
    """Totals for the whole length, in ohms and siemens. The length is None if the file has none worth the name."""

    z1: complex
    z0: complex
    y1: complex
    y0: complex
    length_km: float | None


def line(
    name: str,
    ends: tuple[int, int],
    buses: Sequence[Bus],
    data: LineData,
    frequency_hz: float,
    assumed: Sequence[str],
    warning: str = "",
) -> list[Part]:
    """The line, and after it whatever of its shunt admittance a line of ours cannot hold."""
    kv, omega, label = buses[ends[0]].kv, math.tau * frequency_hz, f'line "{name}"'

    def pi(z: complex, y: complex) -> Complexes:
        return (series(1 / z) + to_earth(y / 2, y / 2)) * kv**2

    def reduced(why: str) -> list[Part]:
        told = f"{label} {why}, so it is reduced with the rest"
        return [Part(label, ends, pi(data.z1, data.y1), pi(data.z0, data.y0), assumed=tuple(assumed), warning=told)]

    if any(z.real < 0 or z.imag <= 0 for z in (data.z1, data.z0)):
        return reduced("has a negative resistance or no inductance")
    if ends[0] == ends[1] or not math.isclose(kv, buses[ends[1]].kv):
        return reduced("does not join two buses of one voltage")
    remarks = _remarks(assumed, line_z0_over_z1="z0_ohm_per_km", line_b0_over_b1="b0_us_per_km")
    told = [warning] if warning else []
    km = data.length_km or _likely_length_km(data, omega)
    if data.length_km is None:
        remarks["length_km"] = "estimated; the line acts as the file's π does"
        told.append(f"{label} has no real length, so one is estimated from its constants")
    km = max(km, 1e-4)
    susceptances, fastest = [], FASTEST_KM_PER_S
    for key, z, y, usual in (
        ("b1_us_per_km", data.z1, data.y1, OVERHEAD_KM_PER_S),
        ("b0_us_per_km", data.z0, data.y0, OVERHEAD_GROUND_KM_PER_S),
    ):
        speed = omega * km / math.sqrt(z.imag * y.imag) if y.imag > 0 else math.inf
        if speed < SLOWEST_KM_PER_S:
            return reduced("has far more capacitance than any line of its length")
        susceptances.append(y.imag if speed < fastest else (omega * km / usual) ** 2 / z.imag)
        if speed >= fastest:
            fastest = OVERHEAD_KM_PER_S  # So that the ground wave does not then outrun the aerial one.
            remarks[key] = "an overhead line's; the file has too little to carry a wave"
    b1, b0 = susceptances
    if (b1, b0) != (data.y1.imag, data.y0.imag):
        told.append(f"{label} has too little capacitance to carry a wave, so it is given an overhead line's")
    totals = [(data.z1, b1), (data.z0, b0)]
    (z1, own_b1), (z0, own_b0) = totals if data.length_km else [_distributed(*each) for each in totals]
    keys: dict[str, Value] = {
        "length_km": km,
        "z1_ohm_per_km": z1 / km,
        "z0_ohm_per_km": z0 / km,
        "b1_us_per_km": own_b1 / km * 1e6,
        "b0_us_per_km": own_b0 / km * 1e6,
    }
    entry = Entry("line", name, ends, keys, remarks)
    y1, y0 = pi(data.z1, 1j * b1), pi(data.z0, 1j * b0)
    parts = [Part(label, ends, y1, y0, entry=entry, assumed=tuple(assumed), warning="\n".join(told))]
    left1, left0 = (data.y1 - 1j * b1) / 2 * kv**2, (data.y0 - 1j * b0) / 2 * kv**2
    if left1 or left0:
        parts += [Part(label, (end,), to_earth(left1), to_earth(left0)) for end in ends]
    return parts


def _distributed(z: complex, b: float) -> tuple[complex, float]:
    """The totals of the long line whose exact π this is."""
    half = cmath.asinh(cmath.sqrt(1j * b * z) / 2)
    own_z, own_y = z * 2 * half / cmath.sinh(2 * half), 1j * b * half / cmath.tanh(half)
    return (complex(max(own_z.real, 0), own_z.imag), own_y.imag) if abs(half) < 0.7 else (z, b)


def _likely_length_km(data: LineData, omega: float) -> float:
    """From its travel time if that leaves it an overhead line's inductance, and else from that inductance."""
    by_inductance = data.z1.imag / omega / OVERHEAD_H_PER_KM
    by_travel = OVERHEAD_KM_PER_S * math.sqrt(data.z1.imag * max(data.y1.imag, 0)) / omega
    km = by_travel if 0.7 < by_travel / by_inductance < 1.7 else min(by_inductance, LONGEST_GUESS_KM)
    return float(f"{km:.3g}")


@dataclass(frozen=True)
class TransformerData:
    """Impedances are per unit on `mva` and the second bus's nominal voltage, and `tap` is on the first bus's side."""

    mva: float
    windings: tuple[str, str]
    shift_deg: float
    tap: float
    z_pu: complex
    z0_pu: complex | None
    """None if no zero-sequence current flows."""
    earthing_ohm: tuple[complex, complex] = (0, 0)


def zero_sequence_sign(clock: int) -> int:
    """A star winding that is reversed turns the zero sequence over. One whose phases are relabelled does not."""
    return -1 if clock % 4 == 2 else 1


def transformer(
    name: str, ends: tuple[int, int], buses: Sequence[Bus], data: TransformerData, assumed: Sequence[str]
) -> Part:
    label, kv = f'transformer "{name}"', (buses[ends[0]].kv, buses[ends[1]].kv)
    hv, lv = (each.upper() for each in data.windings)
    clock = round(data.shift_deg / 30) % 12
    y1 = series(data.mva / data.z_pu, cmath.rect(data.tap, math.radians(data.shift_deg)))
    z0_pu = data.z0_pu or data.z_pu
    z0 = z0_pu / data.mva
    hv_neutral, lv_neutral = 3 * data.earthing_ohm[0] / (kv[0] * data.tap) ** 2, 3 * data.earthing_ohm[1] / kv[1] ** 2
    if data.z0_pu is None:
        y0 = to_earth(0, 0)
    elif hv == lv == "YN":
        y0 = series(1 / (z0 + hv_neutral + lv_neutral), data.tap * zero_sequence_sign(clock))
    else:
        y0 = to_earth(
            1 / (z0 + hv_neutral) / data.tap**2 if hv == "ZN" or (hv == "YN" and lv != "ZN") else 0,
            1 / (z0 + lv_neutral) if lv == "ZN" or (lv == "YN" and hv != "ZN") else 0,
        )
    why = ""
    if abs(math.remainder(data.shift_deg, 30)) > 1e-3:
        why = f"shifts the phase by {data.shift_deg:.4g}°"
    elif clock % 2 != (hv[0] == "Y") ^ (lv[0] == "Y"):
        why = f"shifts the phase by {data.shift_deg:.4g}°, which no {hv}{lv.lower()} does"
    elif any(z.real < 0 or z.imag <= 0 for z in (data.z_pu, z0_pu)):
        why = "has a negative resistance or no inductance"
    elif ends[0] == ends[1] or kv[0] < kv[1]:
        why = "does not step down from its hv bus"
    elif abs(data.z_pu) > 1 or not 0.5 <= data.tap <= 1.5:
        why = "has an impedance or a ratio that does not suit its rating"
    if why:
        told = f"{label} {why}, so it is reduced with the rest"
        return Part(label, ends, y1, y0, clock=clock, assumed=tuple(assumed), warning=told)
    keys: dict[str, Value] = {"mva": data.mva, "kv": kv, "group": f"{hv}{lv.lower()}{clock}", "z_pu": data.z_pu}
    if y0.any():
        keys["z0_pu"] = z0_pu
    for key, winding, ohm in zip(("hv_earthing_ohm", "lv_earthing_ohm"), (hv, lv), data.earthing_ohm, strict=True):
        if ohm and winding.endswith("N"):
            keys[key] = complex(ohm)
    if not math.isclose(data.tap, 1):
        keys["tap"] = data.tap
    remarks = _remarks(assumed, transformer_z0_over_z1="z0_pu", group_in_phase="group", group_shifted="group")
    entry = Entry("transformer", name, ends, keys, remarks)
    return Part(label, ends, y1, y0, entry=entry, clock=clock, assumed=tuple(assumed))


def source_keys(bus: Bus, y1: complex, y0: complex, injected: complex) -> dict[str, Value]:
    emf = injected / y1
    earthing: dict[str, Value] = {"z0_ohm": bus.kv**2 / y0} if y0 else {"earthed": False}
    return {"z1_ohm": bus.kv**2 / y1, **earthing, "voltage_pu": abs(emf), "angle_deg": math.degrees(cmath.phase(emf))}


def source(
    name: str,
    at: int,
    bus: Bus,
    z1_ohm: complex,
    z0_ohm: complex | None,
    output_mva: complex,
    assumed: Sequence[str],
    remark: str = "",
) -> Part:
    """A grid or a machine, with the EMF that gives its output in the load flow."""
    y1, y0 = bus.kv**2 / z1_ohm, bus.kv**2 / z0_ohm if z0_ohm else 0
    injected = y1 * bus.voltage_pu + (output_mva / bus.voltage_pu).conjugate()
    remarks = _remarks(assumed, grid_x_over_r="z1_ohm", grid_fault_ka="z1_ohm", generator_x_pu="z1_ohm")
    remarks |= _remarks(assumed, grid_z0_over_z1="z0_ohm", station_z0_over_z1="z0_ohm")
    entry = Entry("source", name, (at,), source_keys(bus, y1, y0, injected), remarks | {"": remark})
    return Part(f'source "{name}"', (at,), to_earth(y1), to_earth(y0), injected, entry, assumed=tuple(assumed))


def load_keys(y: complex, earthed: bool) -> dict[str, Value]:
    return {"mw": y.real, "mvar": -y.imag, "earthed": earthed}


def load(name: str, at: int, bus: Bus, drawn_mva: complex, earthed: bool) -> Part:
    """The impedance that draws this power in the load flow. One that gives power is a constant current."""
    if drawn_mva.real < -1e-9 * abs(drawn_mva):
        return Part(f'load "{name}"', (at,), to_earth(0), to_earth(0), -(drawn_mva / bus.voltage_pu).conjugate())
    y = complex(max(drawn_mva.real, 0), -drawn_mva.imag) / abs(bus.voltage_pu) ** 2
    entry = Entry("load", name, (at,), load_keys(y, earthed)) if abs(y) > 1e-6 else None
    return Part(f'load "{name}"', (at,), to_earth(y), to_earth(y if earthed else 0), entry=entry)


def can_run(bus: Bus) -> bool:
    """Whether a plant there is outside its ride-through mode, with a margin for the reduction's error."""
    return 0.91 < abs(bus.voltage_pu) < 1.19


def inverter(name: str, at: int, bus: Bus, mva: float, output_mva: complex, limit_pu: float | None) -> Part:
    """A plant whose rating cannot give its output is only a constant current."""
    if mva < LEAST_PLANT_MVA or abs(output_mva) > 1.1 * mva * min(abs(bus.voltage_pu), 1):
        told = f'static generator "{name}" has no rating that suits its output, so it is reduced with the rest'
        return replace(load(name, at, bus, -output_mva, earthed=False), warning=told * (output_mva.real > 0))
    if not can_run(bus):
        told = f'static generator "{name}" has a voltage at which no plant of ours runs, so it is reduced with the rest'
        return replace(load(name, at, bus, -output_mva, earthed=False), warning=told)
    mva = max(mva, abs(output_mva.real), abs(output_mva.imag))
    keys: dict[str, Value] = {"mva": mva, "power_pu": output_mva.real / mva, "control": "following"}
    if abs(output_mva.imag) > 1e-6 * mva:
        keys["reactive_pu"] = output_mva.imag / mva
    if limit_pu is not None and 1.1 <= limit_pu <= 2:
        keys["limit_pu"] = limit_pu
    entry = Entry("inverter", name, (at,), keys, {"control": "the file does not say; its gains are the defaults"})
    return Part(f'inverter "{name}"', (at,), to_earth(0), to_earth(0), (output_mva / bus.voltage_pu).conjugate(), entry)
