"""Thumb code, really executed."""

import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from relayfw import BudgetError, Fault, Relay
from relayfw.backend import FLOAT32, Firmware
from relayfw.export.folder import build
from small_schemes import OVERCURRENT, write
from target_helpers import every_scheme

for module in ("unicorn", "ziglang", "elftools"):
    pytest.importorskip(module, reason="needs the cortex-m4 extra")

BENCHMARK = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "budgets.py"))


def assert_same_decisions(result, expected):
    for ours, theirs in ((result.local, expected.local), (result.remote, expected.remote)):
        assert (ours is None) == (theirs is None)
        for field in ("trip", "trip_ms", "tripped_by", "phases", "poles") if ours else ():
            assert getattr(ours, field) == getattr(theirs, field)
    assert (result.distance_km or 0) == pytest.approx(expected.distance_km or 0, rel=1e-3)


@pytest.mark.parametrize("scheme", every_scheme("mho"))
def test_decisions_match_sim_and_the_budget_covers_the_instructions(scheme):
    try:
        relay = Relay(scheme, target="cortex-m4")
    except BudgetError as error:
        pytest.skip(str(error))
    on_host = Relay(scheme)
    for fault in (None, Fault("BCG", at=0.3, rf=5)):
        assert_same_decisions(relay.simulate(fault), on_host.simulate(fault))
    assert (
        100 < BENCHMARK["most_instructions"](relay) <= BENCHMARK["step_cycles"](relay.target, relay.plan, relay.budget)
    )


def test_two_ends_run_on_two_processors_and_give_the_hosts_float32_bit_for_bit(tmp_path):
    text = f'{OVERCURRENT}[stage.link]\nkind = "pilot_channel"\nin.x = "dft"\n'
    emulated, on_host = (Relay(write(tmp_path, text), target=each).simulate() for each in ("cortex-m4", "dsk"))
    assert_same_decisions(emulated, on_host)
    for end in ("local", "remote"):
        np.testing.assert_array_equal(emulated.signal("link.received", end), on_host.signal("link.received", end))
    assert not np.array_equal(emulated.signal("dft"), emulated.signal("dft", "remote"))


def test_memory_comes_from_the_elf_and_the_export_compiles(tmp_path):
    relay = Relay(write(tmp_path), target="cortex-m4")
    build(relay, tmp_path)
    subprocess.run(["make", "test", "firmware", f"M4_CC={sys.executable} -m ziglang cc"], cwd=tmp_path, check=True)
    from elftools.elf.elffile import ELFFile

    with (tmp_path / "relay.m4.o").open("rb") as file:
        code_bytes = sum(each["sh_size"] for each in ELFFile(file).iter_sections() if each.name.startswith(".text"))
    code = Firmware(relay.plan, FLOAT32).code
    assert relay.budget.program_bytes == pytest.approx(code_bytes + code.settings.dtype.itemsize, abs=16)
    assert 0 < relay.budget.ram_bytes - code.state.dtype.itemsize < 400
