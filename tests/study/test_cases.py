import itertools
from collections import Counter

import numpy as np
import pytest

from relayfw import Fault, InputError, load_network
from relayfw.extension.shipped_files import shipped
from relayfw.study.cases import Cases
from relayfw.study.places import position, sites
from relayfw.study.study_file import StudyFile, load_study

PARALLEL = load_network("parallel-230kv")


def cases_of(file, network=PARALLEL, **options):
    return Cases(load_study(file), network, **options)


def test_a_grid_is_every_combination_once(study):
    file = study("""
        [every]
        rf = [0, 5]
        [group.g]
        type = ["ga", "CB"]
        on = ["protected", "behind"]
        at = { from = 0, to = 0.5, steps = 3 }
        settings = { reach = [0.7, 0.8], transducers.vt.kind = "cvt" }
    """)
    cases = list(cases_of(file))
    found = [(c.fault.type, (c.fault.on, c.fault.at), c.fault.rf, c.settings["reach"]) for c in cases]
    places = [("main", 0), ("main", 0.25), ("main", 0.5), ("behind", 1), ("behind", 0.75), ("behind", 0.5)]
    assert found == list(itertools.product(["AG", "BC"], places, [0, 5], [0.7, 0.8]))
    assert {c.settings["transducers.vt.kind"] for c in cases} == {"cvt"}


def test_draws_are_even_and_independent(study):
    file = study("[group.g]\ncases = 3000\nat = {from = 0.2, to = 0.6}\nrf = [0, {from = 1, to = 100, log = true}]")
    faults = [case.fault for case in cases_of(file)]
    at, rf = np.array([(each.at, each.rf) for each in faults]).T
    assert np.percentile(at, [0, 25, 50, 100]) == pytest.approx([0.2, 0.3, 0.4, 0.6], abs=0.015)
    assert np.mean(rf == 0) == pytest.approx(0.5, abs=0.03)
    assert np.median(rf[rf > 0]) == pytest.approx(10, rel=0.2)
    assert abs(np.corrcoef(at, rf)[0, 1]) < 0.06
    assert min(Counter(each.type for each in faults).values()) > 0.8 * 3000 / 11


def test_a_case_depends_on_the_study_the_seed_and_its_index_alone():
    forwards = list(cases_of("security", count=200, seed=3))
    again = cases_of("security", count=200, seed=3)
    assert [again[index] for index in reversed(range(200))] == forwards[::-1]
    assert not any(a == b for a, b in zip(cases_of("security", count=200, seed=4), forwards, strict=True))
    assert cases_of("default", count=10_000_000)[9_999_999].group == "external"


@pytest.mark.parametrize("count", [1, 7, 1000])
def test_a_count_is_met_exactly(count):
    assert len(cases_of("security", count=count)) == len(cases_of("sir", count=count)) == count


def test_the_default_study_covers_the_line_its_neighbours_and_its_buses():
    on = {case.fault.on for case in cases_of("default", load_network("spc-230kv"), count=300)}
    assert on == {"P2C", "C1W", "R4C", "pr", "con"}


def test_places_follow_the_relay():
    turned = PARALLEL.protecting("main:bus2")
    names = {
        place: [site.on for site in sites(turned, place)] for place in ("behind", "beyond", "line.behind", "local-bus")
    }
    assert names == {"behind": ["beyond"], "beyond": ["behind"], "line.behind": ["behind"], "local-bus": ["bus2"]}
    # The lines behind and beyond are 20 km, and the protected one 100.
    faults = [Fault(on=on, at=0.25) for on in ("main", "behind", "beyond", "parallel", "bus1")]
    assert [position(PARALLEL, each) for each in faults] == [0.25, -0.15, 1.05, None, 0]
    assert [position(turned, each) for each in faults] == [0.75, 1.15, -0.05, None, 1]


def test_what_a_network_lacks_is_left_out_and_said():
    cases = cases_of("security", load_network("composite-33kv"))
    assert "current-reversal" not in cases.sizes
    assert any("current-reversal" in note for note in cases.notes)


def test_an_end_with_no_source_is_not_varied(study, folder):
    text = shipped("network")["moose-400kv"][0].read_text()
    (folder / "radial.toml").write_text(text[: text.index("[source.r]")] + text[text.index("[line.main]") :])
    cases = cases_of(study("[group.g]\ntype = 'AG'\nsir = [1, 2]\nremote_sir = [1, 2]"), load_network("radial.toml"))
    assert [(case.loading.sir, case.loading.remote_sir) for case in cases] == [(1, None), (2, None)]
    assert "remote_sir" in cases.notes[0]


def test_clearing_opens_the_end_nearer_to_the_fault_first(study):
    file = study("[group.g]\ntype='AG'\non='parallel'\nat=[0.1, 0.9]\nclear={time_ms=30, far_end_after_ms=25}")
    orders = [[(each.breaker, each.time_ms) for each in case.events.switching] for case in cases_of(file)]
    assert orders == [
        [("line.parallel:bus1", 30), ("line.parallel:bus2", 55)],
        [("line.parallel:bus2", 30), ("line.parallel:bus1", 55)],
    ]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[group.g]\nrff = 1", ["study.toml:2", '"rf"']),
        ("[group.g]\n\nat = [0.5, 1.5]", ["study.toml:3", "from 0 to 1"]),
        ("[group.g]\nat = {from = 0, to = 1, step = 3}", ["study.toml:2", '"steps"']),
        ("[group.g]\nat = {from = 1, to = 0}", ["should not be above"]),
        ("[group.g]\nrf = {from = 0, to = 9, log = true}", ["above 0"]),
        ("[group.g]\nrf = []", ["at least 1"]),
        ("[group.g]\nrf = nan", ["finite"]),
        ("[group.g]\nrf = '5'", ["number"]),
        ("[group.g]\ntype = 'AX'", ['"AX"']),
        ("[every]\non = 'beyon'\n[group.g]", ["study.toml:2", '"beyond"']),
        ("[group.g]\nswitch = {breaker = 'locl', action = 'open'}", ['"local"']),
        ("[group.g]\nswitch = {breaker = 'local', action = 'opn'}", ['"open"']),
        ("[group.g]\nswing = {start_ms = 1}", ["slip_hz"]),
        ("[group.g]\nsir = 1\nsource_scale = 2", ["not both"]),
        ("[group.g]\nsettings.reach = {from = 0.5}", ["reach.to"]),
        ("[group.g]\nsettings.reach = 2020-01-01", ["reach"]),
        ("[group.g]\non = 'distant'", ["no group has a case"]),
        ("[group.g]\nat = {from = 0, to = 1, steps = 9999}\nrf = {from = 0, to = 1, steps = 9999}", ["limit"]),
        ("[group.g]\ncases = 1\nat = [" + "{from = 0, to = 1, steps = 9999}," * 21 + "]", ["steps in all"]),
        ("[group.g]\ncases = 99_000_000", ["10000000"]),
        ("[study]\nformat = 2\nnew_key = 1", ["format 2"]),
        ("[scheme]\ndescription = ''", ["this is a scheme"]),
        ("", ['"group" is missing']),
    ],
)
def test_a_mistake_is_named(study, text, words):
    with pytest.raises(InputError) as caught:
        cases_of(study(text))
    assert all(word in str(caught.value) for word in words), caught.value


def test_the_format_has_a_json_schema():
    assert "from" in StudyFile.model_json_schema()["$defs"]["Range"]["properties"]
