"""A whole network with its load flow solved, in the form that every reader gives it.

Voltages are per unit of each bus's nominal value. Admittances and currents are per unit on 1 MVA, so they read as MVA.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from relayfw.base.arrays import Complexes
from relayfw.base.textfile import marked_encoding, read_bytes

MOST_BYTES = 500_000_000

Value = str | bool | float | complex | tuple[float, float]
Kind = Literal["line", "transformer", "source", "inverter", "load", "shunt", "equivalent"]


@dataclass(frozen=True)
class Bus:
    name: str
    kv: float
    voltage_pu: complex


@dataclass(frozen=True)
class Entry:
    """A table of the network file, but for the keys that name its buses."""

    kind: Kind
    name: str
    buses: tuple[int, ...]
    keys: Mapping[str, Value]
    remarks: Mapping[str, str] = field(default_factory=dict)
    """A comment for a key, or under "" for the table."""


@dataclass(frozen=True)
class Part:
    """An element as a linear model: its admittance matrices among its buses, and the current that it injects."""

    label: str
    buses: tuple[int, ...]
    y1: Complexes
    y0: Complexes
    injected: complex = 0
    entry: Entry | None = None
    """How it is written if it is kept. A part without one is always reduced."""
    clock: int = 0
    """The second bus lags the first by 30° times this."""
    assumed: tuple[str, ...] = ()
    warning: str = ""
    """What the user is told if it lies in the kept area."""


@dataclass(frozen=True)
class WholeNetwork:
    frequency_hz: float
    buses: Sequence[Bus]
    parts: Sequence[Part]
    protected: Part
    warnings: Sequence[str] = ()
    files: Sequence[Path] = ()


def read_text(path: Path) -> str:
    data = read_bytes(path, MOST_BYTES)
    try:
        return data.decode(marked_encoding(data) or "utf-8")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


def clean_name(text: object) -> str:
    """A name on one line, without the colon that parts a line from its bus in an option."""
    printable = "".join(each if each.isprintable() and each != ":" else " " for each in str(text))
    return " ".join(printable.split())[:80]


def unique_name(name: str, taken: set[str]) -> str:
    """Takes the name, with a number after it if another has it."""
    chosen, number = name, 1
    while chosen in taken:
        number += 1
        chosen = f"{name}_{number}"
    taken.add(chosen)
    return chosen
