"""What every shipped scheme owes its user."""

import re

import numpy as np
import pytest

from relayfw import Relay, Terminal, Waveforms, simulate
from relayfw.extension.shipped_files import shipped
from shared_data import ROOT


@pytest.mark.parametrize("name", shipped("scheme"))
def test_it_trips_for_its_default_fault_and_not_for_load_or_a_dead_line(name):
    relay = Relay(name)
    result = relay.simulate()
    assert result.trip
    assert result.trip_ms > 0
    # The modal relay's published filter really does alias at 720 Hz.
    assert [each for each in result.warnings if not (name.startswith("modal") and "660 Hz aliases" in each)] == []

    load = simulate(relay.network, None, duration_ms=40)
    dead = Terminal(load.local.time_s, np.zeros_like(load.local.vi))
    for quiet in (relay.run(load), relay.run(Waveforms(dead, dead, load.frequency_hz))):
        assert not quiet.trip
        assert quiet.remote is None or not quiet.remote.trip


def test_wires_are_named_and_not_counted():
    patterns = ("schemes/*.toml", "schemes/parts/*.toml", "examples/*/src/*/schemes/*.toml")
    files = [path for pattern in patterns for path in ROOT.glob(pattern)]
    assert len(files) > len(shipped("scheme"))
    assert [path.name for path in files if re.search(r"\w\[[-\d:]+\]", path.read_text("utf-8"))] == []
