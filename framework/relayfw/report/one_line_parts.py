"""What a one-line diagram shows of each kind of element: its symbol and its words."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from relayfw.grid.elements.arrester import Arrester
from relayfw.grid.elements.element import Element
from relayfw.grid.elements.line import Line
from relayfw.grid.elements.series_capacitor import SeriesCapacitor
from relayfw.grid.elements.transformer import Transformer
from relayfw.grid.fault import Fault
from relayfw.grid.network import Network
from relayfw.grid.overview import ElementFlow
from relayfw.report.page import element, text_element
from relayfw.report.wording import figure_text, shortened

_EARTH = "M26 -7v14M29.5 -4.5v9M33 -2v4"
# Each is fed at the origin and reaches to the right, by SYMBOL_LENGTH at most.
_HANGING = {
    "source": "M0 0h8a12 12 0 0 1 24 0a12 12 0 0 1 -24 0M13 0q3.5 -8 7 0t7 0",
    "inverter": "M0 0h8v-12h24v24h-24v-12M8 12l24 -24M11 -5q2 -5 4 0t4 0M22 5h7M22 8h7",
    "load": "M0 0h18v-6l13 6l-13 6v-6",
    "shunt": f"M0 0h12m0 -9v18m5 0v-18m0 9h9{_EARTH}",
    "reactor": f"M0 0h5a3 5 0 0 1 6 0a3 5 0 0 1 6 0a3 5 0 0 1 6 0h3{_EARTH}",
    "arrester": f"M0 0h5v-5h17v10h-17v-5h9m-2 -2.5l4 2.5l-4 2.5M22 0h4{_EARTH}",
    "fault": "M0 0l9 -6l-1 4l14 -5l-4 7l13 -1l-21 9l3 -7l-7 3l1 -4z",
}
_HANGING_BOX = "M0 0h8v-8h24v16h-24v-8"
SYMBOL_LENGTH = 34


class Part(NamedTuple):
    """It stands on a `bus`, or `at` a fraction of a `line`, or else between two buses."""

    key: str
    kind: str
    name: str
    details: Sequence[str]
    bus: str | None = None
    line: str | None = None
    at: float = 0.0

    @property
    def words(self) -> str:
        return ", ".join([shortened(self.name, 24), *self.details[:1]])


def part_of(name: str, item: Element, network: Network) -> Part:
    bus, line, at = getattr(item, "bus", None), getattr(item, "line", None), getattr(item, "at", 0.0)
    details = [] if item.kind in _HANGING else [item.kind.replace("_", " ")]
    if isinstance(item, Line):
        z1_ohm = sum(each.z1_ohm_per_km * each.length_km for each in item.sections)
        details = [f"{item.length_km:.4g} km, {figure_text(abs(z1_ohm))} Ω"]
        for coupling in (each for each in network.couplings.values() if name in each.lines):
            details.append(f"coupled to {shortened(coupling.lines[coupling.lines[0] == name], 20)}")
    elif isinstance(item, Transformer):
        details = [item.group, f"{item.hv.kv:g}/{item.lv.kv:g} kV, {item.mva:g} MVA"]
    elif isinstance(item, SeriesCapacitor):
        details = [f"{item.x_ohm:.3g} Ω"]
    elif isinstance(item, Arrester):
        details = [f"{item.protective_level_kv:g} kV"]
    elif item.kind == "inverter":
        details = [f"{getattr(item, 'mva', math.nan):g} MVA"]
    return Part(f"{item.kind}.{name}", item.kind, name, details, bus, line, at)


def fault_part(number: int, fault: Fault, network: Network) -> Part:
    line, details = fault.line(network), []
    if line is not None:
        faulted = network.lines[line]
        details = [f"{fault.at * faulted.length_km:.4g} km from {shortened(faulted.from_bus, 12)}"]
    return Part(f"fault.{number}", "fault", f"{fault.type} fault", details, fault.bus(network), line, fault.at)


def flow_words(flow: ElementFlow, onward: str, back: str) -> str:
    """The arrow follows the MW, or the Mvar if there is next to no MW. `onward` points into the element."""
    sign = math.copysign(1, flow.mw if abs(flow.mw) >= 0.05 else flow.mvar)
    mw, mvar = (figure_text(each) if abs(each) >= 10 else f"{each:z.1f}" for each in (sign * flow.mw, sign * flow.mvar))
    return f"{onward if sign > 0 else back} {mw} MW, {mvar} Mvar".replace("-", "−")


def hanging_symbol(kind: str, x: float, y: float, turn_deg: int) -> str:
    outline = _HANGING.get(kind, _HANGING_BOX)
    return element("path", d=outline, transform=f"translate({x:g} {y:g}) rotate({turn_deg})", class_="symbol")


def series_symbol(item: Element, x: float, y: float, left_bus: str) -> str:
    """For something that a wire runs through."""
    if isinstance(item, Transformer):
        left, right = (item.hv, item.lv) if item.hv.bus == left_bus else (item.lv, item.hv)
        shapes = [element("circle", cx=x + dx, cy=y, r=12, class_="blank") for dx in (-9, 9)]
        shapes += [element("circle", cx=x + dx, cy=y, r=12, class_="symbol") for dx in (-9, 9)]
        for winding, dx in ((left, -11.5), (right, 11.5)):
            letters = winding.connection if winding is item.hv else winding.connection.lower()
            shapes.append(text_element("text", letters, x=x + dx, y=y + 3, class_="winding"))
        return "".join(shapes)
    if isinstance(item, SeriesCapacitor):
        gap = element("rect", x=x - 3, y=y - 4, width=6, height=8, class_="blank")
        return gap + element("path", d=f"M{x - 3:g} {y - 7:g}v14m6 0v-14", class_="symbol plates")
    return element("rect", x=x - 16, y=y - 6, width=32, height=12, class_="symbol box")
