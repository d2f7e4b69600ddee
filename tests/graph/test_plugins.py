"""Third parties' plugins, found through real entry points."""

import textwrap

import pytest

from relayfw.extension.registry import registry
from small_schemes import write

STAGE = """
import numpy as np
from relayfw import Floats, Stage, hookimpl, setting

class Above(Stage):
    '''A third party's comparator.'''
    kind = "{kind}"
    level: float = setting(1.0)

    def step(self, x: complex) -> bool:
        return {body}

@hookimpl
def relayfw_stages():
    return [Above]
"""


@pytest.fixture
def install(tmp_path, monkeypatch):
    def install_package(name, source):
        module = f"{name}_{tmp_path.name}"
        (tmp_path / f"{module}.py").write_text(textwrap.dedent(source))
        (info := tmp_path / f"{name}-1.0.dist-info").mkdir()
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.0\n")
        (info / "entry_points.txt").write_text(f"[relayfw]\nmain = {module}\n")
        monkeypatch.syspath_prepend(tmp_path)
        registry.cache_clear()

    yield install_package
    registry.cache_clear()


@pytest.fixture
def scheme(tmp_path):
    return write(tmp_path, old='"threshold"', new='"above"')


def test_a_third_party_stage_is_listed_runs_and_gets_a_budget(cli, install, scheme):
    install("acme", STAGE.format(kind="above", body="abs(x) > self.level"))
    assert cli("stages", "--json").json["stages"]["above"]["summary"] == "A third party's comparator."
    result = cli("run", scheme, "--target", "dsk", "--json").json
    assert (result["trip"], result["phases"]) == (True, "A")
    assert result["budget"]["stages"]["high"] > 0


def test_a_stage_outside_the_subset_runs_only_in_python(cli, install, scheme):
    install("acme", STAGE.format(kind="above", body="np.percentile([abs(x)], 50) > self.level"))
    refused = cli("run", scheme)
    assert refused.status == 2
    assert ".py:11: " in refused.err
    assert "--target python" in refused.err
    assert cli("run", scheme, "--target", "python", "--json").json["trip"]


def test_an_index_outside_an_array_is_an_error_when_compiled_too(cli, install, scheme):
    install("acme", STAGE.format(kind="above", body="LEVELS[int(abs(x))] > 1") + "\nLEVELS = (1.0, 2.0)\n")
    outcome = cli("run", scheme)
    assert outcome.status == 2
    assert 'stage "high": IndexError' in outcome.err


def test_a_plugin_that_fails_to_import_is_named_and_stops_nothing_else(cli, install, scheme):
    install("acme", "import no_such_module")
    assert 'plugin "acme:main"' in cli("stages").err
    assert "no_such_module" in cli("run", scheme).err
    working = cli("run", "distance", "--json")
    assert working.json["trip"]
    assert any("acme" in each for each in working.json["warnings"])


def test_two_plugins_that_claim_one_kind_are_both_named(cli, install, scheme):
    install("acme", STAGE.format(kind="above", body="True"))
    install("zenith", STAGE.format(kind="above", body="False"))
    outcome = cli("run", scheme)
    assert outcome.status == 2
    assert 'plugins "acme:main" and "zenith:main" both claim the stage kind "above"' in outcome.err


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("def relayfw_stages()", "def relayfw_stage()", "relayfw_stage"),
        ("def relayfw_stages()", "def relayfw_stages(extra)", "extra"),
        ("x: complex", "x", 'annotate the input "x" of Above.step'),
        ("return [Above]", "return [Above()]", "not a subclass"),
        ("return [Above]", "return Above", "failed in relayfw_stages"),
    ],
)
def test_a_mistake_is_caught_at_registration(cli, install, old, new, cause):
    install("acme", STAGE.format(kind="above", body="True").replace(old, new))
    [problem] = cli("stages", "--json").json["warnings"]
    assert "acme:main" in problem
    assert cause in problem


def test_one_file_can_be_loaded_without_a_hook_but_never_by_a_scheme(cli, install, scheme, tmp_path):
    (tmp_path / "above.py").write_text(STAGE.format(kind="above", body="abs(x) > self.level").partition("@hook")[0])
    assert cli("run", scheme).status == 2
    assert cli("run", scheme, "--plugin", tmp_path / "above.py", "--json").json["trip"]


def test_an_edited_file_is_loaded_again(cli, install, scheme, tmp_path):
    for body, trips in (("abs(x) > self.level", True), ("abs(x) > 1e9 * self.level", False)):
        (tmp_path / "above.py").write_text(STAGE.format(kind="above", body=body))
        assert cli("run", scheme, "--plugin", tmp_path / "above.py", "--json").json["trip"] == trips
