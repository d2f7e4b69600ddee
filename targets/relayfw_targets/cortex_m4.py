"""A Cortex-M4F: the relay is cross-compiled, measured from its ELF, and executed in an emulator."""

import importlib.util
import io
import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from importlib.metadata import version

from relayfw import InputError
from relayfw.backend import FLOAT32, Budget, Demand, Export, Firmware, OutsideProgram, Plan, Program, cross_compile
from relayfw_targets.processor import Processor, template

FLAGS = ("-target", "thumb-freestanding-eabihf", "-mcpu=cortex_m4+vfp4d16sp", "-O2")
_PACKAGES = {"ziglang": "ziglang", "unicorn": "unicorn", "elftools": "pyelftools"}
# The values are written in when the emulator starts, so a change of setting does not compile anything.
_MEMORY = """\
#include "relay.h"
const relay_settings relay_line_settings = {0};
relay_state the_state;
relay_inputs the_inputs;
relay_outputs the_outputs;
"""
_LOADED, _WRITABLE = 2, 1
_EXCEPTION_FRAME_BYTES = 104


@dataclass(frozen=True)
class Image:
    """What the ELF holds."""

    sections: tuple[tuple[int, bytes], ...]
    symbols: dict[str, int]
    end: int
    flash_bytes: int
    static_ram_bytes: int
    stack_bytes: int


class CortexM4(Processor):
    method = "These cycles come from a model, not from hardware. Flash and RAM come from the ELF."

    def check(self, plan: Plan) -> None:
        if missing := [package for module, package in _PACKAGES.items() if not importlib.util.find_spec(module)]:
            raise InputError(
                f'the target "{self.name}" needs {" and ".join(missing)}; run: pip install {" ".join(missing)}'
            )
        super().check(plan)

    def budget(self, plan: Plan) -> Budget:
        firmware = Firmware(plan, FLOAT32)
        demand = self.demand(firmware)
        # Compiling something that is far too large could take minutes, only to be refused.
        if demand.ram_bytes > self.facts.memory.ram_bytes + (self.facts.memory.program_bytes or 0):
            return self.budget_for(plan, demand, Processor.method)
        return self.budget_for(plan, _measured(demand, firmware), self.method)

    def load(self, plans: Sequence[Plan]) -> Program:
        from relayfw_targets.emulator import Emulator

        return OutsideProgram(plans, FLOAT32, lambda firmware: Emulator(firmware, link(firmware)))

    def export(self, plan: Plan) -> Export:
        makefile = template("cortex_m4.mk").replace("@FLAGS@", " ".join(FLAGS))
        return replace(super().export(plan), files={"target.mk": makefile}, notes=template("cortex_m4.md"))


def _measured(demand: Demand, firmware: Firmware) -> Demand:
    image = link(firmware)
    ram_bytes = image.static_ram_bytes + image.stack_bytes + _EXCEPTION_FRAME_BYTES
    return replace(demand, ram_bytes=ram_bytes, program_bytes=image.flash_bytes)


def link(firmware: Firmware) -> Image:
    """With no library to link against, a call of one is an error."""
    from elftools.elf.elffile import ELFFile

    options = ("-std=c99", "-ffreestanding", "-fwrapv", "-ffp-contract=off", "-fno-stack-protector", "-nostdlib")
    layout = ("-fstack-size-section", "-Wl,-e,relay_step", "-Wl,--no-gc-sections")
    content = cross_compile(
        (sys.executable, "-m", "ziglang", "cc", *FLAGS, *options, *layout, "relay.c", "memory.c", "-o", "relay.elf"),
        {"relay.c": firmware.source, "relay.h": firmware.header, "memory.c": _MEMORY},
        "relay.elf",
        version("ziglang"),
    )
    elf = ELFFile(io.BytesIO(content))
    loaded = [each for each in elf.iter_sections() if each["sh_flags"] & _LOADED and "ARM.ex" not in each.name]
    in_flash = [each for each in loaded if each["sh_type"] != "SHT_NOBITS"]
    symbols = list(elf.get_section_by_name(".symtab").iter_symbols())
    return Image(
        tuple((each["sh_addr"], each.data()) for each in in_flash),
        {each.name: each["st_value"] for each in symbols},
        max(each["sh_addr"] + each["sh_size"] for each in loaded),
        sum(each["sh_size"] for each in in_flash),
        sum(each["sh_size"] for each in loaded if each["sh_flags"] & _WRITABLE),
        _stack_bytes(elf.get_section_by_name(".stack_sizes").data()),
    )


def _stack_bytes(table: bytes) -> int:
    """Each entry is an address and a frame's size in LEB128. Nothing recurses, so their sum bounds the stack."""
    total, stream = 0, io.BytesIO(table)
    while stream.read(4):
        for shift in range(0, 35, 7):
            [byte] = stream.read(1)
            total += (byte & 0x7F) << shift
            if byte < 0x80:
                break
    return total
