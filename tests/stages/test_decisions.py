"""The decisions inside swing blocking, the current comparison, the incremental zone and the energy rule, one by one."""

import cmath

import numpy as np
import pytest

from relayfw import InputError
from relayfw.testing import run_stage

CYCLE = 16  # at run_stage's rate
VOLTS = 230e3 * (2 / 3) ** 0.5
Z1 = 3 + 35j  # the whole of run_stage's line
ABC = np.exp(-2j * np.pi / 3 * np.arange(3))


def flags(text):
    return np.array([each == "#" for each in text])


def drawn(values):
    return "".join("-#"[int(each)] for each in values)


def test_the_swing_centre_is_the_cosine_of_half_the_angle_between_the_sources():
    angle = np.radians(np.linspace(60, 150, 4 * CYCLE))
    current = VOLTS * (np.exp(1j * angle) - 1) / (2 * Z1)
    inputs = {"v1": VOLTS * np.exp(1j * angle) - 0.5 * Z1 * current, "i1": current, "jump": False}
    centre = run_stage("swing_centre", inputs)
    assert centre["voltage"] == pytest.approx(VOLTS * np.cos(angle / 2))
    assert not centre["moving"][: 3 * CYCLE // 2 - 1].any() and centre["moving"][-1]
    assert not run_stage("swing_centre", inputs | {"jump": True})["moving"].any()


def swing(**changes):
    inputs = {"centre_v": VOLTS, "moving": flags("-#------"), "strayed": True, "jump": False, "zones": "--------"}
    inputs |= changes
    return run_stage("swing_blocking", inputs | {"zones": flags(inputs["zones"])[:, None]}, {"reset_ms": 3})


def test_a_swing_blocks_until_its_centre_stands_still():
    assert drawn(swing()["block"]) == "-#######"
    assert drawn(swing(strayed=False)["block"]) == "-####---"


def test_unbalance_lifts_the_block_and_leaves_the_swing():
    outputs = swing(unbalanced=flags("---##---"))
    assert (drawn(outputs["block"]), drawn(outputs["swinging"])) == ("-##--###", "-#######")


@pytest.mark.parametrize(
    ("jump", "block", "faulted"), [(False, "--######", "--------"), (True, "--------", "--######")]
)
def test_a_zone_that_picks_up_with_no_jump_is_a_swing(jump, block, faulted):
    outputs = swing(moving=False, zones="--######", jump=jump)
    assert (drawn(outputs["block"]), drawn(outputs["faulted"])) == (block, faulted)


@pytest.mark.parametrize(("tilt_deg", "operates"), [(0, True), (20, True), (-20, False)])
def test_the_load_tilt_keeps_a_resistive_fault_out_of_zone_1(tilt_deg, operates):
    # The operating voltage is 80° ahead of the polarising one, so 20° more takes it outside.
    turning = np.exp(2j * np.pi * np.arange(4 * CYCLE) / CYCLE)
    operating = cmath.rect(0.1, np.radians(80))
    inputs = {"v": turning, "i": (1 + operating) * turning, "polarising": turning}
    inside = run_stage("settled_mho", inputs | {"tilt": cmath.rect(1, np.radians(tilt_deg))}, {"reach_ohm": 1})
    assert inside[-1] == operates


@pytest.mark.parametrize(
    ("near", "far", "signs"),
    [
        (5, 4, {"both_feed"}),
        (5, 0.2, {"one_feeds"}),
        (2, 1j, {"light"}),
        (1, -1, {"armed"}),
        (10, cmath.rect(4, np.radians(100)), set()),  # a through current whose far CT has saturated
    ],
)
def test_each_sign_of_a_current_that_the_line_keeps(near, far, signs):
    outputs = run_stage("current_comparison", {"near": [near], "far": [far]})
    assert {name for name, values in outputs.items() if values[0]} == signs


def test_a_counter_keeps_its_count_while_it_is_not_enabled():
    inputs = {"inside": flags("##--##"), "enable": flags("##--#-")}
    assert drawn(run_stage("updown_counter", inputs, {"pickup_ms": 2})) == "----#-"


@pytest.mark.parametrize(
    ("fall_pu", "relay_pu", "amperes", "signs"),
    [(1.5, 0.2, 3e3, "###"), (1.0, 0.2, 3e3, "-##"), (1.5, -0.2, 3e3, "#-#"), (1.5, 0.2, -3e3, "##-")],
)
def test_each_sign_of_a_fault_short_of_the_reach_point(fall_pu, relay_pu, amperes, signs):
    phase_a = np.array([[1.0, 0, 0]])
    change = -fall_pu * VOLTS * phase_a
    inputs = {"at_reach": VOLTS * ABC.real + change, "at_relay": relay_pu * VOLTS * phase_a, "change": change}
    inputs |= {"current_change": amperes * phase_a, "event": True}
    outputs = run_stage("incremental_distance", inputs, {"capacitor_ohm": 0})
    assert drawn(outputs[name][0, 0] for name in ("changed", "unreversed", "forward")) == signs
    assert not outputs["overvoltage"][0]


@pytest.mark.parametrize(("sign", "forward", "reverse"), [(-1, "-####---", "--------"), (1, "--------", "-######-")])
def test_the_energy_rule_outlasts_a_reversal_of_the_power(sign, forward, reverse):
    inputs = {"p": sign * np.array([[-9.0], [3], [-2], [-2], [-9], [-9], [-9], [-9]]), "start": flags("-#------")}
    outputs = run_stage("power_direction", inputs, {"rule": "energy", "decide_ms": 3, "forward_ms": 4, "rearm_ms": 6})
    assert (drawn(outputs["forward"]), drawn(outputs["reverse"])) == (forward, reverse)


def test_an_onset_must_stand_clear_of_what_was_there():
    def onsets(before_v):
        v = np.repeat([[before_v], [0.2 * VOLTS]], 2 * CYCLE, axis=0)
        return np.flatnonzero(run_stage("onset_detector", {"v": v, "i": 0 * v}))[:1].tolist()

    assert (onsets(0.0), onsets(0.1 * VOLTS)) == ([2 * CYCLE], [])


def test_a_saturation_is_held_for_as_long_as_its_event():
    inputs = {"i": [0.0, 9, 5, 0, 0, 0], "event": flags("#####-")}
    assert (
        drawn(run_stage("saturation_detector", inputs, {"least_flux_a": 1, "steepness": 0, "hold_ms": 1})) == "--###-"
    )


@pytest.mark.parametrize(
    ("kind", "inputs", "settings", "cause"),
    [
        ("comb", {"x": 0.0}, {"cycles": 0.75}, "multiple of 0.5"),
        ("prefault_memory", {"x": 0.0, "hold": True}, {"keep": "phasor"}, "needs a phasor"),
        ("fault_current", dict.fromkeys(("v", "i", "v_before", "i_before"), ABC[None]), {"remote_z1_ohm": 9}, "both"),
    ],
)
def test_settings_that_do_not_go_together_are_refused(kind, inputs, settings, cause):
    with pytest.raises(InputError, match=cause):
        run_stage(kind, inputs, settings)
