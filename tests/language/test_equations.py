"""What equations mean: their values, their memory, their start-up, and who is credited with a trip."""

import pickle

import numpy as np
import pytest

import relayfw
from language_helpers import FRONT, graph, pulses, relay, scheme, true_at_ms
from relayfw import Fault, Relay
from relayfw.graph.language.waits import waits
from relayfw.graph.scheme import load_scheme

FLAGS = 'a = "adc.IA > 50"\nb = "adc.IB > 50"\nc = "adc.IC > 50"\n'


def test_the_equations_of_the_format_page():
    logic = """
    high = "abs(dft.IA) > pickup_a or any(abs(loops.i) > pickup_a)"
    delayed = "timer(high, pickup_ms = 20, dropout_ms = 0)"
    loops = "loop_impedance(dft[VA:VC], dft[IA:IC])"
    """
    result = relay(logic, trip="delayed", more="[settings]\npickup_a = 4000").simulate(Fault("BC", at=0.3))
    above = (abs(result.signal("loops.i")) > 4000).any(axis=1)
    assert np.array_equal(result.signal("high"), above)
    assert result.trip_ms == pytest.approx(result.time_ms()[above][0] + 20)
    assert result.tripped_by == "delayed"


@pytest.mark.parametrize(
    ("equation", "expected_ms"),
    [
        ("a and b", range(15, 20)),
        ("a and not b", range(10, 15)),
        ("a != b", [*range(10, 15), *range(20, 30)]),
        ("b if a else c", [*range(15, 20), 40, 41]),
        ("sum(a, b, c) >= 2", range(15, 20)),
        ("timer(a, pickup_ms = 4)", range(14, 20)),
        ("timer(a, pickup_ms = 10)", []),
        ("timer(a, pickup_ms = 1/4 cycle, dropout_ms = '0.002 s')", range(15, 22)),
        ("timer(timer(a, dropout_ms = 5) and b, pickup_ms = 8)", [23, 24]),
        ("timer(a, pickup_cycles = 0.2, dropout_s = 1e-3)", range(14, 21)),
        ("latch(a, c)", range(10, 40)),
        ("latch(set = a, reset = b)", range(10, 15)),
        ("rising(a or c)", [10, 40]),
        ("falling(a)", [20]),
        ("rising(not a)", [20]),
        ("previous(c)", [41, 42]),
        ("a or (previous(x) and b)", range(10, 30)),
        ("true if a else (false if c else previous(x))", range(10, 40)),
        ("vote([a, b, c], needed = 2)", range(15, 20)),
        ("50 < adc.IA + adc.IB < 150", [*range(10, 15), *range(20, 30)]),
        ("a and  # a comment\\n b", range(15, 20)),
    ],
)
def test_logic_in_time(equation, expected_ms):
    result = relay(f'{FLAGS}x = "{equation}"').run(pulses(IA=(10, 20), IB=(15, 30), IC=(40, 42)))
    assert true_at_ms(result, "x") == list(expected_ms)


def test_a_loop_takes_its_width_from_what_feeds_it():
    result = relay('peak = "max(adc[IA:IC], 0.5 * previous(peak))"').run(pulses(IB=(10, 11)))
    after = result.signal("peak")[result.time_ms() > 9.5][:3]
    assert after == pytest.approx(np.outer([100, 50, 25], [0, 1, 0]), abs=1e-3)


@pytest.mark.parametrize(
    "trip", ["not live", "latch(not live)", "rising(live)", "not timer(live)", "falling(not live)"]
)
def test_filling_a_window_is_no_trip(trip):
    steady = relay('live = "abs(dft.VA) > 0.9 pu"', trip=trip).simulate(events=relayfw.Events())
    assert not steady.trip


def test_rates_are_matched_with_a_hold():
    logic = f'{FLAGS}slow = "decimate(a, factor = 4)"\nx = "hold(slow) and b"\ny = "slow and on"'
    made = relay(logic, more="[settings]\non = true")
    assert {name: made.plan.graph.nodes[name].rate_hz for name in "xy"} == {"x": 1000, "y": 250}
    result = made.run(pulses(IA=(10, 30), IB=(20, 50)))
    assert np.array_equal(result.signal("x"), result.signal("slow") & result.signal("b")) and result.signal("x").any()


@pytest.mark.parametrize("on", [True, False])
def test_a_setting_may_stand_on_a_wire_of_any_rate(on):
    more = '[settings]\non = true\n[stage.x]\nkind = "latch"\nin.x = "decimate(a, factor = 4)"\nin.reset = "not on"'
    assert relay(FLAGS, trip="x", more=more, settings={"on": on}).run(pulses(IA=(10, 30))).trip == on


def test_an_equation_may_be_analog():
    text = scheme().replace('"terminal.vi"', '{ IA = "sum(terminal.i)" }')
    made = Relay(text, target="python")
    assert made.plan.graph.nodes["adc.in.x.IA"].domain == "analog"
    assert made.run(pulses(IA=(0, 9), IC=(5, 9))).signal("adc.IA").max() == pytest.approx(200, abs=1e-3)


@pytest.mark.parametrize(
    ("trip", "credited"),
    [
        ("c or late", "late"),
        ("not c and late and a", "late"),
        ("(not c and not b) and late", "late"),
        ("on and late", "late"),
        ("any(c, [b, late])", "late"),
        ("[c, late] and a", "late"),
        ("c if b else late", "late"),
        ("latch(rising(late or c))", "late"),
        ("c or timer(a, pickup_ms = 3)", "output.trip.timer"),
        ("all(a, late)", "output.trip"),
        ("a and late", "a"),
    ],
)
def test_a_trip_is_credited_to_what_decided(trip, credited):
    made = relay(f'{FLAGS}late = "timer(a, pickup_ms = 3)"', trip=trip, more="[settings]\non = true")
    result = made.run(pulses(IA=(10, 30)))
    assert (result.tripped_by, result.trip_ms) == (credited, pytest.approx(13))


def test_a_comparison_explains_itself():
    result = relay('high = "adc[IA:IC] > 50 or adc.VA > 50"', trip="any(high)").run(pulses(IB=(10, 30)))
    assert (result.tripped_by, result.reason()) == ("high", "IB: 100 A is above 50 A, so adc[IA:IC] > 50")


def test_only_the_channels_that_reach_an_output_are_needed():
    assert relay('size = "abs(dft)"', trip="any(size[IA, IC] > 1e4)").channels_needed == ["IA", "IC"]


def test_settings_reach_the_c_as_data():
    made = [
        relay(
            trip="abs(dft.IA) > 2 * level + 1 kA and on", more=f"[settings]\nlevel = {level}\non = {on}", target="dsk"
        )
        for level, on in ((1234, "true"), (0.5, "false"))
    ]
    first, second = (each.target.export(each.plan) for each in made)
    assert first.source == second.source and first.header == second.header
    assert "3468" in first.settings and "1001" in second.settings


def test_an_equation_costs_no_more_than_its_gates():
    gates = """
    [stage.high]
    kind = "threshold"
    in.x = "dft"
    level = 5000
    [stage.low]
    kind = "any"
    in.x = "high[0:3]"
    [stage.x]
    kind = "and"
    in.a = "high[3:6]"
    in.block = "low"
    """
    equation = 'x = "abs(dft[IA:IC]) > 5000 and not any(abs(dft[VA:VC]) > 5000)"'
    old, new = relay(trip="x", more=gates, target="dsk"), relay(equation, trip="x", target="dsk")
    assert new.budget.cycles_worst < old.budget.cycles_worst


def test_a_name_with_a_hyphen_is_no_subtraction():
    logic = 'a = "adc.IA"\nb = "adc.IB"\na-b = "adc.IC"\nx = "a-b > 50"\ny = "a - b > 50"\nz = "b-a"'
    result = relay(logic).run(pulses(IA=(10, 12), IC=(20, 22)))
    assert (true_at_ms(result, "x"), true_at_ms(result, "y")) == ([20, 21], [10, 11])
    assert result.signal("z").min() == pytest.approx(-100, abs=1e-3)


@pytest.mark.parametrize("name", ["np", "self", "t0", "out", "math", "float", "Bools", "kind", "units", "état"])
def test_any_name_is_safe_in_the_generated_code(name):
    as_signal = relay(f'"{name}" = "adc[IA:IC]"\nx = "any(abs({name}) > 50 and abs({name}) < 150)"', trip="x")
    as_setting = relay(trip=f"adc.IA > {name}", more=f'[settings]\n"{name}" = 50')
    for each in (as_signal, as_setting):
        each.plan.graph.nodes[each.plan.graph.outputs["trip"].signals[0].stage].compiled()
        assert each.run(pulses(IA=(10, 12))).trip_ms == pytest.approx(10)


def test_a_part_has_equations_and_takes_them(tmp_path):
    part = """
    [part]
    inputs = ["i", "block"]
    [settings]
    level_a = 50
    [logic]
    high = "input.i > level_a"
    [output]
    high = "high and not input.block"
    """
    (tmp_path / "high.toml").write_text(part)
    more = '[stage.p]\nuse = "high.toml"\nin.i = "abs(adc[IA:IC])"\nin.block = "adc.VA > 50"'
    (tmp_path / "s.toml").write_text(scheme(trip="p", more=more))
    waves = pulses(IB=(10, 20), VA=(0, 17))
    result = Relay(tmp_path / "s.toml", target="python").run(waves)
    assert true_at_ms(result, "p.high.IB") == [17, 18, 19] and result.tripped_by == "p.high"
    for change in ({"p.high": "timer(inherited, pickup_ms = 9)"}, {"p.in.block": "timer(inherited, dropout_ms = 2)"}):
        assert Relay(tmp_path / "s.toml", target="python", settings=change).run(waves).trip_ms == pytest.approx(19)


@pytest.mark.parametrize(
    ("change", "trip_ms"),
    [
        ("", 13),
        ('[logic]\nlate = "b"', 20),
        ('[logic]\nlate = "inherited and b"', 20),
        ('[logic]\na = "inherited or c"', 8),
        ('[logic]\nadc = "inherited * 0"', None),
        ("[logic]\nlate = false", None),
        ("[stage.late]\npickup_ms = 6", 16),
        ('[stage.late]\nin.x = "b"', 23),
        ('[stage.late]\nkind = "latch"', 10),
        ('[stage.a]\nkind = "latch"\nin.x = "b"', 23),
        ('[output]\ntrip = "inherited or c"', 5),
        ('[output]\ntrip = ["c", "inherited"]', 5),
        ('[output]\ntrip = "b"\n[stage.late]\nremove = true', 20),
    ],
)
def test_a_derived_scheme_changes_an_equation(tmp_path, change, trip_ms):
    (tmp_path / "base.toml").write_text(scheme(f'{FLAGS}late = "timer(a, pickup_ms = 3)"', trip="late"))
    (tmp_path / "mine.toml").write_text(f'[scheme]\nextends = "base.toml"\n{change}')
    result = Relay(tmp_path / "mine.toml", target="python").run(pulses(IA=(10, 30), IB=(20, 30), IC=(5, 9)))
    assert result.trip_ms == pytest.approx(trip_ms)


def test_a_part_cannot_be_inherited():
    text = FRONT + '[stage.ct]\nuse = "transducers"\n[output]\ntrip = "adc.IA > 5"'
    with pytest.raises(relayfw.InputError, match="a part cannot be inherited"):
        Relay(text, settings={"ct": "2 * inherited"})


def test_set_changes_an_equation(cli, tmp_path):
    (tmp_path / "s.toml").write_text(scheme('high = "abs(dft.IA) > 1e6"', trip="high"))
    run = ("run", tmp_path / "s.toml", "--target", "python", "--json")
    assert not cli(*run).json["trip"]
    assert cli(*run, "--set", "high=abs(dft.IA) >= 3 kA").json["tripped_by"] == "high"
    assert cli(*run, "--set", "output.trip=timer(abs(dft.IA) > 3 kA)").json["trip"]


def test_a_scheme_with_equations_pickles():
    sent = pickle.loads(pickle.dumps(load_scheme(scheme(FLAGS, trip="a"), {"a": "timer(inherited, pickup_ms = 2)"})))
    assert Relay(sent, target="python").run(pulses(IA=(10, 30))).trip_ms == pytest.approx(12)


def test_elements_keep_their_order_and_follow_a_derived_scheme(tmp_path):
    elements = '[elements]\nC = "c"\n"50N" = "a and b"\nB = "b"\nA = "a"\nL = "timer(c or a)"'
    (tmp_path / "base.toml").write_text(scheme(FLAGS, more=elements))
    changes = '[stage.c]\nremove = true\n[elements]\nZ = "b"\nB = false\n"50N" = "b"'
    (tmp_path / "mine.toml").write_text(f'[scheme]\nextends = "base.toml"\n{changes}')
    assert list(Relay(tmp_path / "base.toml").plan.graph.elements) == ["C", "50N", "B", "A", "L"]
    derived = Relay(tmp_path / "mine.toml").plan.graph
    assert {name: wire.signals[0].stage for name, wire in derived.elements.items()} == {"50N": "b", "A": "a", "Z": "b"}


def test_an_element_waits_on_its_timers_and_not_on_those_of_its_blocks():
    logic = f"""{FLAGS}
    slow = "timer([a, b], pickup_ms = 300)"
    block = "timer(c, pickup_ms = 20)"
    x = "latch(any(slow) and not block) or timer(timer(c, pickup_ms = 1 cycle), dropout_ms = 5)"
    """
    built = graph(logic)
    found = {each.node.name: (each.delay_ms, each.pickup.type.size) for each in waits(built, built.wire("x"))}
    assert found == {"slow": (300, 2), "x.timer.in.x": (20, 1)}


@pytest.mark.parametrize("delay_ms", [0, 3, 3.2])
def test_a_channel_offers_this_ends_copy_of_the_same_age(delay_ms):
    channel = (
        f'[stage.link]\nkind = "pilot_channel"\nin.x = {{ v = "adc.VA", i = "2 * adc[IA:IC]" }}\ndelay_ms = {delay_ms}'
    )
    made = relay(trip="link.own.i.IA > 1e6", more=channel)
    result = made.simulate(Fault("AG", at=0.3), duration_ms=15)
    assert np.array_equal(result.signal("link.own"), result.signal("link.received", "remote"))
    assert made.plan.graph.nodes["link.own"].domain == "digital"
    assert "link.own" not in relay(more=channel).plan.graph.nodes


def test_a_named_message_may_go_round_a_loop():
    logic = f'{FLAGS}echo = "link.received.key"'
    more = '[stage.link]\nkind = "pilot_channel"\nin.x = { key = "a", echo = "echo and not a" }'
    assert graph(logic, trip="link.received.echo", more=more).wire("link.ok").labels == ("key", "echo")


MESSAGE = (
    'm = { v = "adc[VA:VC]", i = "adc[IA:IC]", twice = "2 * adc[IA:IC]", n = "sum(adc[IA:IC])" }\nold = "previous(m)"'
)


@pytest.mark.parametrize(
    ("named", "counted"),
    [
        ("adc.IB", "adc[4]"),
        ("adc.out.IB", "adc[4]"),
        ("adc[IB]", "adc[4]"),
        ("adc[IA:IC]", "adc[3:6]"),
        ("adc[:VB]", "adc[0:2]"),
        ("adc[IC, VA]", "adc[5, 0]"),
        ("adc[IA:].IC", "adc[5]"),
        ("terminal.IA", "terminal.vi[3]"),
        ("old.twice", "old[6:9]"),
        ("old.twice.IB", "old[7]"),
        ("old.n", "old[9]"),
        ("old.VB", "old[1]"),
        ("old[v, i].IA", "old[3]"),
        ("old[i, twice].twice.IA", "old[6]"),
        ("old[i:twice]", "old[3:9]"),
    ],
)
def test_elements_are_named_by_label(named, counted):
    built = graph(MESSAGE)
    assert (built.wire(named).type, built.wire(named).taps) == (built.wire(counted).type, built.wire(counted).taps)


def test_every_signal_that_is_listed_can_be_read():
    text = FRONT + '[output]\ntrip = "timer(adc.IA > 50) or rising(adc.IB > 50)"\n[elements]\n"a b" = "adc.IC > 1"'
    result = Relay(text, target="python").run(pulses(IA=(10, 12)))
    assert all(len(result.signal(name)) == len(result.time_ms()) for name in result.signal_names())
