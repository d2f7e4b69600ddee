"""A C67x's registers, followed cycle by cycle. A value that depends on the signals is unknown, which is None."""

import re
from collections.abc import Callable, Mapping
from functools import cache
from typing import ClassVar

from relayfw_targets.c67x.assembly import Assembly, Instruction

_WORD = 0xFFFF_FFFF
_ADDRESS = re.compile(r"\*(\+\+|--|\+|-)?([AB]\d+)(\+\+|--)?(?:([(\[])(.+)[)\]])?")
_STACK_SLOT = re.compile(r"\*\+B15\((\d+)\)")
_ACCESS_BYTES = {"b": 1, "h": 2, "w": 4, "d": 8}
_LOAD_LATENCY = 5
_LATENCY = {"mpyi": 9, **dict.fromkeys(("addsp", "subsp", "mpysp", "intsp", "intspu", "spint", "sptrunc"), 4)}


def signed(value: int, bits: int = 32) -> int:
    return (value + (1 << bits - 1)) % (1 << bits) - (1 << bits - 1)


def _field(first: int, last: int) -> int:
    return (2 << last) - (1 << first)


_INTEGER: dict[str, Callable[..., int]] = {
    **dict.fromkeys(("mv", "mvk"), lambda a: a),
    "mvkl": lambda a: signed(a, 16),
    "mvkh": lambda a, old: a & 0xFFFF_0000 | old & 0xFFFF,
    "mvklh": lambda a, old: a << 16 | old & 0xFFFF,
    **dict.fromkeys(("add", "addk", "addab"), lambda a, b: a + b),
    **dict.fromkeys(("sub", "subab"), lambda a, b: a - b),
    "addah": lambda a, b: a + 2 * b,
    "addaw": lambda a, b: a + 4 * b,
    "addad": lambda a, b: a + 8 * b,
    "subah": lambda a, b: a - 2 * b,
    "subaw": lambda a, b: a - 4 * b,
    "neg": lambda a: -a,
    "not": lambda a: ~a,
    "abs": lambda a: min(abs(signed(a)), 0x7FFF_FFFF),
    "and": lambda a, b: a & b,
    "or": lambda a, b: a | b,
    "xor": lambda a, b: a ^ b,
    "shl": lambda a, b: a << (b & 63),
    "shr": lambda a, b: signed(a) >> (b & 63),
    "shru": lambda a, b: a >> (b & 63),
    "ext": lambda a, left, right: signed(a << left) >> right,
    "extu": lambda a, left, right: (a << left & _WORD) >> right,
    "clr": lambda a, first, last: a & ~_field(first, last),
    "set": lambda a, first, last: a | _field(first, last),
    "cmpeq": lambda a, b: a == b,
    "cmpgt": lambda a, b: signed(a) > signed(b),
    "cmplt": lambda a, b: signed(a) < signed(b),
    "cmpgtu": lambda a, b: a > b,
    "cmpltu": lambda a, b: a < b,
    "mpyi": lambda a, b: a * b,
    "mpy": lambda a, b: signed(a, 16) * signed(b, 16),
    "mpyu": lambda a, b: (a & 0xFFFF) * (b & 0xFFFF),
    "mpylhu": lambda a, b: (a & 0xFFFF) * (b >> 16),
    "mpyhlu": lambda a, b: (a >> 16) * (b & 0xFFFF),
}


class Core:
    operations: ClassVar[Mapping[str, Callable[..., int]]] = _INTEGER
    """Any other instruction gives an unknown result."""

    def __init__(self, assembly: Assembly, registers: dict[str, int], memory: dict[int, int]) -> None:
        self.assembly = assembly
        self.registers = registers
        self.memory = memory
        self.elapsed = 0
        self._not_zero: frozenset[str] = frozenset()
        self._in_flight: list[tuple[int, str, int | None, bool]] = []
        """The cycles still to go, the register, its value, and whether the write is sure to happen."""

    def copy(self) -> "Core":
        twin = Core(self.assembly, dict(self.registers), dict(self.memory))
        twin.elapsed, twin._not_zero, twin._in_flight = self.elapsed, self._not_zero, list(self._in_flight)
        return twin

    def merge(self, other: "Core") -> None:
        """Where two paths meet, keep the longer time and what is true of both."""
        self.elapsed = max(self.elapsed, other.elapsed)
        self.registers = dict(self.registers.items() & other.registers.items())
        self.memory = dict(self.memory.items() & other.memory.items())
        self._not_zero &= other._not_zero
        if self._in_flight != other._in_flight:
            self._in_flight = [(*each[:3], False) for each in dict.fromkeys(self._in_flight + other._in_flight)]

    def condition(self, instruction: Instruction) -> bool | None:
        if instruction.predicate is None:
            return True
        value = self.registers.get(instruction.predicate, 1 if instruction.predicate in self._not_zero else None)
        return None if value is None else bool(value) != instruction.negated

    def assume(self, branch: Instruction, *, holds: bool) -> None:
        """Going one way at a branch tells what its register holds, and so which other instructions run."""
        if branch.predicate and holds == branch.negated:
            self.registers[branch.predicate] = 0
        elif branch.predicate:
            self._not_zero |= {branch.predicate}

    def advance(self, packet: list[Instruction]) -> None:
        """Run one cycle, except for its branch."""
        stores = []
        for instruction in packet:
            runs = self.condition(instruction)
            if runs is False or instruction.is_branch:
                continue
            if instruction.opcode.startswith("st"):
                address = self._address(instruction, instruction.operands[1], bool(runs))
                stores.append((instruction, address, self.value(instruction.operands[0]) if runs else None))
            elif instruction.opcode.startswith("ld"):
                address = self._address(instruction, instruction.operands[0], bool(runs))
                for k, register in enumerate(reversed(instruction.operands[1].split(":"))):
                    loaded = None if address is None else self.load(instruction, address + 4 * k)
                    self._write(register, loaded, _LOAD_LATENCY, bool(runs))
            else:
                self._compute(instruction, bool(runs))
        for instruction, address, value in stores:
            if address is not None:
                self.store(instruction, address, value)
        self.elapsed += 1
        landing, self._in_flight = self._in_flight, []
        for to_go, register, value, sure in landing:
            if to_go > 1:
                self._in_flight.append((to_go - 1, register, value, sure))
                continue
            self._not_zero -= {register}
            if sure and value is not None:
                self.registers[register] = value
            elif self.registers.get(register) != value:
                self.registers.pop(register, None)

    def load(self, instruction: Instruction, address: int) -> int | None:
        return self.memory.get(address) if access_bytes(instruction) >= 4 else None

    def store(self, instruction: Instruction, address: int, value: int | None) -> None:
        """Only spilled registers are remembered: a store through an unknown index could hit anything else."""
        self.memory.pop(address & ~3, None)
        if instruction.spills and value is not None and access_bytes(instruction) == 4:
            self.memory[address] = value

    def value(self, operand: str) -> int | None:
        name, offset = _parsed(operand)
        base = self.registers.get(name, self.assembly.addresses.get(name)) if name else 0
        return None if base is None else base + offset & _WORD

    def held(self, place: str) -> int | None:
        """What is in a register, or in a stack slot such as *+B15(8)."""
        slot, stack = _STACK_SLOT.fullmatch(place), self.registers.get("B15")
        return self.memory.get(stack + int(slot[1])) if slot and stack is not None else self.registers.get(place)

    def _write(self, register: str, value: int | None, latency: int, sure: bool) -> None:
        self._in_flight.append((latency, register, None if value is None else value & _WORD, sure))

    def _compute(self, instruction: Instruction, sure: bool) -> None:
        opcode, (*sources, destination) = instruction.opcode, instruction.operands
        sources += [destination] * (opcode in ("addk", "mvkh", "mvklh"))
        values = [self.value(each) for each in sources]
        operation = self.operations.get(opcode)
        by_register = opcode in ("ext", "extu", "clr", "set") and len(values) == 2
        known = operation is not None and None not in values and ":" not in destination and not by_register
        result = int(operation(*values)) if operation and known else None
        for register in destination.split(":"):
            self._write(register, result, _LATENCY.get(opcode, 2 if opcode.startswith("mpy") else 1), sure)

    def _address(self, instruction: Instruction, operand: str, sure: bool) -> int | None:
        found = _ADDRESS.fullmatch(operand)
        assert found, f"{operand} is not an address"
        before, register, after, bracket, written = found.groups()
        base, moves = self.registers.get(register), after or before in ("++", "--")
        offset = self.value(written) if written else int(bool(moves))
        moved = None
        if base is not None and offset is not None:
            scale = 1 if bracket == "(" else access_bytes(instruction)
            moved = base + offset * scale * (-1 if "-" in (before or after or "") else 1) & _WORD
        if moves:
            self._write(register, moved, 1, sure)
        return base if after else moved


def access_bytes(instruction: Instruction) -> int:
    return _ACCESS_BYTES[instruction.opcode[2]]


@cache
def _parsed(operand: str) -> tuple[str, int]:
    """A register or a symbol, or "" for neither, and the number that is added to it."""
    found = re.fullmatch(r"([A-Za-z_.$][\w.$:]*)?([-+]?(?:0x[0-9a-fA-F]+|\d+))?", operand)
    return (found[1] or "", int(found[2] or "0", 0)) if found else (operand, 0)
