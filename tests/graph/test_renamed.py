"""A third party's plugin renames its kinds, and rewrites its scheme and its part."""

import pickle
import subprocess
import sys

import numpy as np
import pytest

import relayfw
from relayfw import InputError, Relay, load_scheme
from relayfw.extension.registry import registry
from relayfw.testing import run_stage
from small_schemes import OVERCURRENT, current_step, write

PLUGIN = """
from pathlib import Path
from typing import NamedTuple
from relayfw import Bools, RenamedKind, Stage, hookimpl, setting

class Sides(NamedTuple):
    over: bool
    under: bool

class Compare(Stage):
    kind = "compare"
    limit_a: float = setting()
    scale: float = setting(1.0)

    def step(self, current: complex) -> Sides:
        over = self.scale * abs(current) > self.limit_a
        return Sides(over, not over)

class Never(Stage):
    kind = "never"

    def step(self, x: complex) -> bool:
        return abs(x) < 0

class Exceeds(Stage):
    kind = "exceeds"
    level: float = setting()

    def step(self, x: complex) -> bool:
        return abs(x) > self.level

class Some(Stage):
    kind = "some"

    def step(self, x: Bools) -> bool:
        return any(x)

class Every(Stage):
    kind = "every"

    def step(self, x: Bools) -> bool:
        return all(x)

@hookimpl
def relayfw_renamed_kinds():
    ports = {"inputs": {"x": "current"}, "outputs": {"out": "over"}}
    return [
        RenamedKind("twice_above", "compare", **ports, settings={"level": "limit_a"}, presets={"scale": 0.5}),
        RenamedKind("compare", "compare", settings={"gain": "scale"}),
        RenamedKind("never", "an equation"),
    ]

@hookimpl
def relayfw_scheme_folders():
    return [Path(__file__).parent / "shipped"]
"""
FRONT = OVERCURRENT.partition("[stage.high]")[0]
RELEASED = f"""{FRONT}
[stage.element]
use = "acme-element"
in.x = "dft"
level = "pickup_a"

[stage.any_phase]
kind = "some"
in.x = "element"

[output]
trip = "any_phase"
"""
TODAY = (
    RELEASED.replace("pickup_a", "phase_pickup_a").replace("any_phase", "trip")
    + """
[renamed]
pickup_a = "phase_pickup_a"
any_phase = "trip"
"""
)
PART = """
[part]
inputs = ["x"]
[settings]
level = 1
[stage.above]
kind = "exceeds"
in.x = "input.x"
level = "level"
[output]
out = "above"
"""
RELEASED_PART = (
    PART.replace('out = "above"', 'out = "gate"') + '[stage.gate]\nkind = "and"\nin.a = "above"\nin.b = true'
)
TODAYS_PART = PART.replace("above", "high") + '[renamed]\nabove = "high"'
EXTENDS = '[scheme]\nextends = "acme"\n'
STEP = current_step(1000, 7000)


@pytest.fixture(autouse=True)
def plugin(tmp_path):
    files = {
        "acme.toml": TODAY,
        "parts/acme-element.toml": TODAYS_PART,
        "released/1.0/acme.toml": RELEASED,
        "released/1.0/parts/acme-element.toml": RELEASED_PART,
        "released/1.0/parts/acme-retired.toml": PART,
    }
    for name, text in files.items():
        (tmp_path / "shipped" / name).parent.mkdir(parents=True, exist_ok=True)
        write(tmp_path / "shipped", text, name)
    relayfw.load_plugin(write(tmp_path, PLUGIN, "acme.py"))
    yield
    registry.cache_clear()


def run(scheme, **settings):
    return Relay(scheme, target="python", settings=settings).run(STEP)


@pytest.mark.parametrize(("level", "trips"), [(2000, True), (4000, False)])
def test_a_merged_kind_keeps_its_ports_its_settings_and_its_behaviour(tmp_path, level, trips):
    text = OVERCURRENT.replace('"threshold"', '"twice_above"').replace('"any"', '"some"')
    text += '[schedule]\nextra_delay_ms = "0 * high.level"'
    result = run(write(tmp_path, text), **{"high.level": level})
    assert result.trip is trips
    assert result.signal("high.out")[-1].tolist() == [False, trips, False]
    [warning] = result.warnings
    assert 'mine.toml:22: the stage kind "twice_above" is now called "compare", with current for x' in warning


def test_a_kind_warns_only_of_the_setting_that_is_renamed(tmp_path):
    stage = 'kind = "compare"\nin.current = "dft"\nlimit_a = 5000\n'
    path = write(tmp_path, f'{FRONT}[stage.high]\n{stage}[output]\ntrip = "high.over"')
    assert (run(path).trip, run(path).warnings) == (True, ())
    halved = run(path, **{"high.gain": 0.5})
    assert not halved.trip
    assert halved.warnings == ('--set high.gain: in a compare stage, "gain" is now called "scale"',)
    with pytest.raises(InputError, match="give only one of gain and scale"):
        run(path, **{"high.gain": 0.5, "high.scale": 1})


def test_a_retired_kind_runs_and_warns_once(tmp_path):
    stages = "".join(f'[stage.{name}]\nkind = "never"\nin.x = "dft"\n' for name in "ab")
    [warning] = run(write(tmp_path, f'{FRONT}{stages}[output]\ntrip = ["a", "b"]')).warnings
    assert warning.endswith('the stage kind "never" is retired; its successor is an equation')


def test_old_names_are_in_no_listing(cli):
    assert {"compare", "never", "twice_above"} & set(cli("stages", "--json").json["stages"]) == {"compare"}
    assert "acme-retired" not in relayfw.installed()["parts"]
    assert "twice_above" not in str(relayfw.json_schema("scheme"))
    assert "an equation" in cli("stages", "never").err


def test_todays_names_need_no_warning(tmp_path):
    result = run(write(tmp_path, f"{EXTENDS}[settings]\nphase_pickup_a = 9000\n[stage.element.high]\nlevel = 6000"))
    assert (result.trip, result.warnings) == (True, ())


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("[settings]\npickup_a = 9000", '"pickup_a" is now called "phase_pickup_a"'),
        ('[stage.element]\nlevel = "2 * pickup_a"', '"pickup_a" is now called "phase_pickup_a"'),
        ("[stage.element.above]\nlevel = 9000", '"element.above" is now called "element.high"'),
        ('[stage.any_phase]\nin.x = "element[0]"', '"any_phase" is now called "trip"'),
        ('[stage.any_phase]\nkind = "every"', '"any_phase" is now called "trip"'),
        ('[output]\ntrip = "element.above[2]"', '"element.above" is now called "element.high"'),
        ("[stage.element.gate]\nin.b = false", 'as release 1.0 had it, because of "element.gate.in.b"'),
        ('[output]\ntrip = "element.gate[0]"', 'as release 1.0 had it, because of "element.gate"'),
    ],
)
@pytest.mark.parametrize("base", ["acme", "between.toml"])
def test_a_derived_scheme_reaches_in_by_old_names(tmp_path, base, text, warning):
    write(tmp_path, EXTENDS, "between.toml")
    result = run(write(tmp_path, EXTENDS.replace("acme", base) + text))
    assert not result.trip
    assert [warning in each for each in result.warnings] == [True]


@pytest.mark.parametrize("setting", [{"pickup_a": 9000}, {"element.above.level": 9000}, {"element.gate.in.b": False}])
def test_an_option_reaches_in_by_old_names_even_where_the_users_files_are_not(tmp_path, setting):
    write(tmp_path, EXTENDS, "between.toml")
    scheme = load_scheme(write(tmp_path, EXTENDS.replace("acme", "between.toml")), {"antialias.cutoff_hz": 190})
    (tmp_path / "between.toml").unlink()
    relay = Relay(pickle.loads(pickle.dumps(scheme)), target="python", settings=setting)
    assert not relay.run(STEP).trip
    assert len(relay.warnings) == 1
    assert relay.plan.graph.nodes["antialias"].settings["cutoff_hz"] == 190


def test_a_stage_of_ones_own_does_not_displace_one_that_is_new(tmp_path):
    own = '[stage.trip]\nkind = "not"\nin.x = "any_phase"\n[output]\ntrip = "any_phase"\npoles = "trip"'
    assert run(write(tmp_path, EXTENDS + own)).trip


def test_a_part_is_read_in_the_form_that_its_user_needs(tmp_path):
    assert not run(write(tmp_path, f"{RELEASED}[stage.element.gate]\nin.b = false")).trip
    assert run(write(tmp_path, RELEASED)).warnings == ()
    [warning] = run(write(tmp_path, RELEASED.replace("acme-element", "acme-retired"))).warnings
    assert 'the part "acme-retired" is retired' in warning


@pytest.mark.parametrize("name", ["element.above", "element.gate"])
def test_a_signal_is_read_by_its_old_name_with_one_warning(tmp_path, name):
    result = run("acme")
    with pytest.warns(DeprecationWarning, match=name) as caught:
        assert np.array_equal(result.signal(name), result.signal("element.high"))
        assert result.signal(f"{name}[1]").any()
        assert result.save(tmp_path / "out", [name])
    assert [each.filename for each in caught] == [__file__]


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ('[stage.element.above]\nlevel = "1 +"', r"mine.toml:4: stage \"element.high\": level"),
        ("[settings]\npickup_a = 1\nphase_pickup_a = 2", "mine.toml:5: .* both its old name and its new"),
        ("[settings]\nphase_pickup_a = 2\n[stage.element.gate]\nin.b = false", "mine.toml:2: .* use the names of one"),
        ("[stage.element.gait]\nin.b = false", 'mine.toml:3: .*unknown stage "gait"'),
    ],
)
def test_mistakes_keep_their_lines(tmp_path, text, error):
    with pytest.raises(InputError, match=error):
        run(write(tmp_path, EXTENDS + text))


def test_a_moved_module_is_imported_by_its_old_path_with_one_warning():
    program = """
import relayfw.errors
from relayfw.errors import InputError, Place
from relayfw.relay import Relay
from relayfw.grid.network import Network, read_network
assert read_network is relayfw.read_network
assert relayfw.errors.InputError is InputError is relayfw.InputError and Relay is relayfw.Relay
from relayfw_plugins.filters import Butterworth
from relayfw_plugins.timing import Timer
assert (Butterworth.kind, Timer.kind) == ("butterworth", "timer")
assert not hasattr(relayfw.errors, "Relay")
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True)
    assert done.stderr.count("DeprecationWarning") == 5
    assert "relayfw.errors.InputError has moved to relayfw.base.errors" in done.stderr


def test_a_stage_is_tested_by_its_old_kind_and_ports():
    with pytest.warns(DeprecationWarning, match="twice_above"):
        assert run_stage("twice_above", {"x": [3.0, 5.0]}, {"level": 2}).tolist() == [False, True]


def test_a_stages_setting_may_become_the_schemes_own(tmp_path):
    base = TODAY + '"gone.threshold_a" = "phase_pickup_a"'
    (tmp_path / "base.toml").write_text(base, "utf-8")
    for threshold_a, trips in ((3000, True), (9000, False)):
        text = f'[scheme]\nextends = "base.toml"\n[stage.gone]\nthreshold_a = {threshold_a}'
        (tmp_path / "derived.toml").write_text(text, "utf-8")
        relay = Relay(tmp_path / "derived.toml")
        assert relay.run(STEP).trip == trips
        assert any("phase_pickup_a" in each for each in relay.warnings)
