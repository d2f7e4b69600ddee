"""Reading GCC's C67x assembly as a list of cycles. The processor has no interlocks, so the text is the timing."""

import re
from dataclasses import dataclass, field

_INSTRUCTION = re.compile(r"(\|\|)?\s*(?:\[(!?)([AB]\d+)\])?\s*([a-z]\w*)\s*(?:\.[lsmd][12]\w*)?\s*(.*)")
_DATA_BYTES = {".byte": 1, ".short": 2, ".2byte": 2, ".long": 4, ".word": 4, ".4byte": 4}
_BRANCHES = ("b", "ret", "call", "callret")
_DATA_ADDRESS = 0x4000_0000

DELAY_SLOTS = 5


@dataclass(frozen=True)
class Instruction:
    opcode: str
    operands: tuple[str, ...]
    predicate: str | None
    negated: bool
    line: int
    """Of the C source."""
    spills: bool
    """It saves a register on the stack or fetches one back, where no array index can reach."""

    @property
    def is_branch(self) -> bool:
        return self.opcode in _BRANCHES


@dataclass
class Assembly:
    cycles: list[list[Instruction]] = field(default_factory=list)
    """One execute packet each; a NOP is as many empty ones as it lasts."""
    labels: dict[str, int] = field(default_factory=dict)
    addresses: dict[str, int] = field(default_factory=dict)
    """Where each constant table lies."""
    data: dict[int, int] = field(default_factory=dict)
    """The tables' bytes."""
    instructions: int = 0

    @property
    def size_bytes(self) -> int:
        return 4 * self.instructions + len(self.data)

    def library_calls(self) -> list[str]:
        """The routines that it needs and does not define."""
        named = {each.operands[0] for cycle in self.cycles for each in cycle if each.is_branch or each.opcode == "mvkl"}
        symbols = {found[0] for each in named if (found := re.match(r"(?![AB]\d+$)[A-Za-z_]\w*", each))}
        return sorted(symbols - self.labels.keys() - self.addresses.keys())


def read_assembly(text: str) -> Assembly:
    assembly, section, line, address = Assembly(), ".text", 0, _DATA_ADDRESS
    for raw in text.splitlines():
        statement, _, remark = raw.partition(";")
        word, *rest = statement.split() or [""]
        if word in (".text", ".section", ".data"):
            section = rest[0] if rest else word
        elif word == ".set" and (alias := "".join(rest).split(","))[-1] in assembly.labels:
            # GCC keeps one copy of two functions that are alike.
            assembly.labels[alias[0]] = assembly.labels[alias[-1]]
        elif word == ".loc":
            line = int(rest[1])
        elif word.endswith(":") and section.startswith(".text"):
            assembly.labels[word[:-1]] = len(assembly.cycles)
        elif section.startswith((".const", ".rodata")):
            address = _read_data(assembly, word, rest, address)
        elif section.startswith(".text") and (found := _INSTRUCTION.fullmatch(statement.strip())):
            parallel, negated, predicate, opcode, listed = found.groups()
            operands = tuple(_bare(each.strip()) for each in listed.split(",") if each.strip())
            assembly.instructions += 1
            if not parallel:
                assembly.cycles.append([])
            if opcode == "nop":
                assembly.cycles += [[] for _ in range(int(operands[0]) - 1 if operands else 0)]
            else:
                spills = "%sfp" in remark
                assembly.cycles[-1].append(Instruction(opcode, operands, predicate, bool(negated), line, spills))
    return assembly


def _bare(operand: str) -> str:
    """A function's name is written in brackets."""
    return operand[1:-1] if operand.startswith("(") and operand.endswith(")") else operand


def _read_data(assembly: Assembly, word: str, rest: list[str], address: int) -> int:
    content = b""
    if word.endswith(":"):
        address += -address % 8
        assembly.addresses[word[:-1]] = address
    elif word in _DATA_BYTES:
        content = (int(rest[0], 0) % 256 ** _DATA_BYTES[word]).to_bytes(_DATA_BYTES[word], "little")
    elif word in (".zero", ".space"):
        content = bytes(int(rest[0]))
    elif word in (".ascii", ".string"):
        content = " ".join(rest)[1:-1].encode().decode("unicode_escape").encode("latin-1") + b"\0" * (word == ".string")
    assembly.data |= dict(enumerate(content, address))
    return address + len(content)
