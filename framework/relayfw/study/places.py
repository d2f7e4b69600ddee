"""Lines, buses and breakers named by where they lie from the relay, so that one study runs on any network."""

from dataclasses import dataclass

from relayfw.base.errors import InputError, unknown
from relayfw.grid.circuit import line_breaker
from relayfw.grid.events import breakers_named
from relayfw.grid.fault import Fault
from relayfw.grid.network import Network

_LINE_PLACES = ("protected", "adjacent", "behind", "beyond", "parallel", "distant")
_BUS_PLACES = ("buses", "local-bus", "remote-bus", "other-buses")
_EQUIPMENT = ("loads", "shunts", "reactors", "sources", "transformers", "inverters")


@dataclass(frozen=True)
class Site:
    on: str
    """As `Fault.on` takes it."""
    backwards: bool = False
    """The study's `at` counts from the line's `to` bus."""

    def fraction(self, at: float) -> float:
        return round(1 - at, 12) if self.backwards else at


def sites(network: Network, place: str) -> list[Site]:
    """Where faults can be put. On a line that is named by its place, `at` counts from the end nearer to the relay."""
    if place in _LINE_PLACES:
        return [Site(name, _near_bus(network, name) == network.lines[name].to_bus) for name in _lines(network, place)]
    ends = {"local-bus": network.local_bus, "remote-bus": network.remote_bus}
    if place == "other-buses":
        return [_bus_site(network, bus) for bus in network.buses if bus not in ends.values()]
    if place in _BUS_PLACES:
        return [_bus_site(network, bus) for end, bus in ends.items() if place in (end, "buses")]
    known = {bus: _bus_site(network, bus) for bus in network.buses} | {name: Site(name) for name in network.lines}
    prefixed = {f"bus.{bus}": _bus_site(network, bus) for bus in network.buses}
    prefixed |= {f"line.{name}": Site(name) for name in network.lines}
    if place not in known | prefixed:
        cause = unknown("place, line or bus", place, [*_LINE_PLACES, *_BUS_PLACES, *known])
        raise InputError(f"network {network.name}: {cause}")
    return [(known | prefixed)[place]]


def line_sites(network: Network, place: str) -> list[Site]:
    found = sites(network, place)
    if place in _BUS_PLACES or any(site.on not in network.lines for site in found):
        raise InputError(f'"{place}" is not a line')
    return found


def breakers(network: Network, place: str) -> list[str]:
    """A line's place stands for the breaker at each of its ends."""
    if place in _LINE_PLACES:
        return [line_breaker(name, bus) for name in _lines(network, place) for bus in network.lines[name].buses]
    if place in _EQUIPMENT:
        kind = f"{place.removesuffix('s')}."
        named = [kind + name for name in getattr(network, place, ())]
        return named + [name for name in network.equipment if name.startswith(kind)]
    breakers_named(network, place)
    return [place]


def other_ends(network: Network, breaker: str) -> list[str]:
    """The breakers that share a line with this one."""
    own = set(breakers_named(network, breaker))
    pairs = ({line_breaker(name, bus) for bus in line.buses} for name, line in network.lines.items())
    return [other for pair in pairs if pair & own for other in pair - own]


def position(network: Network, fault: Fault) -> float | None:
    """In lengths of the protected line from the local relay: above 1 is beyond it, and below 0 behind.

    None for a fault that is not on that path.
    """
    name = fault.line(network)
    if name is None:
        return {network.local_bus: 0.0, network.remote_bus: 1.0}.get(str(fault.bus(network)))
    line = network.lines[name]
    fraction = Site(name, _near_bus(network, name) == line.to_bus).fraction(fault.at)
    lengths = fraction * line.length_km / network.protected_line.length_km
    found = {"protected": fraction, "behind": -lengths, "beyond": 1 + lengths}.get(_place_of(network, name))
    return None if found is None else round(found, 6)


def _lines(network: Network, place: str) -> list[str]:
    wanted = ("behind", "beyond", "parallel") if place == "adjacent" else (place,)
    return [name for name in network.lines if _place_of(network, name) in wanted]


def _place_of(network: Network, line: str) -> str:
    if line == network.protected:
        return "protected"
    at_local, at_remote = (bus in network.lines[line].buses for bus in (network.local_bus, network.remote_bus))
    if at_local:
        return "parallel" if at_remote else "behind"
    return "beyond" if at_remote else "distant"


def _near_bus(network: Network, line: str) -> str:
    buses = network.lines[line].buses
    return next((bus for bus in (network.local_bus, network.remote_bus) if bus in buses), buses[0])


def _bus_site(network: Network, bus: str) -> Site:
    return Site(f"bus.{bus}" if bus in network.lines else bus)
