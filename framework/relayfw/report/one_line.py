"""A network's one-line diagram, as inline SVG."""

import unicodedata
from collections.abc import Iterator, Sequence
from itertools import accumulate

from relayfw.grid.fault import Fault
from relayfw.grid.network import Network
from relayfw.grid.overview import REAL_VOLTAGE_PU, Overview
from relayfw.report.one_line_layout import Room, Stub, Wire, place
from relayfw.report.one_line_parts import (
    SYMBOL_LENGTH,
    Part,
    fault_part,
    flow_words,
    hanging_symbol,
    part_of,
    series_symbol,
)
from relayfw.report.page import element, text_element
from relayfw.report.wording import figure_text, shortened

_LEVEL_COLOURS = ("#1d2530", "#00795a", "#a35a00", "#6f4c9b", "#a8437c", "#5d6877")
_ROW = 13
_MARGIN = 10
_TRACK = 9
_LEAST_ZONE = 130
_ROOMY_ZONE = 300
_PAGE_WIDTH = 1340
_LEAST_SCALE = 0.85
_RELAY_ROOM = 52
_ARRIVAL_ROOM = 18
_SPACING = 22


def one_line_diagram(network: Network, overview: Overview, faults: Sequence[Fault] = ()) -> str:
    return _Diagram(network, overview, faults).markup()


class _Diagram:
    """To the right of each column of buses come a zone for words and symbols, the tracks, and the next column."""

    def __init__(self, network: Network, overview: Overview, faults: Sequence[Fault]) -> None:
        self.network, self.overview, self.bus_kv = network, overview, network.bus_kv
        self.elements = {f"{item.kind}.{name}": item for name, item in network.elements}
        parts = [part_of(name, item, network) for name, item in network.elements]
        parts += [fault_part(number, fault, network) for number, fault in enumerate(faults)]
        self.parts = {part.key: part for part in parts}
        self.main = f"line.{network.protected}"
        self.on_buses = [part for part in parts if part.bus is not None]
        self.links = {key: item.link.buses for key, item in self.elements.items() if item.link}
        self.links[self.main] = network.local_bus, network.remote_bus
        self.riders = {key: [part for part in parts if key == f"line.{part.line}"] for key in self.links}
        bundles = {
            f"line.{line}": f"line.{each.lines[0]}" for each in network.couplings.values() for line in each.lines
        }
        wires = {
            key: Wire(key, buses, self._room(key), Room(12, 26 if key == self.main else 10), bundles.get(key, key))
            for key, buses in self.links.items()
        }
        stubs = [Stub(part.key, part.bus, Room(18, 18)) for part in self.on_buses if part.bus is not None]
        self.placed = place(
            list(wires.values()), stubs, wires[self.main], 20 + _ROW * len(self._title(network.local_bus))
        )
        self._set_columns()

    def markup(self) -> str:
        shapes = [*self._couplings(), *map(self._wire, self.links), *map(self._stub, self.on_buses)]
        shapes += map(self._bus, self.placed.column)
        width, height = self.width, round(self.placed.height + _MARGIN)
        svg = element(
            "svg",
            "\n".join(shapes),
            viewBox=f"0 0 {width} {height}",
            role="img",
            aria_label=f"One-line diagram of {self.network.name}",
            style=f"max-width: {width}px; min-width: {_LEAST_SCALE * width:.0f}px",
        )
        return element("div", svg, class_="one-line")

    def _lift(self, key: str) -> int:
        """How far a wire's words stand over it, to clear its symbols."""
        kind = self.parts[key].kind
        return 17 if kind == "transformer" else 11 if kind != "line" or self.riders[key] else 6

    def _room(self, key: str) -> Room:
        rows, riders, lift = len(self._wire_words(key, self.links[key][0])), self.riders[key], self._lift(key)
        hanging = SYMBOL_LENGTH + _ROW * len(riders) + 6 if riders else 26 if key == self.main else lift + 2
        return Room(_ROW * rows + lift + 6, hanging)

    def _set_columns(self) -> None:
        column = self.placed.column
        count = max(column.values()) + 1
        zones, tracks, outside = [float(_LEAST_ZONE)] * count, [0] * count, 0.0
        for bus, k in column.items():
            zones[k] = max(zones[k], _width(self._title(bus)))
        for part in self.on_buses:
            width = SYMBOL_LENGTH + 12 + _width(self._stub_words(part))
            if k := column[part.bus or ""]:
                zones[k] = max(zones[k], width)
            else:
                outside = max(outside, width)
        for key, run in self.placed.runs.items():
            k, riders = column[run.buses[0]], self.riders[key]
            words = [*self._wire_words(key, run.buses[0]), *map(self._rider_words, riders)]
            inset = _RELAY_ROOM * (key == self.main)
            zones[k] = max(zones[k], _width(words) + 22 + inset, _SPACING * (len(riders) + 2) + inset)
            tracks[k] = max(tracks[k], 0 if run.track is None else run.track + 1)
        after = [_TRACK * each + _ARRIVAL_ROOM for each in tracks]
        after[column[self.network.local_bus]] += _RELAY_ROOM - _ARRIVAL_ROOM
        spare = max(0.0, _PAGE_WIDTH - outside - sum(zones) - sum(after)) / (count - 1)
        self.zones = [round(max(each, min(each + spare, _ROOMY_ZONE))) for each in zones[:-1]]
        self.zones.append(round(zones[-1]))
        pitches = map(sum, zip(self.zones[:-1], after[:-1], strict=True))
        self.x = list(accumulate(pitches, initial=round(outside) + _MARGIN))
        self.width = self.x[-1] + self.zones[-1] + _TRACK * tracks[-1] + _MARGIN

    def _title(self, bus: str) -> list[str]:
        words = [f"{shortened(bus, 24)}, {self.bus_kv[bus]:g} kV"]
        if levels := self.overview.buses.get(bus):
            words.append(f"{levels.voltage_pu:.3f} pu at {levels.angle_deg:z.1f}°".replace("-", "−"))
            words.append(f"{figure_text(levels.three_phase_ka)} kA, earth {figure_text(levels.earth_fault_ka)} kA")
        return words

    def _wire_words(self, key: str, bus: str) -> list[str]:
        part, flow = self.parts[key], self.overview.flow(key, bus)
        return [part.words, *part.details[1:], *([flow_words(flow, "→", "←")] if flow else [])]

    def _stub_words(self, part: Part) -> list[str]:
        flow, arrows = self.overview.flow(part.key), "→←" if self.placed.column[part.bus or ""] else "←→"
        return [part.words, *([flow_words(flow, *arrows)] if flow else [])]

    def _rider_words(self, part: Part) -> str:
        flow = self.overview.flow(part.key)
        return part.words + (f", {figure_text(flow.mvar)} Mvar" if flow else "")

    def _bus(self, bus: str) -> str:
        x, (top, bottom), words = self.x[self.placed.column[bus]], self.placed.bars[bus], self._title(bus)
        levels, (low, high) = self.overview.buses.get(bus), REAL_VOLTAGE_PU
        tone = " unreal" if levels and not low <= levels.voltage_pu <= high else ""
        shapes = element("path", d=f"M{x} {top:g}V{bottom:g}", class_="bar")
        return self._group(f"bus {bus}", f"bus{tone}", bus, shapes + _rows(words, x - 3, top - 5))

    def _wire(self, key: str) -> str:
        run, part, column = self.placed.runs[key], self.parts[key], self.placed.column
        (first, second), (y, far_y) = run.buses, run.y
        x, far_x, zone = self.x[column[first]], self.x[column[second]], self.zones[column[first]]
        bend = "" if run.track is None else f"H{x + zone + _TRACK * run.track + 4}V{far_y:g}"
        if part.kind == "line":
            shapes = [element("path", d=f"M{x} {y:g}{bend}H{far_x}", class_="run")]
        else:
            middle = x + zone // 2
            shapes = [
                element("path", d=f"M{x} {y:g}H{middle}", class_="run"),
                element("path", d=f"M{middle} {y:g}{bend}H{far_x}", class_="run", style=self._ink(second)),
                series_symbol(self.elements[key], middle, y, first),
            ]
        start = x + (_RELAY_ROOM if key == self.main else 0) + 10
        shapes.append(_rows(self._wire_words(key, first), start, y - self._lift(key)))
        shapes += self._riders(key, start, x + zone - 10)
        if key == self.main:
            shapes += [
                self._relay("local", x + _RELAY_ROOM / 2, y),
                self._relay("remote", far_x - _RELAY_ROOM / 2, far_y),
            ]
        return self._group(key, f"{part.kind}{' protected' * (key == self.main)}", first, "".join(shapes))

    def _riders(self, key: str, left: float, right: float) -> Iterator[str]:
        """What stands along a line: each in its place, or as near as the others allow, with a row for its words."""
        run, riders = self.placed.runs[key], self.riders[key]
        if not riders:
            return
        forward = self.network.lines[self.parts[key].name].from_bus == run.buses[0]
        along = sorted(((each.at if forward else 1 - each.at, each) for each in riders), key=lambda each: each[0])
        x, y = left - _SPACING, run.y[0]
        for k, (share, part) in enumerate(along):
            x = round(min(max(left + share * (right - left), x + _SPACING), right - _SPACING * (len(along) - 1 - k)))
            words, words_y = self._rider_words(part), y + SYMBOL_LENGTH + _ROW * (k + 1) - 1
            half = _width([words]) / 2
            words_x = max(min(x, right + 8 - half), left - 4 + half)
            in_series = part.kind == "series_capacitor"
            symbol = (
                series_symbol(self.elements[part.key], x, y, "") if in_series else hanging_symbol(part.kind, x, y, 90)
            )
            leader_y = y + (9 if in_series else SYMBOL_LENGTH + 1)
            leader = element("path", d=f"M{x} {leader_y:g}V{max(leader_y, words_y - 10):g}", class_="leader")
            label = text_element("text", words, x=round(words_x), y=words_y, class_="middle")
            yield self._group(part.key, part.kind, run.buses[0], leader + symbol + label)

    def _stub(self, part: Part) -> str:
        bus, words = part.bus or "", self._stub_words(part)
        k, y = self.placed.column[bus], self.placed.stub_y[part.key]
        words_x = self.x[k] + (SYMBOL_LENGTH + 6) * (1 if k else -1)
        label = _rows(words, words_x, y + 4 + (len(words) - 1) * _ROW // 2, "" if k else "end")
        return self._group(part.key, part.kind, bus, hanging_symbol(part.kind, self.x[k], y, 0 if k else 180) + label)

    def _relay(self, end: str, x: float, y: float) -> str:
        box = element("rect", x=x - 8, y=y - 8, width=16, height=16)
        words = text_element("text", "R", x=x, y=y + 4, class_="letter") + text_element("text", end, x=x, y=y + 21)
        return element("g", box + words, class_="relay")

    def _couplings(self) -> Iterator[str]:
        """Coupled lines that leave different columns are too far apart to tie, and their words alone say so."""
        for name, coupling in self.network.couplings.items():
            one, other = (self.placed.runs[f"line.{line}"] for line in coupling.lines)
            if (k := self.placed.column[one.buses[0]]) == self.placed.column[other.buses[0]]:
                x = self.x[k] + self.zones[k] - 1
                dots = "".join(element("circle", cx=x, cy=each.y[0], r=3) for each in (one, other))
                tie = element("path", d=f"M{x} {one.y[0]:g}V{other.y[0]:g}")
                yield self._group(f"coupling.{name}", "coupling", one.buses[0], tie + dots)

    def _group(self, name: str, style: str, bus: str, shapes: str) -> str:
        """Its tooltip has the whole of a name that is shortened."""
        return element("g", text_element("title", name) + shapes, class_=style, style=self._ink(bus))

    def _ink(self, bus: str) -> str:
        """The protected line's voltage has the first colour."""
        levels = sorted(set(self.bus_kv.values()), key=lambda kv: (kv != self.network.voltage_kv, -kv))
        return f"--level: {_LEVEL_COLOURS[levels.index(self.bus_kv[bus]) % len(_LEVEL_COLOURS)]}"


def _rows(words: Sequence[str], x: float, last_y: float, style: str = "") -> str:
    """The first row is the name."""
    first_y = last_y - _ROW * (len(words) - 1)
    return "".join(
        text_element("text", each, x=x, y=first_y + _ROW * k, class_=f"{'' if k else 'name'} {style}".strip() or None)
        for k, each in enumerate(words)
    )


def _width(rows: Sequence[str]) -> float:
    """The reader's font is not known, so this errs on the wide side. The first row is bold."""

    def letter(each: str) -> float:
        if unicodedata.east_asian_width(each) in "WF" or each in "MWmw→←…@%":
            return 11
        return 3.8 if each in " .,:'/ijltfr" else 8 if each.isupper() else 7

    return max(sum(map(letter, row)) * (1 if k else 1.1) for k, row in enumerate(rows))
