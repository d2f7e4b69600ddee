"""What an engineer looks at to see whether a network is right: its load flow, its fault levels and its SIR."""

import cmath
import math
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from typing import Any

from relayfw.base.errors import InputError
from relayfw.grid.elements.equivalent import Equivalent
from relayfw.grid.elements.transformer import Transformer
from relayfw.grid.load_flow import BusFlow, Flow, LoadFlow, load_flow
from relayfw.grid.network import Network
from relayfw.grid.quantities import line_data, system_data

# Each is well past what a grid is run at, so that a heavy but real case is not warned of.
REAL_VOLTAGE_PU = (0.85, 1.2)
_MOST_LINE_ANGLE_DEG = 60.0
_MOST_LINE_KA = 6.0
_MOST_TRANSFORMER_LOAD_PU = 1.5
_MOST_FAULT_KA = 300.0
_MOST_NAMED = 5
_ROOT_3 = math.sqrt(3)


@dataclass(frozen=True)
class BusLevels:
    """Fault currents are RMS, into a bolted fault from the load flow's voltage. MVA is √3 × nominal kV × kA."""

    nominal_kv: float
    voltage_pu: float
    angle_deg: float
    three_phase_ka: float
    three_phase_mva: float
    earth_fault_ka: float
    earth_fault_mva: float


@dataclass(frozen=True)
class ElementFlow:
    """From the bus into the element, so a source's MW are negative. A reactor on a line has no bus."""

    element: str
    bus: str | None
    mw: float
    mvar: float
    current_ka: float


@dataclass(frozen=True)
class EndStrength:
    """The impedance behind a relay, with the protected line out, over the line's. None where no source is behind."""

    bus: str
    sir: float | None
    earth_sir: float | None
    """The same for the loop of an earth fault, 2 Z1 + Z0."""


@dataclass(frozen=True)
class Overview:
    """`buses` and `flows` are empty for a network that has no source, or no steady state."""

    name: str
    buses: Mapping[str, BusLevels]
    flows: tuple[ElementFlow, ...]
    ends: Mapping[str, EndStrength]
    warnings: tuple[str, ...]
    """The network's own, and then those about its load flow."""

    def flow(self, element: str, bus: str | None = None) -> ElementFlow | None:
        """Into an element such as "line.main", from that bus or else from its first."""
        return next((each for each in self.flows if each.element == element and bus in (None, each.bus)), None)

    def as_json(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "buses": {name: asdict(each) for name, each in self.buses.items()},
            "flows": [asdict(each) for each in self.flows],
            "ends": {name: asdict(each) for name, each in self.ends.items()},
        }


def network_overview(network: Network) -> Overview:
    """The network with every breaker closed and no fault."""
    solved, ends = LoadFlow({}, {}), _ends(network)
    try:
        solved = load_flow(network) if _feeding_buses(network) else solved
    except InputError as error:
        return Overview(network.name, {}, (), ends, (*network.warnings, f"there is no load flow: {error.cause}"))
    bus_kv = network.bus_kv
    buses = {name: _bus_levels(bus_kv[name], each) for name, each in solved.buses.items()}
    flows = tuple(_flows(network, solved.flows, buses)) if buses else ()
    doubts = (f"network {network.name}: {each}" for each in _doubts(network, buses, flows)) if buses else ()
    return Overview(network.name, buses, flows, ends, (*network.warnings, *doubts))


def _feeding_buses(network: Network) -> list[str]:
    return [getattr(element, "bus", "") for _, element in network.elements if element.feeds]


def _bus_levels(kv: float, bus: BusFlow) -> BusLevels:
    levels = (float(each) for ka in (bus.three_phase_ka, bus.earth_fault_ka) for each in (ka, _ROOT_3 * kv * ka))
    return BusLevels(kv, float(bus.voltage_pu), bus.angle_deg, *levels)


def _ends(network: Network) -> dict[str, EndStrength]:
    line, system = line_data(network), system_data(network)

    def end(bus: str, z1: complex | None, z0: complex | None) -> EndStrength:
        if z1 is None or z0 is None:
            return EndStrength(bus, None, None)
        return EndStrength(bus, abs(z1 / line.z1), abs((2 * z1 + z0) / (2 * line.z1 + line.z0)))

    return {
        "local": end(network.local_bus, system.local_z1, system.local_z0),
        "remote": end(network.remote_bus, system.remote_z1, system.remote_z0),
    }


def _flows(network: Network, by_breaker: Mapping[str, Flow], buses: Mapping[str, BusLevels]) -> Iterator[ElementFlow]:
    for name, element in network.elements:
        key = f"{element.kind}.{name}"
        if isinstance(element, Equivalent):
            yield from _equivalent_flows(key, element, buses)
        elif element.link:
            ends = [bus for bus in element.link.buses if f"{key}:{bus}" in by_breaker]
            yield from (ElementFlow(key, bus, *by_breaker[f"{key}:{bus}"]) for bus in ends)
        elif key in by_breaker:
            yield ElementFlow(key, getattr(element, "bus", None), *by_breaker[key])


def _equivalent_flows(key: str, equivalent: Equivalent, buses: Mapping[str, BusLevels]) -> Iterator[ElementFlow]:
    """It has no breaker to measure at, so its positive-sequence flow comes from the voltage across it."""
    names = equivalent.link.buses
    near_kv, far_kv = (
        cmath.rect(buses[bus].voltage_pu * buses[bus].nominal_kv, math.radians(buses[bus].angle_deg)) for bus in names
    )
    far_kv *= cmath.rect(1 / equivalent.ratio, math.radians(equivalent.shift_deg))
    current = (near_kv - far_kv) / equivalent.z1_ohm
    for bus, kv, ratio in zip(names, (near_kv, -far_kv), (1, equivalent.ratio), strict=True):
        mva = kv * current.conjugate()
        yield ElementFlow(key, bus, mva.real, mva.imag, abs(current) / _ROOT_3 / ratio)


def _doubts(network: Network, buses: Mapping[str, BusLevels], flows: tuple[ElementFlow, ...]) -> Iterator[str]:
    fed = network.reachable(_feeding_buses(network))
    live = {name: bus for name, bus in buses.items() if name in fed}
    low, high = REAL_VOLTAGE_PU
    most_ka: dict[str, float] = {}
    most_mva: dict[str, float] = {}
    for flow in flows:
        most_ka[flow.element] = max(most_ka.get(flow.element, 0), flow.current_ka)
        most_mva[flow.element] = max(most_mva.get(flow.element, 0), math.hypot(flow.mw, flow.mvar))
    angles_deg = {
        name: abs(math.remainder(live[line.from_bus].angle_deg - live[line.to_bus].angle_deg, 360))
        for name, line in network.lines.items()
        if line.from_bus in live
    }
    loads_pu = {name: most_mva[f"transformer.{name}"] / each.mva for name, each in network.of(Transformer).items()}
    findings = (
        (
            [f'{x.voltage_pu:.2f} pu at bus "{name}"' for name, x in live.items() if not low <= x.voltage_pu <= high],
            "no real grid runs at {}; check the loads, the sources' voltages and angles, and the units",
        ),
        (
            [f'{deg:.0f}° across line "{name}"' for name, deg in angles_deg.items() if deg > _MOST_LINE_ANGLE_DEG],
            "no real grid runs with {}; check the sources' angles and the line's impedance",
        ),
        (
            [f'{ka:.3g} kA in line "{x}"' for x in network.lines if (ka := most_ka[f"line.{x}"]) > _MOST_LINE_KA],
            "no real grid carries a load of {}; check the loads and the sources' angles",
        ),
        (
            [f'{pu:.0%} of the rating of "{name}"' for name, pu in loads_pu.items() if pu > _MOST_TRANSFORMER_LOAD_PU],
            "no real transformer carries {}; check the loads, its group and the sources' angles",
        ),
        (
            [f'{x.three_phase_ka:,.0f} kA at bus "{n}"' for n, x in live.items() if x.three_phase_ka > _MOST_FAULT_KA],
            "no real grid has a fault level of {}; check the sources' impedances",
        ),
    )
    for found, sentence in findings:
        if found:
            more = f" and {len(found) - _MOST_NAMED} more" if len(found) > _MOST_NAMED else ""
            yield sentence.format(", ".join(found[:_MOST_NAMED]) + more)
