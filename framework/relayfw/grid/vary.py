"""The same network with stronger or weaker sources, another load angle, or another plant."""

import math
from dataclasses import dataclass, replace
from typing import Any

from relayfw.base.errors import InputError, unknown
from relayfw.grid.elements.inverter import CONTROLS, LEAST_MVA, MOST_K, MOST_MVA, Inverter
from relayfw.grid.elements.transformer import Transformer
from relayfw.grid.network import Named, Network
from relayfw.grid.quantities import line_data


@dataclass(frozen=True)
class Loading:
    """Changes to a network's sources and plants. None leaves that one as it is."""

    sir: float | None = None
    remote_sir: float | None = None
    source_scale: float | None = None
    remote_source_scale: float | None = None
    load_angle_deg: float | None = None
    plant_mva: float | None = None
    plant_power_pu: float | None = None
    plant_control: str | None = None
    plant_k2: float | None = None

    def applied_to(self, network: Network) -> Network:
        for sir, scale in ((self.sir, self.source_scale), (self.remote_sir, self.remote_source_scale)):
            if sir is not None and scale is not None:
                raise InputError("give an end's SIR or its source scale, not both")
        network = with_plant(
            network, mva=self.plant_mva, power_pu=self.plant_power_pu, control=self.plant_control, k2=self.plant_k2
        )
        network = with_sir(network, local=self.sir, remote=self.remote_sir)
        network = with_source_scale(network, local=self.source_scale, remote=self.remote_source_scale)
        return network if self.load_angle_deg is None else with_load_angle(network, self.load_angle_deg)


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
        cause = f'network {network.name} has no source behind the {name} end of "{network.protected}"'
        raise InputError(cause + ("; a plant is varied by its size and power" if network.of(Inverter) else ""))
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

    Lines and transformers between them and the relay add to that. `system_data` gives the whole impedance.
    """

    def factor(end: str, sir: float | None) -> float | None:
        if sir is None:
            return None
        _check_range(f"the {end} source-to-line impedance ratio", sir, 1e-3, 1e4)
        return sir / _sir(network, end)

    return with_source_scale(network, local=factor("local", local), remote=factor("remote", remote))


def sir_of(network: Network, end: str) -> float | None:
    """The ratio that `with_sir` sets, or None if that end has no source."""
    try:
        return _sir(network, end)
    except InputError:
        return None


def _sir(network: Network, end: str) -> float:
    sources, bus_kv = [network.sources[name] for name in sources_named(network, end)], network.bus_kv
    admittance = sum((bus_kv[source.bus] / network.voltage_kv) ** 2 / source.z1_ohm for source in sources)
    return 1 / (abs(line_data(network).z1) * abs(admittance))


def with_load_angle(network: Network, angle_deg: float) -> Network:
    """Turn the remote sources together until the nearest one lags the nearest local source by `angle_deg`.

    What transformers shift is not counted.
    """
    _check_range("the load angle", angle_deg, -360, 360)
    local, remote = sources_named(network, "local"), sources_named(network, "remote")
    sources = dict(network.sources)
    near, far, shift_deg = sources[local[0]], sources[remote[0]], network.bus_shift_deg
    turn_deg = near.angle_deg - angle_deg - far.angle_deg + (shift_deg[far.bus] - shift_deg[near.bus])
    for name in remote:
        sources[name] = replace(sources[name], angle_deg=sources[name].angle_deg + turn_deg)
    return replace(network, sources=Named(sources))


def with_plant(
    network: Network,
    *,
    mva: float | None = None,
    power_pu: float | None = None,
    control: str | None = None,
    k2: float | None = None,
) -> Network:
    """Change the inverter plant that is nearest behind the local end, or else behind the remote one.

    A transformer that serves only that plant grows with it.
    """
    given: dict[str, Any] = {"mva": mva, "power_pu": power_pu, "control": control, "k2": k2}
    changes = {key: value for key, value in given.items() if value is not None}
    if not changes:
        return network
    if not (plants := network.of(Inverter)):
        raise InputError(f"network {network.name} has no inverter plant")
    for key, least, most in (("mva", LEAST_MVA, MOST_MVA), ("power_pu", -1, 1), ("k2", 0, MOST_K)):
        _check_range(f"the plant's {key}", changes.get(key, least), least, most)
    if control not in (None, *CONTROLS):
        raise InputError(f"the plant's control: {unknown('control', str(control), CONTROLS)}")
    to_local, to_remote = (_ohms_from(network, bus) for bus in (network.local_bus, network.remote_bus))
    name, plant = min(plants.items(), key=lambda each: (to_local[each[1].bus], to_remote[each[1].bus]))
    equipment = {**network.equipment, f"inverter.{name}": replace(plant, **changes)}
    on_bus = [each for _, each in network.elements if getattr(each, "bus", None) == plant.bus]
    links = [link for link in network.links() if plant.bus in link.buses]
    for label, each in network.of(Transformer).items():
        if mva is not None and each.lv.bus == plant.bus and len(on_bus) == len(links) == 1:
            equipment[f"transformer.{label}"] = replace(each, mva=each.mva * (mva / plant.mva))
    return replace(network, equipment=Named(equipment))


def _check_range(what: str, value: float, least: float, most: float) -> None:
    if not least <= value <= most:
        raise InputError(f"{what} should be from {least:g} to {most:g}, not {value:g}")


def _ohms_from(network: Network, start: str) -> dict[str, float]:
    """The least impedance to each bus, at the protected line's voltage and not by way of that line."""
    ohms, bus_kv = dict.fromkeys(network.buses, math.inf) | {start: 0.0}, network.bus_kv
    hops = [
        (near, far, link.ohm * (network.voltage_kv / bus_kv[link.buses[0]]) ** 2)
        for link in network.links(without_line=network.protected)
        for near, far in (link.buses, link.buses[::-1])
    ]
    while nearer := {far: ohms[near] + ohm for near, far, ohm in hops if ohms[near] + ohm < ohms[far]}:
        ohms |= nearer
    return ohms
