"""Starting points and schemas."""

import re
import tomllib

import jsonschema
import pytest

from relayfw import Relay
from relayfw.extension.shipped_files import shipped


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_new_scheme_runs_on_a_new_network(cli):
    assert cli("new", "scheme", "mine").status == cli("new", "network", "lines/mine.toml").status == 0
    result = cli("run", "mine.toml", "--network", "lines/mine.toml", "--target", "dsk", "--json").json
    assert (result["tripped_by"], result["warnings"]) == ("counter", [])


@pytest.mark.parametrize("base", ["hybrid", "distance", "modal-1440"])
def test_a_derived_scheme_lists_settings_that_can_be_uncommented(cli, tmp_path, base):
    cli("new", "scheme", "mine", "--from", base)
    head, settings = (tmp_path / "mine.toml").read_text("utf-8").split("[settings]\n")
    uncommented = re.sub(r"^# ", "", settings.split("\n\n")[0], flags=re.MULTILINE)
    (tmp_path / "mine.toml").write_text(f"{head}[settings]\n{uncommented}", "utf-8")
    assert "reach" in tomllib.loads(uncommented)
    assert Relay("mine.toml").plan.graph.settings == Relay(base).plan.graph.settings


def test_a_derived_scheme_finds_its_base_from_another_folder(cli):
    cli("new", "scheme", "first")
    cli("new", "scheme", "more/second", "--from", "first.toml")
    assert cli("run", "more/second.toml", "--json").json["trip"]


def test_nothing_is_overwritten(cli, tmp_path):
    (tmp_path / "mine.toml").write_text("precious")
    (tmp_path / "acme").mkdir()
    (tmp_path / "acme/README.md").write_text("precious")
    assert cli("new", "scheme", "mine").status == cli("new", "plugin", "acme").status == 2
    assert [each.read_text() for each in tmp_path.rglob("*.*")] == ["precious"] * 2


@pytest.mark.parametrize("name", ["my plugin", "1st", "json", "relayfw", "hybrid", 'a"b'])
def test_a_plugin_needs_a_name_that_can_be_installed(cli, tmp_path, name):
    assert cli("new", "plugin", name).status == 2
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("sort", ["scheme", "part", "network", "study"])
def test_every_shipped_file_meets_its_schema(cli, sort):
    schema = cli("schema", sort).json
    jsonschema.Draft7Validator.check_schema(schema)
    validator = jsonschema.Draft7Validator(schema)
    for [path] in shipped(sort).values():
        validator.validate(tomllib.loads(path.read_text("utf-8")))
    assert not validator.is_valid({"no_such_table": {}})
    assert not validator.is_valid({"settings": {"reach": {"value": 0.8, "maximum": 1}}})


@pytest.mark.parametrize(
    "stage",
    [
        {"kind": "dtf"},
        {"kind": "mho", "reach": 1},
        {"kind": "mho", "in": {"y": "a"}},
        {"kind": "adc", "rounding": "up"},
    ],
)
def test_the_scheme_schema_knows_each_stage(cli, stage):
    assert not jsonschema.Draft7Validator(cli("schema", "scheme").json).is_valid({"stage": {"a": stage}})
