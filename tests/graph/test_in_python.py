"""A scheme as a dict or as TOML text."""

import textwrap
import tomllib

import numpy as np
import pytest

from relayfw import Floats, InputError, Relay, Stage, load_scheme, setting, sweep
from small_schemes import OVERCURRENT, current_step, write


class Weighted(Stage):
    weights: Floats = setting()

    def step(self, x: Floats) -> bool:
        return self.weights[1] * x[1] > 1


def changed(**stages):
    tables = tomllib.loads(OVERCURRENT)
    tables["stage"] |= stages
    return tables


def trip_ms(scheme, **settings):
    return Relay(scheme, target="python", settings=settings).run(current_step(1000, 9000)).trip_ms


@pytest.mark.parametrize(
    "scheme", [OVERCURRENT, textwrap.indent(OVERCURRENT, "    ").replace("\n", "\r\n"), changed()], ids=range(3)
)
def test_text_and_dicts_do_what_the_file_does(tmp_path, scheme):
    assert trip_ms(scheme) == trip_ms(write(tmp_path)) > 0
    assert trip_ms(scheme, pickup_a=10_000) is None


def test_paths_in_them_start_from_the_working_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = write(tmp_path)
    for scheme in ('scheme.extends = "mine.toml"', {"scheme": {"extends": path}}):
        assert (load_scheme(scheme).name, trip_ms(scheme)) == ("mine", trip_ms(path))
    assert load_scheme(OVERCURRENT, name="trial").name == "trial"


def test_a_kind_may_be_a_class_and_a_value_an_array():
    weights = np.array([0, 1 / 5000, 0])
    scheme = load_scheme(changed(any_phase={"kind": Weighted, "in.x": "adc", "weights": weights}))
    weights[1] = 0
    assert trip_ms(scheme) > 0
    assert trip_ms(scheme, **{"any_phase.weights": weights}) is None
    swapped = {"any_phase.kind": Weighted, "any_phase.in.x": "adc", "any_phase.weights": (0, 1 / 5000, 0)}
    assert trip_ms(OVERCURRENT, **swapped) == trip_ms(scheme)


def test_they_are_swept():
    on_file, as_dict = (list(sweep(each, cases=3, jobs=1, target="python")) for each in (OVERCURRENT, changed()))
    assert [row.trip_ms for row in on_file] == [row.trip_ms for row in as_dict] != [None] * 3


@pytest.mark.parametrize(
    ("scheme", "message"),
    [
        (OVERCURRENT.replace('"dft"', '"dtf"', 1), r'^<text>:18: stage "dft": unknown stage kind "dtf"'),
        (OVERCURRENT.replace("= 200", "= "), r"^<text>:10: not valid TOML"),
        ("\n" * 1_000_001, "longer than the limit"),
        (changed(dft={"kind": "dft", "in": {"x": "acd"}}), r'^<dict> stage\.dft\.in\.x: .*unknown stage "acd"'),
        (changed(dft={"kind": int}), r"^<dict> stage\.dft\.kind: should be a valid string"),
        (changed(dft={"kind": Stage}), r"^<dict> stage\.dft\.kind: .*has no step"),
        (changed(dft={"kind": Weighted(weights=1)}), "give the class Weighted"),
        ({"stages": {}}, r'^<dict> stages: unknown key "stages"; did you mean "stage"'),
        ({"settings": {1: 2}}, r"^<dict> settings: a key should be text"),
        (Weighted, "a scheme is a name, a path, TOML text or a dict"),
    ],
    ids=range(10),
)
def test_a_mistake_is_given_its_line_or_its_key(scheme, message):
    with pytest.raises(InputError, match=message):
        Relay(scheme, target="python")
