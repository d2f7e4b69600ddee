"""A sweep takes Relay objects, with all that they were made with."""

import shlex
from dataclasses import replace

import pytest

from relayfw import InputError, Relay, load_scheme, sweep
from relayfw.study import processes
from target_helpers import DSK_FILE


def test_a_relay_is_swept_as_its_arguments_would_be(over, cli, folder):
    (folder / "board.toml").write_text(DSK_FILE)
    arguments = {"network": "moose-400kv", "target": "board.toml", "settings": {"pickup_a": 900}, "protect": "main:m"}
    result = sweep(Relay(over, **arguments), cases=4, jobs=1)
    assert list(result) == list(sweep(over, **arguments, cases=4, jobs=1))
    assert result.target == "board.toml"
    assert not any("repeat" in each for each in result.warnings)
    row = next(row for row in result if row.trip)
    assert cli(*shlex.split(row.repeat)[1:], "--json").json["trip_ms"] == row.local_ms


def test_variants_are_named_by_what_differs(over):
    relays = [Relay(over, settings={"pickup_a": each, "adc.bits": 12}) for each in (1000, 1e9)]
    result = sweep(relays, cases=4, jobs=1)
    tripped = {name: each.counts["tripped"] for name, each in result.schemes.items()}
    assert tripped == {"over (pickup_a=1000)": 2, "over (pickup_a=1000000000.0)": 0}
    mixed = [Relay(over), Relay(over, target="python"), Relay(over), Relay(load_scheme(over, name="mine"))]
    assert list(sweep(mixed, cases=1).schemes) == ["over (on sim) #1", "over (on python)", "over (on sim) #3", "mine"]


def test_its_settings_override_the_studys_and_yield_to_the_sweeps(over, study):
    relay, file = Relay(over, settings={"pickup_a": 1e9}), study("[group.g]\ntype = 'ABC'\nsettings.pickup_a = 1500")
    assert [row.status for row in sweep(relay, study=file)] == ["missed"]
    assert [row.status for row in sweep(relay, study=file, settings={"pickup_a": 1500})] == ["tripped"]


def test_relays_on_different_networks_need_one_given(over):
    relays = [Relay(over), Relay(over, "moose-400kv")]
    with pytest.raises(InputError, match="different networks"):
        sweep(relays, cases=1)
    assert sweep(relays, "spc-230kv", cases=1).network.name == "spc-230kv"
    changed = Relay(over, replace(relays[0].network, voltage_kv=220))
    assert sweep(changed, cases=1).network.voltage_kv == 220


@pytest.mark.long
def test_a_target_that_is_an_object_reaches_other_processes(over, monkeypatch):
    dsk = Relay(over, target="dsk").target
    relay = Relay(over, target=type(dsk)("mine", dsk.facts))
    monkeypatch.setattr(processes, "START_METHOD", "spawn")
    assert list(sweep(relay, cases=4, jobs=2, out="out")) == list(sweep(relay, cases=4, jobs=1))
    assert sweep(relay, cases=4, out="out").resumed == 4
