"""A relay compiled and linked for a Cortex-M4F, and what its ELF holds."""

import io
import sys
from dataclasses import dataclass
from importlib.metadata import version

from relayfw.backend import Firmware, cross_compile

FLAGS = ("-target", "thumb-freestanding-eabihf", "-mcpu=cortex_m4+vfp4d16sp", "-O2")
# The values are written in when the emulator starts, so a change of setting does not compile anything.
_MEMORY = """\
#include "relay.h"
const relay_settings relay_line_settings = {0};
relay_state the_state;
relay_inputs the_inputs;
relay_outputs the_outputs;
"""
_LOADED, _WRITABLE = 2, 1


@dataclass(frozen=True)
class Image:
    """What the ELF holds."""

    sections: tuple[tuple[int, bytes], ...]
    symbols: dict[str, int]
    end: int
    flash_bytes: int
    static_ram_bytes: int
    stack_bytes: int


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
