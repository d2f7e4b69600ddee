"""An ADC's range, and the warning when a run reaches its end."""

import pytest

from relayfw import Fault, Relay
from small_schemes import current_step, write

STRONG = """
[network]
frequency_hz = 50
voltage_kv = 132
[protect]
line = "main"
ct_ratio = [800, 1]
[line.main]
from = "a"
to = "b"
[[line.main.section]]
length_km = 42
z1_ohm_per_km = [0.12, 0.40]
z0_ohm_per_km = [0.32, 1.25]
b1_us_per_km = 2.85
b0_us_per_km = 1.7
[source.a]
bus = "a"
z1_ohm = [0.15, 2.2]
z0_ohm = [0.15, 2.2]
[source.b]
bus = "b"
z1_ohm = [5, 26]
z0_ohm = [11, 52]
"""
SAMPLER = """
[scheme]
network = "moose-400kv"
[logic]
adc = "adc(terminal.i, rate_hz = 32 per_cycle, full_scale = 4096, bits = 12)"
[output]
trip = "adc > 1e6"
"""


def clipping(result):
    return [each for each in result.warnings if "clipped" in each]


def test_the_range_follows_the_ct_and_a_narrow_one_is_warned_of(tmp_path):
    close_in = Fault("ABC", at=0.02, angle=0)
    result = Relay("distance", write(tmp_path, STRONG)).simulate(close_in)
    assert (result.phases, clipping(result)) == ("ABC", [])
    no_ratio = write(tmp_path, STRONG, old="ct_ratio = [800, 1]")
    assert len(clipping(Relay("distance", no_ratio).simulate(close_in))) == 1


@pytest.mark.parametrize("target", ["python", "sim", "dsk"])
def test_the_warning_names_the_channel_and_the_level(target):
    relay = Relay(SAMPLER, target=target)
    assert clipping(relay.run(current_step(100, 4080))) == []
    [warning] = clipping(relay.run(current_step(100, 4200)))
    assert warning.startswith('the ADC "adc" clipped IB at 4094 A, first at 6.')


def test_the_remote_end_is_named_in_a_closed_loop_too():
    relay = Relay("line-differential", settings={"adc.current_range_pu": 8})
    [warning] = clipping(relay.simulate(Fault("AG", at=0.95), breaker_ms=30))
    assert warning.startswith("the remote ADC")
