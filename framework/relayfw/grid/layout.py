"""From a network to its circuit, with the lines cut where faults and breaks lie."""

from collections.abc import Collection, Sequence

from relayfw.base.errors import InputError, unknown
from relayfw.grid.circuit import Breaker, Circuit, line_breaker
from relayfw.grid.events import BrokenConductor, break_name
from relayfw.grid.fault import Fault
from relayfw.grid.network import Network
from relayfw.grid.route import Route


def lay_out(
    network: Network,
    faults: Sequence[Fault] = (),
    switched: Collection[str] = (),
    broken: Sequence[BrokenConductor] = (),
) -> Circuit:
    """`switched` names the breakers to put in, as "line.NAME:BUS" or "load.NAME". The relays' are always there."""
    relays = [line_breaker(network.protected, bus) for bus in (network.local_bus, network.remote_bus)]
    earth_ohm_m = network.earth_resistivity_ohm_m
    circuit = Circuit(network.name, network.frequency_hz, earth_ohm_m, network.bus_kv, {*switched, *relays})
    circuit.relays = relays
    circuit.routes = {name: Route(line.length_km, line.sections, line.joints) for name, line in network.lines.items()}

    places = [(fault.bus(network), fault.line(network), fault.at) for fault in faults]
    for _, line, at in places:
        if line is not None:
            circuit.routes[line].cut(at)
    breaks = {break_name(index): (each.on or network.protected, each.at) for index, each in enumerate(broken)}
    for name, (line, at) in breaks.items():
        if line not in network.lines:
            raise InputError(f"network {network.name}: a broken conductor: {unknown('line', line, network.lines)}")
        circuit.routes[line].open_gap(name, at)
    for name, element in network.elements:
        element.cut_lines(circuit, name)
    for coupling in network.couplings.values():
        coupling.match_cuts(circuit)

    for name, element in network.elements:
        element.add_to(circuit, name)
    for name, (line, _) in breaks.items():
        gap = circuit.routes[line].gaps[name]
        circuit.breakers[name] = Breaker(gap.near, gap.far)
    circuit.fault_nodes = [circuit.node_at(*place) for place in places]
    return circuit
