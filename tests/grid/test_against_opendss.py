"""Towers and steady faults against OpenDSS. With `-s`, each test prints its worst error."""

import random

import pytest

import relayfw
from opendss_models import (
    FAULT_TYPES,
    GROUPS,
    SEGMENTS,
    as_opendss,
    faulted,
    joint,
    random_network,
    tower_matrices,
    worst_error,
)
from random_grids import as_toml

SOME_OR_ALL = pytest.mark.parametrize("seeds", [range(3), pytest.param(range(50), marks=pytest.mark.long)], ids=str)
TERMINALS = [("reactor.main_from", 0), ("reactor.main_to", 0)]


def ours(tables, folder):
    path = folder / "random.toml"
    path.write_text(as_toml(tables), encoding="utf-8")
    return relayfw.read_network(path)


def fault_errors(seed, folder):
    """A fault on each line and two on each bus, of which one is to earth."""
    tables, levels = random_network(seed)
    network, dss, draw = ours(tables, folder), as_opendss(tables, levels), random.Random(seed)
    before = faulted(dss, None, "", (), 0, TERMINALS)
    places = [(line, draw.randint(1, SEGMENTS - 1), FAULT_TYPES) for line in ["main", *tables["line"]]]
    places += [(bus, None, kinds) for bus in levels for kinds in (FAULT_TYPES[:3], FAULT_TYPES[3:])]
    for on, k, kinds in places:
        kind, rf = draw.choice(kinds), draw.choice([0.05, 1, 20])
        during = faulted(dss, kind, *((on, (1, 2, 3)) if k is None else joint(tables, on, k)), rf, TERMINALS)
        fault = relayfw.Fault(kind, on=on, at=(k or 0) / SEGMENTS, rf=rf)
        yield worst_error(relayfw.solve_phasors(network, fault), before, during), seed, str(fault)


@SOME_OR_ALL
def test_steady_faults_on_random_networks(seeds, tmp_path):
    errors = [each for seed in seeds for each in fault_errors(seed, tmp_path)]
    print(f"{len(errors)} faults, worst {max(errors)}")
    assert max(errors)[0] < 0.01, max(errors)


@SOME_OR_ALL
def test_tower_matrices(seeds, tmp_path):
    errors = []
    for seed in seeds:
        tables, _ = random_network(seed)
        head = tables["network"]
        z, nf = tower_matrices(tables["tower"]["main"], head["frequency_hz"], head["earth_resistivity_ohm_m"])
        tower = ours(tables, tmp_path).protected_line.sections[0].conductors.tower
        for got, expected in ((tower.z_ohm_per_km(), z), (tower.c_f_per_km() * 1e9, nf)):
            errors.append((abs(got / expected - 1).max(), seed, got.dtype.kind))
    print(f"worst {max(errors)}")
    assert max(errors)[0] < 0.005, max(errors)


def test_the_random_networks_hold_every_kind():
    networks = [random_network(seed)[0] for seed in range(50)]
    towers = [tower for each in networks for tower in each["tower"].values()]
    assert {t["group"] for each in networks for t in each["transformer"].values()} == set(GROUPS.split())
    assert {tower["conductor"].get("bundle", 1) for tower in towers} == {1, 2, 3, 4}
    assert {len(tower.get("shields", [])) for tower in towers} == {0, 1, 2}
    protected = {(len(n["tower"]["main"]["phases"]), n["line"]["main"]["section"][0]["transposed"]) for n in networks}
    assert protected == {(3, False), (3, True), (6, False), (6, True)}
