"""The names inside the released schemes still reach what they did, whatever those have become."""

import re
import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest

from relayfw import Fault, Relay, load_scheme
from relayfw.graph.flatten import FlatScheme
from relayfw.graph.settings import stage_class

STORED = Path(__file__).parent / "0.1.0" / "schemes"
MARK = 12345
OTHERS = sorted({path.stem for path in STORED.glob("*.toml")} - {"distance", "pott"})

DERIVED = """
[settings]
zone2_ms = 40
zone1_ms = 4

[stage.inner.fast]
margin_v = 1e9

[stage.outer]
zone3_ohm = "1.5 * line.z1_at(zone2_reach)"

[stage.alarm]
kind = "and"
in.a = "outer.any3"
in.block = "voltage_lost"

[stage.zone3]
in.x = "alarm"
pickup_ms = "zone2_ms / 4"
"""


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    """A copy of the stored files in which they name each other by path, and so take nothing from today's."""
    folder = shutil.copytree(STORED, tmp_path_factory.mktemp("release") / "schemes")
    for path in [*folder.glob("*.toml"), *folder.glob("parts/*.toml")]:
        text = re.sub(r'(?m)^use = "(.*?)"', rf'use = "{folder.as_posix()}/parts/\1.toml"', path.read_text("utf-8"))
        path.write_text(re.sub(r'^extends = "(.*?)"', r'extends = "\1.toml"', text, flags=re.M), "utf-8")
    return folder


@pytest.fixture(params=["distance", "pott", *(pytest.param(each, marks=pytest.mark.long) for each in OTHERS)])
def name(request):
    return request.param


def derived(folder, base, text):
    (folder / "mine.toml").write_text(f'[scheme]\nextends = "{base}"\n{text}', "utf-8")
    return load_scheme(folder / "mine.toml")


def marks(scheme):
    """How many of a scheme's settings and inputs hold the mark. The rest of each must be known to its stage."""
    flat = FlatScheme(scheme)
    entries = [each for scope in flat.scopes.values() for each in (*scope.settings.values(), *scope.inputs.values())]
    for stage, spec in flat.stages.items():
        if spec.kind:  # an equation has none
            interface = stage_class(flat, stage).interface()
            assert set(spec.settings) <= set(interface.settings)
            assert set(spec.inputs) <= set(interface.inputs)
        entries += [*spec.settings.values(), *spec.inputs.values()]
    return sum(each.value == MARK for each in entries)


def members(path):
    flat = FlatScheme(load_scheme(path))
    for part, scope in flat.scopes.items():
        yield part, [*scope.settings, *(f"in.{port}" for port in scope.inputs)]
    for stage, spec in flat.stages.items():
        yield stage, [*spec.settings, *(f"in.{port}" for port in spec.inputs)]


@pytest.mark.long
def test_every_setting_and_input_is_reached_from_a_file_and_from_an_option(stored, name, tmp_path):
    shipped = load_scheme(name)
    for stage, keys in members(stored / f"{name}.toml"):
        for key in keys:
            scheme = derived(tmp_path, name, f"[{f'stage.{stage}' if stage else 'settings'}]\n{key} = {MARK}")
            option = shipped.with_settings({f"{stage}.{key}".lstrip("."): MARK})
            assert marks(scheme) == marks(option) == 1, (stage, key)
            assert set(scheme.settings) == set(option.settings), f"{key} would be a setting that nothing reads"


def test_every_stage_is_changed_and_read_by_a_derived_scheme(stored, name, tmp_path):
    stages = FlatScheme(load_scheme(stored / f"{name}.toml")).stages
    changes = "".join(f"[stage.{stage}]\nin.{next(iter(spec.inputs))} = {MARK}\n" for stage, spec in stages.items())
    assert marks(derived(tmp_path, name, changes)) == len(stages)
    readers = "".join(f'[stage.reader{k}]\nkind = "delay"\nin.x = "{stage}"\n' for k, stage in enumerate(stages))
    flat = FlatScheme(derived(tmp_path, name, readers))
    sources = {flat.source(flat.stages[f"reader{k}"].inputs["x"], "") for k in range(len(stages))}
    assert len(sources) == len(stages)


@pytest.mark.long
def test_every_signal_is_what_it_was(stored, name):
    # Staggering gives a slow stage its tick by its cost, so the same value may come a tick sooner or later.
    relays = (Relay(each, settings={"schedule.extra_delay_ms": 0}) for each in (stored / f"{name}.toml", name))
    then, now = (each.simulate(Fault("BC", at=0.9), duration_ms=80) for each in relays)
    scopes = then.playback.plans[0].graph.flat.scopes
    outputs = [f"{part}.{port}" for part, scope in scopes.items() for port in scope.outputs if part]
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        for signal in (*then.signal_names(), *outputs):
            old, new = (each.signal(signal)[each.time_ms() >= 0] for each in (then, now))
            np.testing.assert_allclose(new, old, rtol=1e-6, atol=1e-6, err_msg=signal)


@pytest.mark.long
@pytest.mark.parametrize("name", ["distance", "pott", "dcb"])
@pytest.mark.parametrize("at", [0.5, 0.95])
def test_a_derived_scheme_decides_as_it_did(stored, name, tmp_path, at):
    then, now = (
        Relay(derived(tmp_path, base, DERIVED)).simulate(Fault("AG", at=at), duration_ms=100)
        for base in ((stored / f"{name}.toml").as_posix(), name)
    )
    assert then.trip
    assert (now.trip_ms, now.tripped_by, now.phases) == (then.trip_ms, then.tripped_by, then.phases)
