"""For tests of real C67x code: a machine that executes it, and single stages compiled for it."""

import math
import struct

import numpy as np
import pytest

from relayfw.backend import FLOAT32, Slot
from relayfw.kernel.ctext import Member, Names, Struct, indented
from relayfw.kernel.emit import PREAMBLE, Emitter, complex_typedef
from relayfw.kernel.support import C6000_OPTIONS
from relayfw.runtime.tick_code import TickCode
from relayfw_targets.c67x.assembly import DELAY_SLOTS
from relayfw_targets.c67x.compiler import ARGUMENTS, c67x_compiler
from relayfw_targets.c67x.core import Core, access_bytes, signed

needs_c67x = pytest.mark.skipif(
    c67x_compiler() is None,
    reason="tic6x-elf-gcc is not on the PATH or in RELAYFW_C6X_CC; tools/build-c6x-gcc makes it",
)

_DONE = 0x00FF_FFFF


def _flushed(bits):
    return bits if bits & 0x7F80_0000 else bits & 0x8000_0000


def _float(bits):
    return struct.unpack("<f", struct.pack("<I", _flushed(bits)))[0]


def _bits(number):
    with np.errstate(over="ignore"):
        return _flushed(int(np.float32(number).view(np.uint32)))


def _reciprocal_estimate(bits):
    """RCPSP is right to 8 bits, and gives infinity for zero and zero for infinity."""
    x = _float(bits)
    return _bits(1 / x if x else math.copysign(math.inf, x)) & ~0x7FFF


def _truncated(bits):
    x = _float(bits)
    return int(x) if abs(x) < 2**31 else 0x8000_0000 if bits >> 31 else 0x7FFF_FFFF


class Machine(Core):
    """Executes the assembly with every value known, and with the C67x's floats, which have no subnormals."""

    operations = {
        **Core.operations,
        "addsp": lambda a, b: _bits(_float(a) + _float(b)),
        "subsp": lambda a, b: _bits(_float(a) - _float(b)),
        "mpysp": lambda a, b: _bits(_float(a) * _float(b)),
        "abssp": lambda a: _flushed(a) & 0x7FFF_FFFF,
        "rcpsp": _reciprocal_estimate,
        "cmpeqsp": lambda a, b: _float(a) == _float(b),
        "cmpgtsp": lambda a, b: _float(a) > _float(b),
        "cmpltsp": lambda a, b: _float(a) < _float(b),
        "intsp": lambda a: _bits(signed(a)),
        "intspu": _bits,
        "sptrunc": _truncated,
    }

    def __init__(self, assembly):
        super().__init__(assembly, {f"{side}{k}": 0 for side in "AB" for k in range(16)}, dict(assembly.data))

    def write(self, register, content):
        """Fill the struct that an argument register points to."""
        self.memory |= dict(enumerate(content, ARGUMENTS[register]))

    def read(self, register, dtype):
        content = bytes(self.memory.get(ARGUMENTS[register] + k, 0) for k in range(dtype.itemsize))
        return np.frombuffer(content, dtype)[0]

    def value(self, operand):
        return self.assembly.labels.get(operand, super().value(operand))

    def load(self, instruction, address):
        size = min(access_bytes(instruction), 4)
        assert address % size == 0, f"{instruction} is not aligned"
        content = bytes(self.memory.get(address + k, 0) for k in range(size))
        return int.from_bytes(content, "little", signed=not instruction.opcode.endswith("u"))

    def store(self, instruction, address, value):
        self.memory |= dict(enumerate(value.to_bytes(4, "little")[: access_bytes(instruction)], address))

    def call(self, function):
        """Run a function to its return, and give the cycles that it took."""
        self.registers |= {**ARGUMENTS, "B3": _DONE}
        self.elapsed, position, jumps = 0, self.assembly.labels[function], {}
        while position != _DONE:
            packet = self.assembly.cycles[position]
            for each in packet:
                assert self.condition(each) is not None, f"{each} depends on an instruction that is not modelled"
                if each.is_branch and self.condition(each):
                    jumps[self.elapsed + 1 + DELAY_SLOTS] = self.value(each.operands[0])
            self.advance(packet)
            position = jumps.pop(self.elapsed, position + 1)
        return self.elapsed


class StageAlone:
    """One stage as a function called `run`, which takes the same four arguments as `relay_step`."""

    def __init__(self, node):
        signals = {each.name: each for wire in node.inputs.values() for each in wire.signals}
        self.inputs = Struct("alone_inputs", FLOAT32, {name: Member(each.type) for name, each in signals.items()})
        emitter = Emitter(FLOAT32, Names())
        self.slot = Slot(node, 1, 0, 0)
        self.code = code = TickCode(
            "alone", [self.slot], emitter, 0, lambda signal: f"in->{self.inputs.c_names[signal.name]}"
        )
        body = code.call_lines(code.slots)
        lines = [
            "#include <stdbool.h>",
            PREAMBLE,
            C6000_OPTIONS,
            complex_typedef(FLOAT32),
            *code.declarations(),
            *self.inputs.declaration(),
            *emitter.definitions,
            "void run(const alone_settings *settings, alone_state *state, alone_inputs *in)",
            *("{", *indented(body), "}"),
        ]
        self.source = "\n".join(lines) + "\n"
