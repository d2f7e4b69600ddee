"""Transients through transformers and on an untransposed line, against ngspice. `pytest -s` prints the errors."""

import shutil

import numpy as np
import pytest
from scipy import signal

import spice_models as spice
from grid_helpers import FEEDER, TOWER_F_PER_KM, TOWER_OHM_PER_KM, from_text
from relayfw import Events, Fault, simulate
from relayfw.grid.load_flow import load_flow
from relayfw.grid.phasor import solve_phasors

pytestmark = [pytest.mark.long, pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")]

DYN1 = spice.delta("b", 132, "cab"), spice.star("c", 33, "neutral")
YND11 = spice.star("b", 132, "neutral"), spice.delta("c", 33, "cab")
SATURATING = "knee_pu = 1.2\nair_core_pu = 0.25\nresidual_flux_pu = [0.7, -0.1, -0.6]\n"


def line(km, sections):
    return spice.line("west", "b", TOWER_OHM_PER_KM * km, TOWER_F_PER_KM * km, sections)


def worst_error(name, folder, waveforms, cards):
    """The worst phase's RMS error after t = 0 over the largest phase's peak, as for the ngspice records."""
    time_s, ours = waveforms.local.time_s, np.hstack([waveforms.local.vi, waveforms.remote.vi])
    low_pass = signal.butter(4, 2000, fs=1 / (time_s[1] - time_s[0]), output="sos")
    theirs = spice.run(folder, cards, time_s, ("west", "b"))
    ours, theirs = (signal.sosfilt(low_pass, each, axis=0)[time_s >= 0] for each in (ours, theirs))
    peaks = abs(theirs).max(axis=0).reshape(4, 3).max(axis=1).repeat(3)
    rms, largest = (np.sqrt(((ours - theirs) ** 2).mean(axis=0)) / peaks).max(), (abs(ours - theirs) / peaks).max()
    print(f"\n{name}: {rms:.2%} RMS, and {largest:.2%} at the worst instant")
    return rms


def source_for(network, fault):
    """The source, at the phase that puts the fault at our t = 0."""
    turn_deg = np.angle(
        solve_phasors(network, fault).prefault.local.v @ np.exp(2j * np.pi / 3 * np.arange(3)), deg=True
    )
    return spice.source("west", 132, 0.5 + 6j, 90 + turn_deg - load_flow(network).buses["a"].angle_deg)


@pytest.mark.parametrize(
    ("group", "windings", "fault", "ends"),
    [
        ("Dyn1", DYN1, Fault("AG", on="c", rf=0.2, angle=20), ("ca", "0")),
        ("YNd11", YND11, Fault("BC", on="c", rf=0.2, angle=20), ("cb", "cc")),
        ("YNd11", YND11, Fault("CG", on="b", rf=10, angle=20), ("bc", "0")),
    ],
)
def test_a_fault_through_a_transformer(tmp_path, group, windings, fault, ends):
    earthing = f"{'lv' if group == 'Dyn1' else 'hv'}_earthing_ohm = [2, 0]\n"
    network = from_text(tmp_path, FEEDER.replace("Dyn1", group) + earthing)
    cards = [*source_for(network, fault), *line(40, 8), *spice.bank(*windings, 60, 0.005 + 0.12j), "rn neutral 0 2"]
    cards += [*spice.load("c", 22 + 8j), *spice.switch(*ends, fault.rf)]
    waveforms = simulate(network, fault, duration_ms=60)
    assert worst_error(f"{group}, {fault.type} on {fault.on}", tmp_path, waveforms, cards) < 0.03


@pytest.mark.parametrize(("kind", "ends"), [("AG", ("n18a", "0")), ("BC", ("n18b", "n18c"))])
def test_a_fault_on_an_untransposed_line(tmp_path, kind, ends):
    text = FEEDER[: FEEDER.index("[load")].replace("= 40", "= 150") + '[load.town]\nbus = "b"\nz_ohm = [350, 120]\n'
    network, fault = from_text(tmp_path, text), Fault(kind, at=0.6, rf=3, angle=80)
    cards = [*source_for(network, fault), *line(150, 30), *spice.load("b", 350 + 120j), *spice.switch(*ends, 3)]
    assert worst_error(f"Untransposed, {kind}", tmp_path, simulate(network, fault, duration_ms=30), cards) < 0.03


@pytest.mark.parametrize("group", ["Dyn1", "YNd11"])
def test_inrush(tmp_path, group):
    text = FEEDER.replace("Dyn1", group).replace('[load.town]\nbus = "c"', '[load.town]\nbus = "b"')
    network = from_text(tmp_path, text.replace("[22, 8]", "[900, 200]") + SATURATING)
    events = Events(switching=[{"breaker": "transformer.step_down", "action": "close"}], angle=0)
    waveforms = simulate(network, None, events=events, duration_ms=100)
    dead = from_text(tmp_path, text[: text.index("[transformer")].replace("[22, 8]", "[900, 200]"))
    hv, lv = (
        (spice.delta("t", 132, "cab"), spice.star("c", 33)) if group == "Dyn1" else (spice.star("t", 132), YND11[1])
    )
    cards = [*spice.source("west", 132, 0.5 + 6j, -load_flow(dead).buses["a"].angle_deg), *line(40, 8)]
    cards += [*spice.bank(hv, lv, 60, 0.005 + 0.12j, 1.2, 0.25, (0.7, -0.1, -0.6)), *spice.load("b", 900 + 200j)]
    cards += [card for p in "abc" for card in spice.switch(f"b{p}", f"t{p}", 0.01)]
    assert abs(waveforms.local.vi[:, 3:]).max() > 2 * 371, "twice the rated peak"
    assert worst_error(f"Inrush, {group}", tmp_path, waveforms, cards) < 0.03
