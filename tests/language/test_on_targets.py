"""The tutorial's relay is directional, and equations run wherever stages do."""

import re

import numpy as np
import pytest

import relayfw
from relayfw import Fault, Relay
from shared_data import ROOT

TUTORIAL = (ROOT / "docs" / "tutorial.md").read_text("utf-8")
EARTH_FAULT = re.search(r"^# earth-fault\.toml\n.*?(?=^```)", TUTORIAL, re.DOTALL | re.MULTILINE)[0]

CURRENTS = """
[scheme]
network = "moose-400kv"
[settings]
pickup_a = "1.5 pu"
[stage.adc]
kind = "adc"
in.x = "butterworth(terminal.i, cutoff_hz = 3 per_cycle, order = 3)"
rate_hz = "12 per_cycle"
[logic]
size = "abs(dft(adc))"
peak = "max(size, 0.9 * previous(peak))"
high = "peak > pickup_a and size > 0.5 * max(size)"
[output]
trip = "latch(rising(timer(any(high), pickup_ms = 0.5 cycle)), all(size < 0.1 pu))"
phases = "high"
report_after_ms = "1 cycle"
"""


def test_a_directional_earth_fault_relay_takes_25_lines_at_most():
    assert len(EARTH_FAULT.splitlines()) <= 25 and "extends" not in EARTH_FAULT and "use =" not in EARTH_FAULT


@pytest.mark.parametrize("network", ["moose-400kv", "parallel-230kv"])
def test_it_trips_for_earth_faults_ahead_and_for_nothing_behind(network):
    relay = Relay(EARTH_FAULT, network)
    for ahead in (Fault("AG", at=0.05), Fault("CG", at=0.9, rf=50, angle=0), Fault("BCG", at=0.5)):
        result = relay.simulate(ahead)
        assert result.tripped_by == "earth_fault" and result.trip_ms >= 2e3 / relay.network.frequency_hz
    for kind in ("AG", "BCG"):
        behind = relay.simulate(Fault(kind, on=relay.network.local_bus, angle=0), duration_ms=300)
        assert not behind.trip and abs(behind.signal("residual_i")[-1]) > relay.plan.graph.settings["pickup_a"]
    assert not relay.simulate(Fault("BC", at=0.3), duration_ms=300).trip


@pytest.mark.parametrize("target", ["dsk", pytest.param("tms32010", marks=pytest.mark.long)])
def test_a_processor_decides_as_python_does(target):
    exact, other = Relay(CURRENTS, target="python"), Relay(CURRENTS, target=target)
    assert all(other.budget.stages[name] > 0 for name in ("size", "peak", "high"))
    for fault in (Fault("AG", at=0.3), Fault("BC", at=0.9), Fault("AG", at=0.9, rf=900)):
        first, second = exact.simulate(fault), other.simulate(fault)
        assert (first.trip_ms, first.phases) == (second.trip_ms, second.phases)
        assert first.phases == (None if fault.rf > 100 else fault.type.removesuffix("G"))


def test_a_staggered_equation_gives_the_same_values_later():
    text = CURRENTS.replace('"abs(dft(adc))"', '"abs(decimate(dft(adc), factor = 3))"')
    plain, spread = (Relay(text, target="python", settings={"schedule.extra_delay_ms": each}) for each in (0, 4))
    late = spread.plan.slots["high"].phase
    first = plain.simulate(Fault("AG", at=0.3))
    second = spread.run(first.waveforms)
    assert late > 0 and np.array_equal(first.signal("high")[-40:-late], second.signal("high")[late - 40 :])
    assert 0 < second.trip_ms - first.trip_ms <= 4 and second.tripped_by == first.tripped_by


def test_a_sweep_does_not_resume_with_another_equation_or_unit(tmp_path):
    text = CURRENTS.replace("[settings]", '[settings]\nwait = { value = 1, unit = "cycles" }').replace(
        "0.5 cycle", "wait"
    )

    def sweep(old="", new=""):
        (tmp_path / "mine.toml").write_text(text.replace(old, new), "utf-8")
        return relayfw.sweep(tmp_path / "mine.toml", cases=2, jobs=1, out=tmp_path / "rows")

    assert list(sweep()) == list(sweep())
    for change in (("0.5 * max", "0.6 * max"), ('unit = "cycles"', 'unit = "ms"')):
        with pytest.raises(relayfw.InputError, match="mine"):
            sweep(*change)
