"""Small networks for the solvers' tests, and ways to read their waveforms."""

import math
from dataclasses import replace

import numpy as np

from relayfw.base.line import Section
from relayfw.grid.elements.inverter import Inverter
from relayfw.grid.network import Line, Named, Network, Source
from relayfw.grid.network_file import read_network
from shared_data import ROOT

NETWORKS = ROOT / "schemes" / "networks"
OMEGA = math.tau * 50
PEAK_V = 230e3 * math.sqrt(2 / 3)


def shipped(name):
    return read_network(NETWORKS / f"{name}.toml")


def has_plant(name):
    """Beside an inverter plant, a scheme that was made for machines must be secure, but may miss a fault."""
    return bool(shipped(name).of(Inverter))


def overhead(length_km, **changes):
    return replace(Section(length_km, 0.035 + 0.42j, 0.3 + 1.15j, 2.75e-6j, 1.9e-6j), **changes)


def lossless(length_km):
    return overhead(length_km, z1_ohm_per_km=0.42j, z0_ohm_per_km=1.15j)


def radial(*sections, source_ohm=2 + 20j, **tables):
    """A 230 kV, 50 Hz source at bus s, and the protected line `main` from there to bus r."""
    tables["lines"] = {"main": Line("s", "r", sections), **tables.get("lines", {})}
    tables["sources"] = {"s": Source("s", source_ohm, source_ohm), **tables.get("sources", {})}
    return Network("test", 50.0, 230.0, "main", "s", **{kind: Named(table) for kind, table in tables.items()})


def two_ended(*sections, **tables):
    return radial(*sections, sources={"r": Source("r", 4 + 30j, 5 + 25j, 1.0, -15.0)}, **tables)


def between(terminal, start_ms, end_ms):
    return terminal.vi[(terminal.time_s >= start_ms * 1e-3 - 1e-12) & (terminal.time_s < end_ms * 1e-3 - 1e-12)]


def phasors(terminal, start_ms=None, frequency_hz=50.0, cycles=1):
    """The six channels' peak phasors against cos(ωt), fitted from `start_ms` or else over the last cycles."""
    span_s = cycles / frequency_hz
    start_s = terminal.time_s[-1] - span_s if start_ms is None else start_ms * 1e-3
    inside = (terminal.time_s > start_s + 1e-12) & (terminal.time_s <= start_s + span_s + 1e-12)
    angle = math.tau * frequency_hz * terminal.time_s[inside]
    basis = np.column_stack([np.cos(angle), -np.sin(angle), np.ones_like(angle)])
    real, imaginary, _ = np.linalg.lstsq(basis, terminal.vi[inside])[0]
    return real + 1j * imaginary


# What OpenDSS gives for the tower of FEEDER, with Carson's full model.
TOWER_OHM_PER_KM = np.array([0.166227 + 0.642896j, 0.170955 + 0.638049j, 0.098329 + 0.232036j, 0.095422 + 0.191080j])[
    [[0, 2, 3], [2, 1, 2], [3, 2, 0]],
]
TOWER_F_PER_KM = 1e-9 * np.array([7.656097, 7.888667, -1.166474, -0.455010])[[[0, 2, 3], [2, 1, 2], [3, 2, 0]],]
FEEDER = """
[network]
frequency_hz = 50
voltage_kv = 132

[protect]
line = "main"

[source.grid]
bus = "a"
z1_ohm = [0.5, 6]
z0_ohm = [0.5, 6]

[tower.flat]
phases = [[-8, 20], [0, 20], [8, 20]]
conductor = { r_ohm_per_km = 0.07, gmr_mm = 12, radius_mm = 15 }
shields = [[-5, 28], [5, 28]]
shield = { r_ohm_per_km = 1.5, gmr_mm = 2, radius_mm = 5 }

[line.main]
from = "a"
to = "b"
[[line.main.section]]
length_km = 40
tower = "flat"

[load.town]
bus = "c"
z_ohm = [22, 8]

[transformer.step_down]
hv = "b"
lv = "c"
mva = 60
kv = [132, 33]
group = "Dyn1"
z_pu = [0.005, 0.12]
"""


def from_text(folder, text):
    (folder / "grid.toml").write_text(text, encoding="utf-8")
    return read_network(folder / "grid.toml")
