"""A mistake exits 2, and the message gives the file, the line, the cause and the nearest match."""

import random
import re

import pytest

from small_schemes import OVERCURRENT, write

SLOW = '[stage.slow]\nkind = "decimate"\nin.x = "high"\nfactor = 2\n'


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ('kind = "dft"', 'kind = "dtf"', 18, 'unknown stage kind "dtf"; did you mean "dft"?'),
        ('kind = "dft"', 'knid = "dft"', 17, 'stage "dft" needs a kind'),
        ("cutoff_hz = 200", "cutof_hz = 200", 10, 'did you mean "cutoff_hz"?'),
        ("cutoff_hz = 200", "", 7, "the setting cutoff_hz is missing"),
        ("cutoff_hz = 200", "cutoff_hz = -1", 10, "should be above 0"),
        ("cutoff_hz = 200", "cutoff_hz = nan", 10, "finite number"),
        ("cutoff_hz = 200", "cutoff_hz = true", 10, "should be a number"),
        ("cutoff_hz = 200", "cutoff_hz = 1e6", 7, "not below half"),
        ("cutoff_hz = 200", 'cutoff_hz = "line.z1"', 10, "use abs(), .real or .imag"),
        ("cutoff_hz = 200", "cutoff_hz = [100, 200]", 7, "3 values but setting cutoff_hz has 2"),
        ("cutoff_hz = 200", "cutoff_hz = 200\norder = 2.5", 11, "whole number"),
        ("cutoff_hz = 200", 'cutoff_hz = 200\nband = "lowpas"', 11, 'did you mean "lowpass"?'),
        ("cutoff_hz = 200", "cutoff_hz = 200 Hz", 10, "not valid TOML"),
        ('in.x = "adc"', 'in.x = "acd"', 19, 'did you mean "adc"?'),
        ('in.x = "adc"', 'in.y = "adc"', 19, 'unknown input "y"'),
        ('in.x = "adc"', 'x = "adc"', 17, "write in.x"),
        ('in.x = "adc"', "", 17, "input x is not wired"),
        ('in.x = "adc"', 'in.x = "adc.ot"', 19, 'did you mean "out"?'),
        ('in.x = "adc"', 'in.x = "adc[3]"', 19, "elements 0 to 2"),
        ('in.x = "adc"', 'in.x = "adc[0:9]"', 19, "elements 0 to 2"),
        ('in.x = "adc"', 'in.x = "adc +"', 19, "is not a signal"),
        ('in.x = "adc"', 'in.x = "antialias"', 19, "after the ADC"),
        ('in.x = "adc"', 'in.x = "high"', 19, "dft -> high -> dft"),
        ('in.x = "high"', 'in.x = "dft"', 28, "needs bool[], but 'dft' is complex[3]"),
        ('in.x = "high"', f'in.x = ["high", "slow"]\n{SLOW}', 28, 'put a "hold" stage between them'),
        ('"16 * system.frequency_hz"', "1010", 17, "whole number of samples a cycle"),
        ("system.frequency_hz", "system.frequency", 15, 'did you mean "frequency_hz"?'),
        ("system.frequency_hz", "system.vt_ratio", 15, 'system.vt_ratio is needed, but the network "moose-400kv"'),
        ('level = "pickup_a"', 'level = "pickup"', 24, 'did you mean "pickup_a"?'),
        ("pickup_a = 5000", 'pickup_a = "2 * high.level"', 5, "depends on itself"),
        ("pickup_a = 5000", 'pickup_a = "1 / 0"', 5, "divides by zero"),
        ("pickup_a = 5000", 'pickup_a = "2 ^ 3"', 5, "**"),
        ("pickup_a = 5000", 'pickup_a = "0,8"', 5, "decimals with a point"),
        ('"moose-400kv"', '"mose-400kv"', 2, 'did you mean "moose-400kv"?'),
        ("network =", "netwrok =", 2, 'did you mean "network"?'),
        ("[settings]", 'fault = { type = "AX" }\n[settings]', 4, 'unknown fault type "AX"'),
        ("[settings]", 'fault = { on = "mian" }\n[settings]', 4, 'did you mean "main"?'),
        ("[settings]", 'extends = "mine.toml"\n[settings]', 4, "refers to itself"),
        ("[settings]", 'extends = "hybird"\n[settings]', 4, 'did you mean "hybrid"?'),
        ("[settings]", "format = 2\n[settings]", 4, "format"),
        ("[settings]", "[setings]", 4, 'did you mean "settings"?'),
        ("[stage.dft]", '[stage."a*/b"]', 17, "cannot name a stage"),
        ("trip =", "trips =", 31, 'did you mean "trip"?'),
        ('trip = "any_phase"', 'trip = "dft"', 31, "needs one bool"),
        ('trip = "any_phase"', "", 1, "needs [output]"),
        ('phases = "high"', 'phases = "any_phase"', 32, "three bools"),
        ('phases = "high"', "[target.dks]\nx = 1", 33, 'did you mean "dsk"?'),
    ],
)
def test_scheme_mistakes(cli, tmp_path, old, new, line, cause):
    outcome = cli("run", write(tmp_path, old=old, new=new), "--json")
    assert outcome.status == 2
    assert f"mine.toml:{line}: " in outcome.json["error"]
    assert cause in outcome.json["error"]


@pytest.mark.parametrize(
    "expression",
    [
        "9**9**9",
        "10**400",
        "round(5, -10**9) / 0",
        "[0] * 10**9",
        "__import__('os').getcwd()",
        "open('written', 'w')",
        "line.__class__",
        "line.z1_at.func",
        "line.sections[0].__init__(1)",
        "(lambda: 1)()",
        "[x for x in [1]]",
        "1 << 10**9",
        "(" * 400 + "1" + ")" * 400,
        "-" * 990 + "x",
        "1+" * 5000 + "1",
    ],
    ids=lambda text: text[:24],
)
def test_an_expression_cannot_run_code_or_hang(cli, tmp_path, expression):
    outcome = cli("check", write(tmp_path, old="5000", new=f'"{expression}"'))
    assert outcome.status == 2
    assert "mine.toml:5: " in outcome.err


def test_lists_cannot_multiply_without_bound(cli, tmp_path):
    doubling = "".join(f'l{k + 1} = ["l{k}", "l{k}", "l{k}"]\n' for k in range(60))
    outcome = cli("check", write(tmp_path, old="[settings]\n", new=f"[settings]\nl0 = 1\n{doubling}"))
    assert outcome.status == 2
    assert "100,000 numbers at most" in outcome.err


def test_too_many_stages_are_refused_even_through_parts(cli, tmp_path):
    head, tail = '[part]\ninputs = ["x"]\n', '[output]\ny = "a"\n'
    write(tmp_path, f'{head}[stage.a]\nkind = "not"\nin.x = "input.x"\n{tail}', "p0.toml")
    for k in range(12):
        uses = "".join(f'[stage.{name}]\nuse = "p{k}.toml"\nin.x = "input.x"\n' for name in "abcdef")
        write(tmp_path, head + uses + tail, f"p{k + 1}.toml")
    outcome = cli("check", write(tmp_path, OVERCURRENT + '[stage.big]\nuse = "p12.toml"\nin.x = "high"\n'))
    assert outcome.status == 2
    assert "1000 stages at most" in outcome.err


def test_files_may_not_nest_without_bound_or_in_a_circle(cli, tmp_path):
    for k in range(30):
        write(tmp_path, f'[scheme]\nextends = "s{(k + 1) % 30}.toml"\n', f"s{k}.toml")
    assert "16 deep at most" in cli("check", tmp_path / "s0.toml").err
    write(tmp_path, '[scheme]\nextends = "s0.toml"\n', "s2.toml")
    assert "s0.toml -> s1.toml -> s2.toml -> s0.toml" in cli("check", tmp_path / "s0.toml").err


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--set raech=0.7", 'did you mean "reach"?'),
        ("--set reach", "NAME=VALUE"),
        ("--set reach=high", '--set reach: setting "reach": unknown name "high"'),
        ("--set zone1.reach_om=3", 'did you mean "reach_ohm"?'),
        ("--set zone.reach_ohm=3", 'did you mean "zone1"?'),
        ("--set fault.selecter.residual_ratio=1", 'did you mean "selector"?'),
        ("--target dks", 'did you mean "dsk"?'),
        ("--network dorsey", "dorsey-500kv"),
        ("--network nowhere/net.toml", "nowhere/net.toml"),
        ("--fault AD", "unknown fault type"),
        ("--at 1.5", "from 0 to 1"),
        ("--at half", "--at"),
        ("--rf -1", "0 ohms or more"),
        ("--angle nan", "finite"),
        ("--on FD", "DF"),
        ("--protect DF:chisago", 'runs from "dorsey" to "forbes"'),
        ("--duration-ms 1e12", "ms"),
        ("--record missing.cfg", "missing.cfg"),
        ("--record x.cfg --fault AG", "--fault is for a simulated fault"),
        ("--channels A,B,C", "--channels needs --record"),
        ("--targt dsk", "--target"),
    ],
)
def test_option_mistakes(cli, options, cause):
    outcome = cli("run", "hybrid", *options.split(), "--json")
    assert outcome.status == 2
    assert cause in outcome.json["error"]


def test_damaged_schemes_never_give_a_traceback(cli, tmp_path):
    rng = random.Random(5)
    values = ["0", "-1", "1e300", "true", '""', "[]", "[[1], 2]", "{}", "{ a = 1 }", "1979-05-27", '"."', '"a[:"']
    values += re.findall(r"= (.*)", OVERCURRENT)
    keys = ["use", "remove", "in", "kind", "in.x", "extends", "oversample", "bits", "poles", "report_after_ms"]
    statuses = set()
    for _ in range(300):
        lines = OVERCURRENT.splitlines()
        k = rng.choice([k for k, line in enumerate(lines) if "=" in line])
        if rng.random() < 0.6:
            lines[k] = f"{lines[k].partition('=')[0]}= {rng.choice(values)}"
        else:
            lines.insert(k, f"{rng.choice(keys)} = {rng.choice(values)}")
        statuses.add(cli("check", write(tmp_path, "\n".join(lines)), "--json").status)
    assert statuses == {0, 2}
