"""The breaker's contacts, the bus's voltage and the commands to the poles, on every target and in the exported C."""

import subprocess
from dataclasses import replace

import numpy as np
import pytest

import relayfw
from relayfw import Fault, InputError, Relay
from small_schemes import OVERCURRENT, current_step

WIRED = """
[scheme]
network = "moose-400kv"
[stage.adc]
kind = "adc"
in.x = "butterworth([terminal.vi, terminal.bus_v], cutoff_hz = 3 per_cycle, order = 3)"
rate_hz = "12 per_cycle"
[logic]
high = "abs(adc[IA:IC]) > 3000"
live_bus = "abs(adc.bus.VA) > 1000"
[output]
trip = "any(high and terminal.closed)"
poles = "high and terminal.closed.B"
close = "live_bus and terminal.closed"
"""


@pytest.mark.parametrize("target", ["python", "sim", "dsk", "tms32010"])
def test_every_target_reads_the_contacts_and_the_bus(target):
    result = Relay(WIRED, target=target).simulate(Fault("BG", at=0.2))
    assert result.poles == "B" and result.signal("terminal.closed").all()
    assert "terminal." not in " ".join(result.warnings)
    # With the breaker closed, the bus and the line are one node.
    assert np.allclose(result.signal("adc.bus"), result.signal("adc[VA:VC]"), atol=100)
    assert abs(result.signal("adc.bus.VA")).max() == pytest.approx(400e3 * (2 / 3) ** 0.5, rel=0.15)


def test_a_record_has_a_closed_breaker_and_its_line_voltage_on_the_bus_and_says_so():
    result = Relay(WIRED).run(replace(current_step(100, 5000), recorded=True))
    assert result.poles == "B"
    said = " ".join(result.warnings)
    assert "terminal.closed is true" in said and "terminal.bus_v is the line" in said


def test_a_scheme_that_reads_neither_has_neither():
    relay = Relay(OVERCURRENT, target="dsk")
    assert list(relay.target.export(relay.plan).inputs) == ["adc.out"]
    result = relay.run(replace(current_step(100, 9000), recorded=True))
    assert "terminal" not in " ".join(result.warnings)
    for name in ("terminal.closed", "terminal.bus_v"):
        with pytest.raises(InputError, match=f"does not read {name}"):
            result.signal(name)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("terminal.closed.B", "terminal.close", 'did you mean "closed"'),
        ("adc.bus.VA", "terminal.bus_v.VA", "take it from after the ADC"),
        ('close = "live_bus and terminal.closed"', 'close = "adc.VA"', "output close needs three bools, or one"),
    ],
)
def test_a_mistake_is_named_with_its_line(cli, tmp_path, old, new, cause):
    text = WIRED.replace(old, new)
    (tmp_path / "mine.toml").write_text(text, "utf-8")
    outcome = cli("check", tmp_path / "mine.toml")
    line = text[: text.index(new + '"' * (new == "terminal.close"))].count("\n") + 1
    assert outcome.status == 2 and cause in " ".join(outcome.err.split()) and f"mine.toml:{line}" in outcome.err


NO_POLE = WIRED.replace("high and terminal.closed.B", "high and not terminal.closed")


def test_a_trip_that_names_no_pole_opens_all_three():
    result = Relay(NO_POLE).simulate(Fault("BG", at=0.2))
    assert result.poles == "ABC" and result.pole_commands() == pytest.approx(dict.fromkeys("ABC", result.trip_ms))


@pytest.mark.parametrize("target", ["dsk", "tms32010"])
def test_the_exported_c_has_them_and_passes_its_self_test(tmp_path, target):
    relay = Relay(NO_POLE, target=target)
    assert relay.plan.adc_channels == 9
    relayfw.build(relay, tmp_path, fault=Fault("BG", at=0.2))
    header = (tmp_path / "relay.h").read_text("utf-8")
    assert "bool terminal_closed_out[3];" in header and "bool close[3];" in header
    made = subprocess.run(["make", "-C", tmp_path, "test"], capture_output=True, text=True, check=False)
    assert "passed" in made.stdout, made.stdout + made.stderr
