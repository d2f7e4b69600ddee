"""The text of the network file."""

import json
import re
import textwrap
from collections import defaultdict
from collections.abc import Iterator, Sequence

from relayfw.importing.model import Entry, Value, WholeNetwork, unique_name

WIDTH = 118
ORDER = ("line", "transformer", "source", "inverter", "load", "shunt", "equivalent")
BUS_KEYS = {"line": ("from", "to"), "equivalent": ("from", "to"), "transformer": ("hv", "lv")}


def network_text(
    whole: WholeNetwork, heading: Sequence[str], kept: Sequence[Entry], equivalents: Sequence[Entry]
) -> str:
    """The first kept entry is the protected line."""
    lines = [line for paragraph in heading for line in _comment(paragraph)]
    kv = whole.buses[kept[0].buses[0]].kv
    lines += ["", "[network]", f"frequency_hz = {_value(whole.frequency_hz)}", f"voltage_kv = {_value(kv)}"]
    lines += ["", "[protect]", f"line = {_value(kept[0].name)}"]
    taken: dict[str, set[str]] = defaultdict(set)
    for title, entries in (
        ("Kept from the file. Each load is the impedance that draws its power in the load flow.", kept),
        ("The rest of the network, reduced. These are valid together, and only for this load flow.", equivalents),
    ):
        lines += ["", "", f"# ---- {title}"] if entries else []
        for entry in sorted(entries, key=lambda each: ORDER.index(each.kind)):
            lines += _table(whole, entry, unique_name(entry.name, taken[entry.kind]))
    return "\n".join(lines) + "\n"


def _table(whole: WholeNetwork, entry: Entry, name: str) -> Iterator[str]:
    path = f"{entry.kind}.{name if re.fullmatch('[A-Za-z0-9_-]+', name) else _value(name)}"
    yield ""
    yield from _comment(entry.remarks[""]) if entry.remarks.get("") else ()
    yield f"[{path}]"
    for key, bus in zip(BUS_KEYS.get(entry.kind, ("bus",)), entry.buses, strict=False):
        yield f"{key} = {_value(whole.buses[bus].name)}"
    if entry.kind == "line":
        yield f"[[{path}.section]]"
    for key, value in entry.keys.items():
        # Current follows from small differences between EMFs and ratios, so these need more digits.
        if key == "angle_deg" and isinstance(value, float):
            value = round(value, 6)
        text = _value(value, 8 if key in ("voltage_pu", "angle_deg", "tap", "ratio") else 6)
        yield f"{key} = {text}" + (f"  # {entry.remarks[key]}" if key in entry.remarks else "")


def _comment(paragraph: str) -> list[str]:
    text = "".join(each if each.isprintable() else " " for each in paragraph)
    indent = "#   " if text.startswith("- ") else "# "
    return textwrap.wrap(text, WIDTH, initial_indent="# ", subsequent_indent=indent, break_on_hyphens=False) or ["#"]


def _value(value: Value, digits: int = 6) -> str:
    if isinstance(value, str | bool):
        return json.dumps(value, ensure_ascii=False)
    if isinstance(value, complex):
        least = 1e-9 * abs(value)
        value = (value.real * (abs(value.real) > least), value.imag * (abs(value.imag) > least))
    if isinstance(value, tuple):
        return f"[{_value(value[0], digits)}, {_value(value[1], digits)}]"
    return f"{value + 0.0:.{digits}g}"
