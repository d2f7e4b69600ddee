import math
import shutil
import subprocess

import numpy as np
import pytest

from relayfw import InputError, Relay
from relayfw.testing import run_stage

RATE_HZ = 60 * 512
OMEGA = math.tau * 60
TIME_S = np.arange(-3 * 512, 4 * 512) / RATE_HZ
AFTER = TIME_S > 0


def through(kind, x, rate_hz=RATE_HZ, **settings):
    return run_stage(kind, {"x": x}, settings, rate_hz=rate_hz, mode="float64")


def collapsing(angle_deg):
    return np.where(AFTER, 0, np.sin(OMEGA * TIME_S + math.radians(angle_deg)))


def test_an_ideal_transducer_divides_by_its_ratio():
    assert through("ideal_transducer", [400.0, -800.0], ratio=400) == pytest.approx([1, -2])


@pytest.mark.parametrize("damping", ["passive", "active"])
@pytest.mark.parametrize("rate_hz", [RATE_HZ, 10_000])
def test_a_cvt_starts_in_steady_state(damping, rate_hz):
    x = np.sin(OMEGA * np.arange(2000) / rate_hz + 1.0)
    assert through("cvt", x, rate_hz, damping=damping) == pytest.approx(x, abs=5e-4)


def test_a_passive_cvt_subsides_as_its_capacitor_discharges():
    load_ohm, farads = 6e3**2 / 150, 100e-9
    y = through("cvt", collapsing(0), reactor_q=1e6, stray_pf=1)
    # A series RLC with L = 1/(ω²C), which starts with no current and 1/(ωRC) volts on its capacitor.
    slow, fast = sorted(np.roots([1 / (OMEGA**2 * farads), load_ohm, 1 / farads]), reverse=True)
    expected = OMEGA * (np.exp(slow * TIME_S[AFTER]) - np.exp(fast * TIME_S[AFTER])) / (slow - fast)
    assert y[AFTER] == pytest.approx(expected, abs=1e-3)
    assert y[AFTER][512] == pytest.approx(math.exp(-1 / 60 / load_ohm / farads) / (OMEGA * load_ohm * farads), rel=0.03)


def test_subsidence_is_worst_at_a_voltage_zero_and_with_active_damping():
    def residue(angle_deg, damping):
        return np.abs(through("cvt", collapsing(angle_deg), damping=damping)[TIME_S > 0.004]).max()

    assert residue(90, "passive") < 0.02 < residue(0, "passive") < 0.1 < residue(0, "active")


@pytest.mark.parametrize("frequency_hz", [300, 600, 3000])
def test_a_cvt_has_the_bandwidth_of_its_circuit(frequency_hz):
    def divider(hz):
        reactance = 1 / (OMEGA * 100e-9)
        series = reactance * (0.1 + 1j * (hz / 60 - 60 / hz))
        return abs(1 / (1 + series * (150 / 6e3**2 + 1j * math.tau * hz * 300e-12)))

    y = through("cvt", np.sin(math.tau * frequency_hz * np.arange(24_000) / 240e3), 240e3)
    assert np.ptp(y[-4000:]) / 2 == pytest.approx(divider(frequency_hz) / divider(60), rel=0.02)


@pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")
def test_an_active_cvt_agrees_with_ngspice(tmp_path):
    per_va, fault_s = 6e3**2, 0.3
    (tmp_path / "cvt.cir").write_text(f"""cvt
        B1 in 0 V = sin({OMEGA} * time) * u({fault_s} - time)
        C1 in a 100n
        L1 a b {1 / (OMEGA**2 * 100e-9)}
        R1 b out {0.1 / (OMEGA * 100e-9)}
        Cs out 0 300p
        Rb out 0 {per_va / 100}
        Lf out f {per_va / 50 / OMEGA}
        Cf out f {50 / per_va / OMEGA}
        Rf f 0 {per_va / 350}
        .control
        tran 20u 0.37 0.28 20u
        wrdata out.txt v(out)
        quit
        .endc
        .end
        """)
    subprocess.run(["ngspice", "-b", "cvt.cir"], cwd=tmp_path, check=True, capture_output=True)
    time_s, volts = np.loadtxt(tmp_path / "out.txt").T
    expected = np.interp(TIME_S[AFTER], time_s - fault_s, volts / volts[time_s < fault_s].max())
    assert through("cvt", collapsing(0), damping="active")[AFTER] == pytest.approx(expected, abs=1e-3)


CT = {"turns": 400, "knee_v": 400, "burden_ohm": 2}
KNEE_A = math.sqrt(2) * 400 / 2 * 400


@pytest.mark.parametrize("burden_ohm", [2, [1.2, 1.6]])
@pytest.mark.parametrize("angle", [0, 1, 2])
def test_a_ct_is_exact_up_to_its_knee_wherever_the_run_starts(burden_ohm, angle):
    def error(fraction):
        x = fraction * KNEE_A * np.sin(OMEGA * TIME_S + angle)
        return np.abs(through("saturating_ct", x, **CT | {"burden_ohm": burden_ohm}) - x).max()

    assert error(0.99) == 0
    assert error(1.05) > 0.01 * KNEE_A


@pytest.mark.parametrize(("factor", "remanence"), [(3, 0), (8, 0), (8, 0.6), (5, -0.5)])
def test_time_to_saturation(factor, remanence):
    time_constant_s, t = 15 / OMEGA, np.maximum(TIME_S, 0)
    x = KNEE_A / factor * (np.exp(-t / time_constant_s) - np.cos(OMEGA * t))
    y = through("saturating_ct", x, **CT, remanence=remanence)
    saturated_s = TIME_S[np.argmax(x != y)]
    flux = remanence + (15 * (1 - np.exp(-t / time_constant_s)) - np.sin(OMEGA * t)) / factor
    assert saturated_s == pytest.approx(TIME_S[np.argmax(flux > 1)], abs=1.5 / RATE_HZ)
    # The usual sizing formula takes the sine at its worst, so it is early, by less than a cycle.
    sizing_s = -time_constant_s * math.log(1 - (factor * (1 - remanence) - 1) / 15)
    assert sizing_s <= saturated_s < sizing_s + 1 / 60


def test_a_saturated_ct_passes_only_the_knees_volt_seconds_each_half_cycle():
    y = through("saturating_ct", 5 * KNEE_A * np.sin(OMEGA * TIME_S), **CT, saturated_ohm=0.02)
    assert np.ptp(np.cumsum(y[-512:])) * OMEGA / RATE_HZ == pytest.approx(2 * KNEE_A, rel=0.06)


def test_a_burden_with_no_resistance_is_refused():
    with pytest.raises(InputError, match="burden_ohm needs a resistance"):
        through("saturating_ct", [0.0], burden_ohm=[0, 1])


@pytest.mark.long
@pytest.mark.parametrize("network", ["dorsey-500kv", "moose-400kv", "composite-33kv"])
def test_real_transducers_swap_in_with_no_other_setting(network):
    real = {"transducers.vt.kind": "cvt", "transducers.ct.kind": "saturating_ct"}
    result = Relay("distance", network, settings=real).simulate()
    assert result.trip_ms > 0
    before = result.time_ms() < 0
    for measured, actual in [("transducers.vt", "terminal.v"), ("transducers.ct", "terminal.i")]:
        expected = result.signal(actual)[before]
        assert result.signal(measured)[before] == pytest.approx(expected, abs=1e-3 * expected.max())
