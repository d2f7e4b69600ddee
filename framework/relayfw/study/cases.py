"""A study laid out on one network. Any case can be made from its index alone, so none is stored."""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate
from typing import Any

from relayfw.base.errors import InputError
from relayfw.base.tomlfile import Table
from relayfw.grid.circuit import line_breaker
from relayfw.grid.elements.inverter import Inverter
from relayfw.grid.events import Events, Harmonic, LaterFault, Noise, Swing, Switching
from relayfw.grid.fault import NO_FAULT, Fault
from relayfw.grid.network import Network
from relayfw.grid.vary import Loading, sources_named
from relayfw.study import places
from relayfw.study.case import Case
from relayfw.study.study_file import MOST_CASES, Group, Study
from relayfw.study.values import Pool, fractions, grid_points, listed, options, pick

Axes = dict[str, list[Any]]

_FAULT_DETAILS = ("arc_m", "temporary_ms", "final_rf", "fall_ms")
_PLANT_KEYS = ("plant_mva", "plant_power_pu", "plant_control", "plant_k2")
_SOURCES_NEEDED = {
    "sir": ["local"],
    "source_scale": ["local"],
    "remote_sir": ["remote"],
    "remote_source_scale": ["remote"],
    "load_angle_deg": ["local", "remote"],
}


class Cases:
    """With `count`, that many are drawn from the groups in proportion to their sizes, grids included."""

    def __init__(self, study: Study, network: Network, *, count: int | None = None, seed: int | None = None) -> None:
        if count is not None and not 1 <= count <= MOST_CASES:
            raise InputError(f"the number of cases should be from 1 to {MOST_CASES:,}, not {count:,}")
        if seed is not None and seed < 0:
            raise InputError(f"the seed should be 0 or more, not {seed}")
        self.study, self.network = study, network
        self.seed = study.header.seed if seed is None else seed
        self.notes: list[str] = []
        """What the network could not provide."""
        self.axes: dict[str, Axes] = {}
        self._grids: set[str] = set()
        sizes = {}
        for name, group in study.groups.items():
            axes = self._axes(name, group)
            if lacking := [key for key, choices in axes.items() if not choices]:
                self.notes.append(f'group "{name}" is left out: {network.name} has nothing for its "{lacking[0]}"')
                continue
            points = {key: grid_points(choices) for key, choices in axes.items()}
            sizes[name] = group.cases or math.prod(map(len, points.values()))
            if group.cases is None and count is None:
                self._grids.add(name)
            self.axes[name] = points if name in self._grids else axes
        if not sizes:
            raise study.file.error(f"no group has a case: {'; '.join(self.notes)}")
        if count is None and sum(sizes.values()) > MOST_CASES:
            cause = f"the study has more than the limit of {MOST_CASES:,} cases; give --cases to draw some of them"
            raise study.file.error(cause)
        self.sizes = sizes if count is None else _shared_out(count, sizes)
        self._names = list(self.sizes)
        self._starts = [0, *accumulate(self.sizes.values())]

    def __len__(self) -> int:
        return self._starts[-1]

    def __iter__(self) -> Iterator[Case]:
        return (self[index] for index in range(len(self)))

    def __getitem__(self, index: int) -> Case:
        if not 0 <= index < len(self):
            raise IndexError(index)
        group = bisect_right(self._starts, index) - 1
        name, number = self._names[group], index - self._starts[group]
        stream = f"{self.seed}/{name}/{number}"
        values = pick(self.axes[name], stream, number if name in self._grids else None)
        return self._case(index, name, values, noise_seed=int(fractions(stream)[0] * 1e6))

    def first_of_each_group(self) -> list[Case]:
        return [self[start] for start, size in zip(self._starts, self.sizes.values(), strict=False) if size]

    def _axes(self, name: str, group: Group) -> Axes:
        axes = _flattened(group)
        if set(axes["type"]) == {NO_FAULT} and group.evolve is None:
            axes = {key: choices for key, choices in axes.items() if key not in ("on", "at", "rf", *_FAULT_DETAILS)}
        finders: dict[str, Callable[[Network, str], Sequence[Any]]] = {
            "on": places.sites,
            "evolve.on": places.sites,
            "switch.breaker": places.breakers,
            "broken.on": places.line_sites,
            "stuck.breaker": places.breakers,
            "swing.sources": _swinging,
        }
        for key in [key for key in finders if key in axes]:
            try:
                axes[key] = [Pool(found) for word in axes[key] if (found := finders[key](self.network, word))]
            except InputError as error:
                raise self.study.error(error.cause, name, *key.split(".")) from None
        if group.swing and not any(any(axes[f"swing.{key}"]) for key in ("slip_hz", "swing_deg")):
            raise self.study.error('give "slip_hz" or "swing_deg"', name, "swing")
        for where in ((), ("evolve",)):
            given = [key for key in ("final_rf", "fall_ms") if key in axes or ".".join((*where, key)) in axes]
            if len(given) == 1:
                raise self.study.error('give both "final_rf" and "fall_ms", or neither', name, *where, *given)
        if group.stuck and group.breaker_ms is None and not (group.clear or group.switch):
            raise self.study.error('no breaker is told to move; give "breaker_ms", "clear" or "switch"', name, "stuck")
        for end in ("", "remote_"):
            if f"{end}sir" in axes and f"{end}source_scale" in axes:
                raise self.study.error(f'give this or "{end}source_scale", not both', name, f"{end}sir")
        for key, ends in _SOURCES_NEEDED.items():
            if key in axes and not all(_swinging(self.network, end) for end in ends):
                del axes[key]
                note = f'"{key}" is not varied: {self.network.name} lacks a source behind one end'
                self.notes += [note] if note not in self.notes else []
        if not self.network.of(Inverter):
            axes |= {key: [] for key in _PLANT_KEYS if key in axes}
        return axes

    def _case(self, index: int, group: str, values: dict[str, Any], noise_seed: int) -> Case:
        def table(name: str) -> dict[str, Any]:
            return {key[len(name) + 1 :]: value for key, value in values.items() if key.startswith(f"{name}.")}

        fault = None
        if values["type"] != NO_FAULT:
            site, details = values["on"], {key: values[key] for key in _FAULT_DETAILS if key in values}
            fault = Fault(
                values["type"], site.on, site.fraction(values["at"]), values["rf"], values["angle"], **details
            )
        events: dict[str, Any] = {"frequency_offset_hz": values["frequency_offset_hz"], "switching": []}
        if fault is None:
            events["angle"] = values["angle"]
        if (evolve := table("evolve")) and (second := values | evolve)["type"] != NO_FAULT:
            site = second["on"]
            same = {key: second[key] for key in ("time_ms", "type", "rf", *_FAULT_DETAILS) if key in second}
            events["faults"] = [LaterFault(on=site.on, at=site.fraction(second["at"]), **same)]
        if (clear := table("clear")) and fault:
            events["switching"] += self._clearing(fault, **clear)
        if switch := table("switch"):
            if switch["action"] == "energise":
                switch["action"], events["opened"] = "close", places.other_ends(self.network, switch["breaker"])
            events["switching"].append(Switching(**switch))
        if broken := table("broken"):
            events["broken"] = [broken | {"on": broken["on"].on, "at": broken["on"].fraction(broken["at"])}]
        events |= {key: [each] for key, name in (("fuses", "fuse"), ("stuck", "stuck")) if (each := table(name))}
        if (swing := table("swing")) and (swing["slip_hz"] or swing["swing_deg"]):
            events["swing"] = Swing(**swing)
        if (noise := table("noise")) and (noise["voltage_pu"] or noise["current_pu"]):
            events["noise"] = Noise(seed=noise_seed, **noise)
        harmonics = (table(f"harmonics.{k}") for k in range(len(self.study.groups[group].harmonics)))
        events["harmonics"] = [Harmonic(**each) for each in harmonics if each["magnitude_pu"]]
        loading = Loading(**{key: values.get(key) for key in (*_SOURCES_NEEDED, *_PLANT_KEYS)})
        times = values.get("duration_ms"), values.get("breaker_ms")
        return Case(index, group, fault, Events(**events), loading, table("settings"), *times)

    def _clearing(self, fault: Fault, time_ms: float, far_end_after_ms: float) -> list[Switching]:
        line = fault.line(self.network)
        if line is None or line == self.network.protected:
            return []
        near_first = self.network.lines[line].buses[:: 1 if fault.at <= 0.5 else -1]
        return [
            Switching(breaker=line_breaker(line, bus), action="open", time_ms=round(time_ms + after_ms, 9))
            for bus, after_ms in zip(near_first, (0, far_end_after_ms), strict=True)
        ]


def _flattened(table: Table, prefix: str = "") -> Axes:
    axes: Axes = {}
    for key, value in table:
        if key in ("settings", "optional_settings"):
            axes |= {f"settings.{name}": options(each) for name, each in value.items()}
        elif key == "harmonics":
            for k, each in enumerate(value):
                axes |= _flattened(each, f"{key}.{k}.")
        elif key in ("evolve", "clear", "switch", "broken", "fuse", "stuck", "swing", "noise") and value:
            axes |= _flattened(value, f"{key}.")
        elif value is not None and key != "cases":
            axes[prefix + key] = options(listed(value))
    return axes


def _swinging(network: Network, name: str) -> list[str]:
    """The name, unless it is that of an end with no source."""
    try:
        sources_named(network, name)
    except InputError:
        if name not in ("local", "remote"):
            raise
        return []
    return [name]


def _shared_out(count: int, weights: dict[str, int]) -> dict[str, int]:
    total = sum(weights.values())
    shares = {name: count * weight // total for name, weight in weights.items()}
    by_remainder = sorted(weights, key=lambda name: -(count * weights[name] % total))
    for name in by_remainder[: count - sum(shares.values())]:
        shares[name] += 1
    return shares
