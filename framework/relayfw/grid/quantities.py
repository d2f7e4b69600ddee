"""Working out, from a network, what a relay is told about its line and the system."""

import math
from functools import lru_cache

from relayfw.base.line import CapacitorData, LineData, SystemData
from relayfw.grid.layout import lay_out
from relayfw.grid.modes import POSITIVE, ZERO_SEQUENCE
from relayfw.grid.network import Network
from relayfw.grid.steady import Steady


@lru_cache(maxsize=64)
def line_data(network: Network) -> LineData:
    line = network.protected_line
    sections = line.sections[::-1] if network.reversed else line.sections
    z1, z0, y1, y0 = (
        sum((getattr(section, name) * section.length_km for section in sections), 0j)
        for name in ("z1_ohm_per_km", "z0_ohm_per_km", "y1_s_per_km", "y0_s_per_km")
    )
    omega = math.tau * network.frequency_hz
    aerial_s = sum(s.length_km * math.sqrt(s.z1_ohm_per_km.imag * s.y1_s_per_km.imag) for s in sections) / omega
    ground_s = sum(s.length_km * math.sqrt(s.z0_ohm_per_km.imag * s.y0_s_per_km.imag) for s in sections) / omega
    capacitors = [
        CapacitorData(c.x_ohm, (1 - c.at if network.reversed else c.at) * line.length_km, c.protective_level_kv)
        for c in network.series_capacitors.values()
        if c.line == network.protected
    ]
    reactors = [reactor for reactor in network.reactors.values() if reactor.line == network.protected]
    couplings = [each for each in network.couplings.values() if network.protected in each.lines]
    return LineData(
        z1=z1,
        z0=z0,
        y1=y1,
        y0=y0,
        k0=(z0 - z1) / (3 * z1),
        length_km=line.length_km,
        travel_time_s=aerial_s,
        ground_travel_time_s=ground_s,
        speed_km_per_s=line.length_km / aerial_s,
        surge_ohm=math.sqrt(z1.imag / y1.imag),
        ground_surge_ohm=math.sqrt(z0.imag / y0.imag),
        near_surge_ohm=sections[0].surge_ohm,
        sections=sections,
        series_capacitors=tuple(sorted(capacitors, key=lambda capacitor: capacitor.distance_km)),
        series_capacitor_ohm=math.fsum(capacitor.x_ohm for capacitor in capacitors),
        z0m=sum((each.z0m_ohm_per_km * each.share_of(network.protected) for each in couplings), 0j) * line.length_km,
        reactor_y1=sum((1 / reactor.z1_ohm for reactor in reactors), 0j),
        reactor_y0=sum((1 / reactor.z0_ohm for reactor in reactors), 0j),
    )


@lru_cache(maxsize=64)
def system_data(network: Network) -> SystemData:
    network = network.without_plants(as_sources=True)
    circuit = lay_out(network)
    steady = Steady(circuit, opened=circuit.relays)
    fed = network.reachable((source.bus for source in network.sources.values()), without_line=network.protected)
    local_z1, local_z0, remote_z1, remote_z0 = [
        steady.impedance_at(circuit.bus_nodes[bus], sequence) if bus in fed else None
        for bus in (network.local_bus, network.remote_bus)
        for sequence in (POSITIVE, ZERO_SEQUENCE)
    ]
    return SystemData(
        network.frequency_hz,
        network.voltage_kv,
        network.voltage_base_v,
        network.voltage_base_v / line_data(network).surge_ohm,
        network.ct_ratio,
        network.vt_ratio,
        local_z1,
        local_z0,
        remote_z1,
        remote_z0,
        at_from_bus=not network.reversed,
    )
