"""A 200 MVA plant on a grid of any strength. The local relay stands on the converter's own terminals."""

import math

import numpy as np

from grid_helpers import PEAK_V, phasors
from relayfw import read_network

BASE_OHM = 230**2 / 200
PEAK_A = PEAK_V / BASE_OHM
PER_UNIT = np.array([PEAK_V] * 3 + [PEAK_A] * 3)
TRANSFORMER_PU = 0.0035 + 0.13j
_TIE_OHM = 15 * (0.05 + 0.48j)
_SEQUENCES = np.exp(2j * math.pi / 3 * np.outer((1, 2), range(3))) / 3
_CONSTANTS = "z1_ohm_per_km = [0.05, 0.48]\nz0_ohm_per_km = [0.28, 1.35]\nb1_us_per_km = 3.4\nb0_us_per_km = 2.2"
TOWER = """tower = "flat"
[tower.flat]
phases = [[-8, 15], [0, 15], [8, 15]]
conductor = { r_ohm_per_km = 0.05, gmr_mm = 12, radius_mm = 15 }"""


def grid_pu(scr):
    """The impedance behind the transformer's hv bus."""
    return complex(1, 10) / abs(complex(1, 10)) / scr


def plant_text(scr=5, plant="power_pu = 0.9\nvoltage_pu = 1.0", hz=60, tie=_CONSTANTS, more=""):
    source_ohm = grid_pu(scr) * BASE_OHM - _TIE_OHM
    return f"""
[network]
frequency_hz = {hz}
voltage_kv = 230
[protect]
line = "lead"
[line.lead]
from = "converter"
to = "delta"
[[line.lead.section]]
length_km = 0.01
{_CONSTANTS}
[transformer.step]
hv = "star"
lv = "delta"
mva = 200
kv = [230, 230]
group = "YNd1"
z_pu = [{TRANSFORMER_PU.real}, {TRANSFORMER_PU.imag}]
[line.tie]
from = "star"
to = "grid"
[[line.tie.section]]
length_km = 15
{tie}
[source.grid]
bus = "grid"
z1_ohm = [{source_ohm.real}, {source_ohm.imag}]
z0_over_z1 = 1.3
angle_deg = 30
{more}
[inverter.wind]
bus = "converter"
mva = 200
{plant}
"""


def plant_network(folder, *arguments, **named):
    path = folder / "plant.toml"
    path.write_text(plant_text(*arguments, **named))
    return read_network(path)


def sequences(terminal, start_cycle=None, hz=60):
    """V1, V2, I1 and I2 in per unit, over the cycle that starts then, or else over the last."""
    found = phasors(terminal, None if start_cycle is None else start_cycle * 1e3 / hz, hz) / PER_UNIT
    return (*_SEQUENCES @ found[:3], *_SEQUENCES @ found[3:])


def peak_pu(terminal, start_ms, end_ms=math.inf, columns=slice(3, 6)):
    rows = (terminal.time_s >= start_ms * 1e-3) & (terminal.time_s < end_ms * 1e-3)
    return abs(terminal.vi[rows] / PER_UNIT)[:, columns].max()
