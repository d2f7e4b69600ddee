"""GCC for the C67x, where it is installed, and the cycles of a relay that it has compiled."""

import os
import shutil
from pathlib import Path

from relayfw import InputError
from relayfw.backend import Firmware, cross_compile
from relayfw_targets.c67x.assembly import Assembly, read_assembly
from relayfw_targets.c67x.counting import PathCounter, loop_passes

FLAGS = ("-march=c67x", "-O2", "-freciprocal-math", "-fno-jump-tables", "-fdbg-cnt=sched_breakdep:0")
"""The last turns off the rewriting of addresses in which GCC 12's scheduler sometimes crashes."""
ARGUMENTS = {"A4": 0x1000_0000, "B4": 0x2000_0000, "A6": 0x3000_0000, "B6": 0x3800_0000, "B15": 0x7000_0000}
"""Made-up addresses for the settings, the state, the inputs, the outputs and the stack."""


def c67x_compiler() -> str | None:
    """RELAYFW_C6X_CC ("none" for no compiler), or else tic6x-elf-gcc on the PATH."""
    chosen = os.environ.get("RELAYFW_C6X_CC")
    found = shutil.which((chosen or "tic6x-elf-gcc").strip("\"'"))
    if chosen and chosen != "none" and not found:
        raise InputError(f'RELAYFW_C6X_CC is "{chosen}", which is not a program; name tic6x-elf-gcc, or "none"')
    return os.path.abspath(found) if found else None  # noqa: PTH100


def compile_c67x(compiler: str, source: str, header: str = "") -> Assembly:
    # Line numbers and the names of operands change nothing in the code, and the count needs both.
    options = ("-std=c99", "-ffreestanding", "-fwrapv", "-g1", "-fverbose-asm", "-S")
    text = cross_compile(
        (compiler, *FLAGS, *options, "relay.c"),
        {"relay.c": source, "relay.h": header},
        "relay.s",
        str(Path(compiler).stat().st_mtime_ns),
    )
    return read_assembly(text.decode())


def worst_tick_cycles(firmware: Firmware, assembly: Assembly) -> int:
    """The longest path through `relay_step`, over every set of stages that is ever due together."""
    slots, offsets = firmware.code.slots, firmware.code.tick_offsets()
    timings = {(slot.period, slot.phase) for slot in slots}
    ticks = {
        frozenset(each for each in timings if tick % each[0] == each[1]): tick
        for tick in range(firmware.plan.hyperperiod)
    }
    counter = PathCounter(assembly, loop_passes(firmware.source))
    return max(
        counter.longest(
            "relay_step", ARGUMENTS, {ARGUMENTS["B4"] + at: tick % period for period, at in offsets.items()}
        )
        for tick in ticks.values()
    )
