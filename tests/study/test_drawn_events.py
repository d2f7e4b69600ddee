"""Arcs, temporary and falling faults, broken conductors, blown fuses and stuck breakers: drawn, repeated and scored."""

import shlex

import pytest

from relayfw import Decision, Events, Fault, InputError, Loading, load_network, read_record, sweep
from relayfw.study.case import Case
from relayfw.study.cases import Cases
from relayfw.study.score import score
from relayfw.study.study_file import load_study

NETWORK = load_network("parallel-230kv")
EVERY_SORT = """
[every]
cases = 2
type = "AG"
[group.arc]
arc_m = { from = 1, to = 4 }
temporary_ms = 10
breaker_ms = 20
[group.tree]
rf = 400
final_rf = 1
fall_ms = [30, 50]
[group.broken]
type = "none"
broken = { on = "behind", at = 0.25, time_ms = 5 }
[group.fuse]
type = "none"
fuse = { phases = ["b", "CA"] }
[group.stuck]
breaker_ms = 20
stuck = { poles = "A" }
[group.far]
on = "other-buses"
evolve = { time_ms = 10, type = "BG", arc_m = 2 }
"""


def test_each_sort_is_drawn_as_written(study):
    arc, tree, broken, fuse, stuck, far = Cases(load_study(study(EVERY_SORT)), NETWORK).first_of_each_group()
    assert 1 <= arc.fault.arc_m <= 4 and arc.fault.temporary_ms == 10
    assert (tree.fault.rf, tree.fault.final_rf) == (400, 1) and tree.fault.fall_ms in (30, 50)
    # The line behind runs towards the relay, so a quarter of it from the relay is three quarters from its start.
    assert [(each.on, each.at, each.time_ms) for each in broken.events.broken] == [("behind", 0.75, 5)]
    assert fuse.fault is None and fuse.events.fuses[0].phases in ("B", "AC")
    assert [(each.breaker, each.poles) for each in stuck.events.stuck] == [("local", "A")]
    assert far.fault.bus(NETWORK) not in (None, "bus1", "bus2")
    assert (far.fault.arc_m, far.events.faults[0].arc_m) == (0, 2)


def test_each_row_is_repeated_by_its_line(study, over, cli):
    rows = list(sweep([over], study=study(EVERY_SORT), jobs=1).rows())
    assert len(rows) == 12 and not [row.error for row in rows if row.error]
    assert all(10 < row.trip_ms < 60 for row in rows if row.group == "tree")
    for row in rows[::2]:
        again = cli(*shlex.split(row.repeat)[1:], "--json").json
        assert again["trip_ms"] == pytest.approx(row.local_ms)


def test_new_keys_leave_a_groups_other_draws_alone(study):
    plain = "[group.g]\ncases = 20\nat = {from = 0, to = 1}\nrf = {from = 0, to = 9}\n"
    before, after = (
        [(each.fault.type, each.fault.at, each.fault.rf) for each in Cases(load_study(study(text)), NETWORK)]
        for text in (plain, plain + "arc_m = {from = 1, to = 2}\nfuse = {}")
    )
    assert before == after


CLEARING = {"switching": [{"breaker": "line.parallel", "action": "open", "time_ms": 40.0}]}
OUTSIDE = Fault("AG", "parallel")


@pytest.mark.parametrize(
    ("fault", "events", "trip_ms", "status"),
    [
        (None, {"fuses": [{"end": "local", "phases": "A", "time_ms": 0.0}]}, 300, "false_trip"),
        (None, {"fuses": [{"end": "local", "phases": "A", "time_ms": 0.0}]}, None, "restrained"),
        (None, {"broken": [{"on": "main", "phases": "A", "time_ms": 10.0}]}, 9, "false_trip"),
        (None, {"broken": [{"on": "main", "phases": "A", "time_ms": 10.0}]}, 30, "unscored"),
        (None, {"broken": [{"on": "parallel", "phases": "A", "time_ms": 10.0}]}, 30, "false_trip"),
        (Fault(), {"broken": [{"on": "main", "phases": "A", "time_ms": 0.0}]}, None, "missed"),
        (Fault(), {"stuck": [{"breaker": "local"}]}, 20, "tripped"),
        (OUTSIDE, {**CLEARING, "stuck": [{"breaker": "line.parallel:bus2"}]}, 320, "unscored"),
        (OUTSIDE, {**CLEARING, "stuck": [{"breaker": "line.parallel:bus2"}]}, 70, "false_trip"),
        (OUTSIDE, {**CLEARING, "stuck": [{"breaker": "line.parallel:bus2", "poles": "B"}]}, 320, "false_trip"),
        (OUTSIDE, {**CLEARING, "stuck": [{"breaker": "local"}]}, 320, "false_trip"),
    ],
)
def test_scoring(fault, events, trip_ms, status):
    case = Case(0, "g", fault, Events(**events), Loading(), {})
    assert score(case, NETWORK, Decision(trip_ms is not None, trip_ms), None)["status"] == status


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("arc_m = -1", "from 0 to"),
        ("temporary_ms = 'soon'", "number"),
        ("final_rf = 5", '"fall_ms"'),
        ("evolve = {time_ms = 5, fall_ms = 5}", '"final_rf"'),
        ("broken = {on = 'bus1'}", "not a line"),
        ("broken = {phases = 'G'}", "letters A, B and C"),
        ("fuse = {end = 'locl'}", '"local"'),
        ("fuse = {phase = 'A'}", '"phases"'),
        ("stuck = {breaker = 'remot'}", '"remote"'),
        ("stuck = {}", "no breaker is told"),
    ],
)
def test_a_mistake_is_named_with_its_line(study, line, cause):
    with pytest.raises(InputError) as caught:
        Cases(load_study(study(f"[group.g]\ncases = 1\n{line}")), NETWORK)
    assert "study.toml:3" in str(caught.value) and cause in str(caught.value)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--arc-m -1", "arc_m"),
        ("--temporary-ms nan", "temporary_ms"),
        ("--final-rf 5", "fall_ms"),
        ("--fault none --arc-m 2", "--arc-m means nothing"),
        ("--record a.cfg --fall-ms 2", "--fall-ms is for a simulated fault"),
        ("--event fuses=[{end='near'}]", "end"),
        ("--event broken=[{on='bus1',phases='A'}]", "bus1"),
        ("--event stuck=[{breaker='locl'}]", '"local"'),
    ],
)
def test_a_wrong_option_exits_2(cli, over, options, cause):
    outcome = cli("run", over, *options.split())
    assert outcome.status == 2 and cause in outcome.err


def test_simulate_writes_a_blown_fuse(cli, folder):
    fuse = 'fuses=[{end="local",phases="B",time_ms=0}]'
    assert "VT loses B" in cli("simulate", "moose-400kv", "--out", "x", "--fault", "none", "--event", fuse).out
    local, remote = (read_record(folder / f"x-{end}.cfg") for end in ("local", "remote"))
    assert abs(local.analog[1].values[-512:]).max() < 0.01 * abs(remote.analog[1].values[-512:]).max()
