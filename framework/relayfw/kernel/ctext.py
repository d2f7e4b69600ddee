"""The pieces of C text that every generator needs: names, comments, types, literals and structs."""

from __future__ import annotations

import math
import re
import textwrap
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from relayfw.kernel import ir

_RESERVED = frozenset(
    """auto break case char const continue default do double else enum extern float for goto if inline int long
    register restrict return short signed sizeof static struct switch typedef union unsigned void volatile while
    asm typeof bool true false main linux unix near far interrupt cregister settings state i386 sun mips
    stdin stdout stderr errno NULL EOF BUFSIZ""".split()  # noqa: SIM905
)

# Ours, and those of the C library's headers that a program includes beside a relay's.
_MACRO = re.compile(
    r"(RELAY|BENCH|TEST|SEEK|EXIT|FLT|DBL)_|(U?INT|SIZE|RAND|FILENAME|FOPEN|TMP)\w*_(MAX|MIN)$|(NAN|INFINITY)$"
)

_WIDTH = 120
_IN_ASCII = str.maketrans(
    {"Ω": "ohm", "–": "-", "−": "-", "—": "-", "×": "x", "·": "*", "°": " deg", "µ": "u", "π": "pi", "Δ": "delta "}
    | {"²": "^2", "±": "+/-", "≥": ">=", "≤": "<=", "√": "sqrt ", "’": "'", "Σ": "sum", "α": "alpha", "β": "beta"}
)
_BREAKS = {", ": 0, " ? ": 1, " : ": 1, " || ": 2, " && ": 3, " > ": 4, " < ": 4, " + ": 5, " - ": 5, " * ": 6}
_BREAK_OR_BRACKET = re.compile("|".join([*map(re.escape, _BREAKS), r"[][(){}]"]))


def identifier(text: str) -> str:
    stem = re.sub(r"[^A-Za-z0-9]+", "_", text).strip("_")
    return stem if stem[:1].isalpha() and not _MACRO.match(stem) else f"v_{stem}"


class Names:
    """Hands out C identifiers that are valid and distinct, whatever text they are made from."""

    def __init__(self, taken: Iterable[str] = ()) -> None:
        self.taken = set(taken)

    def new(self, wanted: str) -> str:
        stem = identifier(wanted)
        name, number = stem, 1
        while name in self.taken or name in _RESERVED:
            number += 1
            name = f"{stem}_{number}"
        self.taken.add(name)
        return name


def comment(text: str) -> str:
    """One line of text that cannot end its comment, splice a line or form a trigraph."""
    unaccented = (each for each in unicodedata.normalize("NFD", text) if not unicodedata.combining(each))
    plain = " ".join("".join(unaccented).translate(_IN_ASCII).encode("ascii", "replace").decode().split())
    return "/* " + re.sub(r"[^ -~]|\\|(?<=\*)/|(?<=/)\*|(?<=\?)\?", "_", plain) + " */"


def wrapped(lines: Iterable[str]) -> list[str]:
    """Break the lines that are too long, between arguments or else at the weakest operator."""
    result = []
    for line in lines:
        margin = " " * (len(line) - len(line.lstrip()))
        if len(line) > _WIDTH and line.lstrip().startswith("/*"):
            text = line.strip()[3:-3]
            options: dict[str, Any] = {"initial_indent": f"{margin}/* ", "subsequent_indent": f"{margin} * "}
            *rows, line = textwrap.wrap(text, _WIDTH - 3, break_on_hyphens=False, **options)
            result += [*rows, line + " */"]
            continue
        while len(line) > _WIDTH and (cut := _best_break(line)):
            result.append(line[:cut].rstrip())
            line = f"{margin}        {line[cut:].lstrip()}"
        result.append(line)
    return result


def _best_break(line: str) -> int | None:
    depth, choices = 0, []
    for found in _BREAK_OR_BRACKET.finditer(line.partition("/*")[0], 0, _WIDTH + 1):
        if found[0] not in _BREAKS:
            depth += 1 if found[0] in "([{" else -1
        elif found.start() > _WIDTH // 3:
            choices.append((-depth, -_BREAKS[found[0]], found.end() if found[0] == ", " else found.start()))
    return max(choices)[2] if choices else None


def indented(lines: Iterable[str]) -> list[str]:
    return [f"    {line}" if line else "" for line in lines]


@dataclass(frozen=True)
class Dialect:
    """How real numbers are held."""

    real: str
    suffix: str
    complex: str
    real_dtype: type
    complex_dtype: type
    includes: tuple[str, ...] = ("stdbool.h",)
    preamble: str | None = None
    """C for the top of a relay's source, in place of what floats need there."""

    def c_type(self, kind: ir.Kind) -> str:
        return {"float": self.real, "complex": self.complex}.get(kind, kind)

    def dtype(self, kind: ir.Kind) -> type:
        return {"float": self.real_dtype, "complex": self.complex_dtype}.get(kind, ir.DTYPES[kind])

    def declare(self, name: str, value_type: ir.Type) -> str:
        sizes = "".join("[]" if length == ir.UNSIZED else f"[{length}]" for length in value_type.shape)
        return f"{self.c_type(value_type.kind)} {name}{sizes}"

    def initializer(self, value: Any) -> str:
        """A number or an array, as C writes it in a declaration."""
        if np.ndim(value):
            return "{" + ", ".join(self.initializer(each) for each in value) + "}"
        value = value.item() if isinstance(value, np.generic | np.ndarray) else value
        if isinstance(value, tuple):
            return self.initializer(list(value))
        if isinstance(value, bool):
            return "true" if value else "false"
        if isinstance(value, int):
            return "(-2147483647 - 1)" if value == ir.INT_MIN else str(value)
        if isinstance(value, complex):
            return self.initializer([value.real, value.imag])
        with np.errstate(over="ignore"):
            rounded = self.real_dtype(value)
        if math.isnan(rounded):
            return f"({self.real})RELAY_NAN" if self is FLOAT64 else "RELAY_NAN"
        if math.isinf(rounded):
            return f"{'-' * (value < 0)}{'(double)' * (self is FLOAT64)}RELAY_INFINITY"
        return f"{rounded!s}{self.suffix}"


FLOAT64 = Dialect("double", "", "relay_complex128", np.float64, np.complex128)
FLOAT32 = Dialect("float", "f", "relay_complex64", np.float32, np.complex64)


@dataclass(frozen=True)
class Member:
    type: ir.Type | Struct
    copies: int | None = None
    """For a struct: the length of an array of them."""
    note: str = ""


class Struct:
    """One description of a C struct, giving both its declaration and the numpy dtype with the same layout."""

    def __init__(self, name: str, dialect: Dialect, members: Mapping[str, Member]) -> None:
        self.name = name
        self.dialect = dialect
        # C has no empty structs.
        self.members = dict(members) or {"unused": Member(ir.INT)}
        names = Names()
        self.c_names = {key: names.new(key) for key in self.members}
        self.dtype = np.dtype([self._field(key, member) for key, member in self.members.items()], align=True)

    def _field(self, key: str, member: Member) -> tuple[str, Any, tuple[int, ...]]:
        if isinstance(member.type, Struct):
            return key, member.type.dtype, (member.copies,) if member.copies else ()
        return key, self.dialect.dtype(member.type.kind), member.type.shape

    def declaration(self) -> list[str]:
        lines = []
        for key, member in self.members.items():
            if isinstance(member.type, Struct):
                line = f"{member.type.name} {self.c_names[key]}{f'[{member.copies}]' if member.copies else ''};"
            else:
                line = f"{self.dialect.declare(self.c_names[key], member.type)};"
            lines.append(f"{line} {comment(member.note)}" if member.note else line)
        return ["typedef struct {", *indented(lines), f"}} {self.name};", ""]

    def initializer(self, value: Any) -> list[str]:
        """The lines of a designated initializer, for a value of this struct's dtype."""
        lines = []
        for key, member in self.members.items():
            if not isinstance(member.type, Struct):
                text = [self.dialect.initializer(value[key])]
            elif member.copies:
                lanes = [member.type.initializer(each) for each in value[key]]
                text = ["{", *indented(line for lane in lanes for line in (*lane[:-1], "},")), "}"]
            else:
                text = member.type.initializer(value[key])
            text[0] = f".{self.c_names[key]} = {text[0]}"
            lines += [*text[:-1], text[-1] + ","]
        return ["{", *indented(lines), "}"]

    def offset(self, key: str) -> int:
        assert self.dtype.fields is not None
        return int(self.dtype.fields[key][1])
