"""The same network with stronger or weaker sources, or another load angle."""

import math
from dataclasses import replace

from relayfw.errors import InputError, unknown
from relayfw.grid.network import Named, Network
from relayfw.grid.quantities import line_data


def sources_named(network: Network, name: str) -> list[str]:
    """The sources meant by "source.NAME", or by "local" or "remote": those that are nearer to that end."""
    if name not in ("local", "remote"):
        known = [f"source.{label}" for label in network.sources]
        if name not in known:
            raise InputError(f"network {network.name}: {unknown('source', name, [*known, 'local', 'remote'])}")
        return [name.removeprefix("source.")]
    to_local, to_remote = (_ohms_from(network, bus) for bus in (network.local_bus, network.remote_bus))
    ohms = {label: (to_local[source.bus], to_remote[source.bus]) for label, source in network.sources.items()}
    side = [label for label, (local, remote) in ohms.items() if (local <= remote) == (name == "local")]
    side = [label for label in side if min(ohms[label]) < math.inf]
    if not side:
        raise InputError(f'network {network.name} has no source behind the {name} end of "{network.protected}"')
    return sorted(side, key=lambda label: min(ohms[label]))


def with_source_scale(network: Network, *, local: float | None = None, remote: float | None = None) -> Network:
    """Multiply the impedances of the sources behind either end, so that a factor above 1 weakens them."""
    sources = dict(network.sources)
    for end, factor in (("local", local), ("remote", remote)):
        if factor is not None:
            _check_range(f"the {end} sources' scale", factor, 1e-9, 1e9)
            for name in sources_named(network, end):
                source = sources[name]
                sources[name] = replace(source, z1_ohm=source.z1_ohm * factor, z0_ohm=source.z0_ohm * factor)
    return replace(network, sources=Named(sources))


def with_sir(network: Network, *, local: float | None = None, remote: float | None = None) -> Network:
    """Scale the sources behind either end until, in parallel, they are that multiple of the line's impedance.

    Lines between them and the relay add to that. `system_data` gives the whole impedance behind each end.
    """

    def factor(end: str, sir: float | None) -> float | None:
        if sir is None:
            return None
        _check_range(f"the {end} source-to-line impedance ratio", sir, 1e-3, 1e4)
        admittance = sum(1 / network.sources[name].z1_ohm for name in sources_named(network, end))
        return sir * abs(line_data(network).z1) * abs(admittance)

    return with_source_scale(network, local=factor("local", local), remote=factor("remote", remote))


def with_load_angle(network: Network, angle_deg: float) -> Network:
    """Turn the remote sources together until the nearest one lags the nearest local source by `angle_deg`."""
    _check_range("the load angle", angle_deg, -360, 360)
    local, remote = sources_named(network, "local"), sources_named(network, "remote")
    sources = dict(network.sources)
    turn_deg = sources[local[0]].angle_deg - angle_deg - sources[remote[0]].angle_deg
    for name in remote:
        sources[name] = replace(sources[name], angle_deg=sources[name].angle_deg + turn_deg)
    return replace(network, sources=Named(sources))


def _check_range(what: str, value: float, least: float, most: float) -> None:
    if not least <= value <= most:
        raise InputError(f"{what} should be from {least:g} to {most:g}, not {value:g}")


def _ohms_from(network: Network, start: str) -> dict[str, float]:
    """The least line impedance to each bus, not by way of the protected line."""
    ohms = dict.fromkeys(network.buses, math.inf) | {start: 0.0}
    hops = [
        (near, far, sum(abs(section.z1_ohm_per_km) * section.length_km for section in line.sections))
        for name, line in network.lines.items()
        if name != network.protected
        for near, far in (line.buses, line.buses[::-1])
    ]
    while nearer := {far: ohms[near] + ohm for near, far, ohm in hops if ohms[near] + ohm < ohms[far]}:
        ohms |= nearer
    return ohms
