"""One relay's Thumb code, executed by Unicorn."""

from typing import Any

import unicorn
from unicorn import arm_const

from relayfw import InputError
from relayfw.backend import Firmware
from relayfw_targets.thumb_image import Image

_PAGE = 0x1000
_STACK_TOP = 0x3000_0000
_RETURN = 0x0000_1000
_FLUSH_TO_ZERO = 1 << 24
_ARGUMENTS = (arm_const.UC_ARM_REG_R0, arm_const.UC_ARM_REG_R1, arm_const.UC_ARM_REG_R2, arm_const.UC_ARM_REG_R3)
_STRUCTS = ("relay_line_settings", "the_state", "the_inputs", "the_outputs")


class Emulator:
    def __init__(self, firmware: Firmware, image: Image) -> None:
        self._image = image
        self._settings, state, self._inputs, self._outputs = addresses = [image.symbols[name] for name in _STRUCTS]
        self._registers = [
            *zip(_ARGUMENTS, addresses, strict=True),
            (arm_const.UC_ARM_REG_SP, _STACK_TOP),
            (arm_const.UC_ARM_REG_LR, _RETURN | 1),
        ]
        self._signals = state + firmware.code.signals_offset, firmware.code.signals.dtype.itemsize
        self._output_bytes = firmware.outputs.dtype.itemsize
        self._executed = 0
        self.most_instructions = 0
        """In any one step since `count_instructions`."""

        self._cpu = cpu = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB | unicorn.UC_MODE_MCLASS)
        cpu.ctl_set_cpu_model(arm_const.UC_CPU_ARM_CORTEX_M4)
        cpu.mem_map(0, _whole_pages(image.end))
        stack_bytes = _whole_pages(image.stack_bytes + 1)
        cpu.mem_map(_STACK_TOP - stack_bytes, stack_bytes)
        for address, content in image.sections:
            cpu.mem_write(address, content)
        cpu.reg_write(arm_const.UC_ARM_REG_FPSCR, _FLUSH_TO_ZERO)

    def init(self, settings: bytes) -> None:
        self._cpu.mem_write(self._settings, settings)
        self._call("relay_init")

    def step(self, inputs: bytes) -> tuple[bytes, bytes]:
        self._cpu.mem_write(self._inputs, inputs)
        self._executed = 0
        self._call("relay_step")
        self.most_instructions = max(self.most_instructions, self._executed)
        return bytes(self._cpu.mem_read(self._outputs, self._output_bytes)), bytes(self._cpu.mem_read(*self._signals))

    def count_instructions(self) -> None:
        """Call before the first run. It makes runs many times slower."""
        lengths: dict[tuple[int, int], int] = {}

        def count_block(cpu: Any, address: int, size: int, _: object) -> None:
            if (address, size) not in lengths:
                lengths[address, size] = _thumb_instructions(cpu.mem_read(address, size))
            self._executed += lengths[address, size]

        self._cpu.hook_add(unicorn.UC_HOOK_BLOCK, count_block)

    def _call(self, function: str) -> None:
        for register, value in self._registers:
            self._cpu.reg_write(register, value)
        try:
            self._cpu.emu_start(self._image.symbols[function] | 1, _RETURN)
        except unicorn.UcError as error:
            raise InputError(f"the emulated Cortex-M4 faulted in {function}: {error}") from error


def _whole_pages(size: int) -> int:
    return size + -size % _PAGE


def _thumb_instructions(code: bytes) -> int:
    """An instruction takes two halfwords if its first begins with 11101, 11110 or 11111."""
    count = offset = 0
    while offset < len(code):
        offset += 4 if code[offset + 1] >> 3 >= 0b11101 else 2
        count += 1
    return count
