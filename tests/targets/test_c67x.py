"""Real C67x code: the count of its cycles, the model beside that, and its arithmetic."""

import itertools
import math
import subprocess
from typing import NamedTuple

import numpy as np
import pytest

from c67x_helpers import Machine, StageAlone, needs_c67x
from relayfw import Relay, Stage
from relayfw.backend import FLOAT32, Firmware
from relayfw.export.folder import build
from relayfw.extension.shipped_files import shipped
from relayfw.testing import _node, run_stage
from relayfw_targets.c67x.assembly import read_assembly
from relayfw_targets.c67x.compiler import c67x_compiler, compile_c67x, worst_tick_cycles
from relayfw_targets.c67x.counting import PathCounter, loop_passes
from relayfw_targets.c67x.flow import UncountableError
from small_schemes import write
from target_helpers import DSK_FILE, every_scheme, on_any_c67x

LOOP = """
f:
        mvk .s1 {passes}, A0
    ||  mvk .s2 0, B0
.L1:
        .loc 1 7 1
        ldw .d1t1 *A4++[1], A1
        nop 4
    [A1] b .s1 .L2
        nop 5
        mpysp .m1 A3, A3, A3
        nop 3
.L2:
        add .l1 -1, A0, A0
    [A0] b .s1 .L1
        nop 5
        ret .s2 B3
        nop 5
"""


def longest(text, passes=None):
    return PathCounter(read_assembly(text), passes or {}).longest("f", {}, {})


def test_packets_nops_and_loop_counts_add_up_along_the_longer_branch():
    assert longest(LOOP.format(passes=10)) == 1 + 10 * (5 + 6 + 4 + 7) + 6


def test_a_loop_with_a_hidden_end_takes_the_passes_that_its_c_states():
    passes = loop_passes("\n" * 5 + "/* At most 10 passes. */\nfor (int k = 0; k < n; k++) {")
    assert longest(LOOP.replace("mvk .s1 {passes}", "mv .s1 A6"), passes) == 1 + 11 * 22 + 6


def test_a_call_of_a_library_is_seen_and_not_counted_as_nothing():
    text = "f:\n call .s2 (__c6xabi_divf)\n nop 5\n ret .s2 B3\n nop 5\n"
    assert read_assembly(text).library_calls() == ["__c6xabi_divf"]
    with pytest.raises(UncountableError, match="__c6xabi_divf"):
        longest(text)


def test_a_misnamed_compiler_is_an_error(cli, monkeypatch):
    monkeypatch.setenv("RELAYFW_C6X_CC", "no-such-gcc")
    outcome = cli("check", "hybrid", "--target", "dsk", "--json")
    assert (outcome.status, "RELAYFW_C6X_CC" in outcome.json["error"]) == (2, True)


@needs_c67x
@pytest.mark.parametrize("scheme", every_scheme("hybrid"))
def test_the_model_is_between_the_count_and_twice_it(scheme):
    relay = on_any_c67x(scheme)
    measured, modelled = relay.target.measure(relay.plan, relay.budget), relay.budget
    in_step = modelled.cycles_worst - modelled.margin_cycles - relay.target.interrupt_and_adc_cycles(relay.plan)
    assert measured.cycles_counted <= in_step < modelled.cycles_worst <= 2 * measured.cycles_counted
    assert measured.program_bytes <= modelled.program_bytes


@needs_c67x
@pytest.mark.long
@pytest.mark.parametrize("scheme", shipped("scheme"))
def test_it_assembles_with_the_plainest_flags_and_needs_no_library(tmp_path, scheme):
    firmware = Firmware(Relay(scheme).plan, FLOAT32)
    write(tmp_path, firmware.header, "relay.h")
    flags = ("-march=c67x", "-O2", "-ffreestanding", "-freciprocal-math")
    subprocess.run(
        [c67x_compiler(), *flags, "-c", write(tmp_path, firmware.source, "relay.c")], cwd=tmp_path, check=True
    )
    nm = c67x_compiler().removesuffix("gcc") + "nm"
    assert subprocess.run([nm, "-u", "relay.o"], cwd=tmp_path, capture_output=True, check=True).stdout == b""


@needs_c67x
def test_make_firmware(tmp_path):
    build(Relay(write(tmp_path), target="dsk"), tmp_path)
    subprocess.run(["make", "firmware", f"C6X_CC={c67x_compiler()}"], cwd=tmp_path, check=True)
    assert (tmp_path / "dsk_interrupt.c67x.o").stat().st_size > 0


@needs_c67x
def test_the_count_overrules_a_model_that_is_too_low(cli, tmp_path):
    prices = dict.fromkeys(Relay(write(tmp_path), target="dsk").target.facts.prices, 0.1)
    text = DSK_FILE.partition("[cycles]")[0].replace("150e6", "0.4e6")
    chip = write(tmp_path, text + "[cycles]\n" + "".join(f"{k} = {v}\n" for k, v in prices.items()), "hopeful.toml")
    assert Relay(write(tmp_path), target=str(chip)).budget.fits
    outcome = cli("check", write(tmp_path), "--target", chip, "--json")
    assert outcome.status == 3
    assert outcome.json["budget"]["cycles_worst"] > outcome.json["budget"]["cycles_counted"] > 500


@needs_c67x
@pytest.mark.long
@pytest.mark.parametrize("scheme", ["abcd", "mho", "modal-sachdev-kolla"])
def test_executing_the_assembly_gives_the_hosts_numbers_within_the_count(scheme):
    relay = Relay(scheme, target="dsk")
    playback, firmware = relay.simulate().playback, Firmware(relay.plan, FLOAT32)
    code, assembly = firmware.code, compile_c67x(c67x_compiler(), firmware.source, firmware.header)
    wires = {name: relay.plan.graph.wire(name) for name in (*firmware.inputs.members, *code.signals.members)}
    playback.record(each for wire in wires.values() for each in wire.signals)
    traces = {name: playback.trace(wire, 0) for name, wire in wires.items()}
    machine, inputs, cycles = Machine(assembly), np.zeros((), firmware.inputs.dtype), []
    machine.write("A4", code.settings_values().tobytes())
    machine.call("relay_init")
    for tick in range(playback.ticks(0)):
        for name in firmware.inputs.members:
            inputs[name] = traces[name][tick]
        machine.write("A6", inputs.tobytes())
        cycles.append(machine.call("relay_step"))
        signals = machine.read("B4", code.state.dtype)["signals "]
        for name in code.signals.members if tick % 16 == 0 else ():
            np.testing.assert_array_equal(signals[name], traces[name][tick], f"{name} on tick {tick}")
    assert 0.7 * worst_tick_cycles(firmware, assembly) < max(cycles) <= worst_tick_cycles(firmware, assembly)


class Results(NamedTuple):
    quotient: float
    third: float
    floored: float
    rest: float
    whole: int
    root: float
    order: int
    int_quotient: int
    int_rest: int
    by_seven: int


class Arithmetic(Stage):
    def step(self, a: float, b: float, m: int, n: int) -> Results:
        order = (a < b) + 2 * (a <= b) + 4 * (a == b) + 8 * (a != b) + 16 * (not a > b) + 32 * math.isnan(a)
        return Results(a / b, a / 3.0, a // b, a % b, int(a), math.sqrt(a), order, m // n, m % n, m // 7)


@needs_c67x
def test_division_by_zero_nan_and_remainders_mean_what_they_do_on_the_host():
    floats = [0.0, -0.0, 1.0, 3.0, -7.0, 21.0, 0.1, -1e12, 1e-12, math.inf, -math.inf, math.nan]
    ints = [0, 1, -1, 2, 3, -7, 21, 44488, 16_777_217, 2**31 - 1, -(2**31), -(2**30) - 1]
    rng = np.random.default_rng(1)
    divisors = rng.integers(1, 4000, 150)
    a, b = np.concatenate(
        [
            list(itertools.product(floats, repeat=2)),
            np.column_stack([divisors * rng.integers(-4000, 4000, 150), divisors]),
            rng.normal(size=(150, 2)) * 10.0 ** rng.integers(-6, 6, (150, 2)),
        ]
    ).T
    drawn = rng.integers(-(2**31), 2**31, (300, 2)) >> rng.integers(0, 31, (300, 2))
    m, n = np.concatenate([list(itertools.product(ints, repeat=2)), drawn]).T
    given = {"a": a, "b": b, "m": m, "n": n}
    on_host = run_stage(Arithmetic, given, mode="float32")

    alone = StageAlone(_node(Arithmetic, given, {}, 960, None)[0])
    assembly = compile_c67x(c67x_compiler(), alone.source)
    assert assembly.library_calls() == []
    machine, row, results = Machine(assembly), np.zeros((), alone.inputs.dtype), []
    for values in zip(*given.values(), strict=True):
        row[()] = values
        machine.write("A6", row.tobytes())
        machine.call("run")
        results.append(machine.read("B4", alone.code.state.dtype)["signals "])
    for port, expected in on_host.items():
        np.testing.assert_array_equal(np.array(results)[f"Arithmetic.{port}"], expected, port)
    assert on_host["quotient"][2 * len(floats)] == math.inf
