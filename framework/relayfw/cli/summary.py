"""A run and a budget, as a person reads them."""

import math

from rich.text import Text

from relayfw.cli.output import console, table
from relayfw.graph.build import End
from relayfw.grid.events import Events
from relayfw.grid.fault import Fault
from relayfw.grid.network import Network
from relayfw.runtime.elements import HEADINGS
from relayfw.runtime.relay import Relay
from relayfw.runtime.result import BREAKER_HEADINGS, Result

_MOST_PICKUPS = 16


def describe_fault(fault: Fault, network: Network) -> str:
    line = fault.line(network)
    place = f"bus {fault.bus(network)}"
    if line is not None:
        from_bus, length_km = network.lines[line].from_bus, network.lines[line].length_km
        place = f"line {line}, {fault.at * length_km:.4g} km from {from_bus}"
    outside = "" if fault.is_internal(network) else " (external)"
    path = f"{fault.rf:g} Ω"
    path += "" if fault.final_rf is None else f" falling to {fault.final_rf:g} Ω in {fault.fall_ms:g} ms"
    path += f" and an arc of {fault.arc_m:g} m" if fault.arc_m else ""
    path += "" if fault.temporary_ms is None else f", gone once unfed for {fault.temporary_ms:g} ms"
    return f"{fault.type} on {place}{outside}, {path}, {fault.angle:g}°"


def describe_case(fault: Fault | None, network: Network, events: Events, breaker_ms: float | None) -> str:
    parts = [f"Fault {describe_fault(fault, network)}" if fault else "No fault at 0 ms"]
    for later in events.faults:
        parts.append(f"{describe_fault(later.fault, network).rpartition(', ')[0]} at {later.time_ms:g} ms")
    parts += [f"{breaker} is open" for breaker in events.opened]
    for each in events.switching:
        poles = "" if each.poles == "ABC" else f" {each.poles}"
        parts.append(f"{each.breaker} {each.action}s{poles} at {each.time_ms:g} ms")
    for cut in events.broken:
        line = cut.on or network.protected
        parts.append(f"{cut.phases} of line {line} breaks at {cut.at:g} of its length at {cut.time_ms:g} ms")
    parts += [f"the {fuse.end} VT loses {fuse.phases} at {fuse.time_ms:g} ms" for fuse in events.fuses]
    parts += [f"{stuck.breaker} is stuck in {stuck.poles}" for stuck in events.stuck]
    parts += [name for name in ("swing", "harmonics", "noise") if getattr(events, name)]
    parts += [f"{events.frequency_offset_hz:+g} Hz"] if events.frequency_offset_hz else []
    parts += [] if breaker_ms is None else [f"a trip opens the breaker in {breaker_ms:g} ms"]
    return "; ".join(parts)


def print_heading(relay: Relay) -> None:
    network = relay.network
    where = f" on {network.name}, line {network.protected} at {network.local_bus}, target {relay.target.name}"
    console.print(Text.assemble((relay.scheme.name, "bold"), where))


def print_result(result: Result, *, every_pickup: bool) -> None:
    console.print()
    for end in result.ends:
        _print_decision(result, end, f"{end:7}" if result.remote else "")
    _print_breakers(result)
    _print_elements(result)
    if every_pickup or not result.elements():
        _print_pickups(result, None if every_pickup else _MOST_PICKUPS * len(result.ends))


def _print_breakers(result: Result) -> None:
    if result.breakers:
        rows = table(*BREAKER_HEADINGS)
        for row in result.breaker_rows():
            rows.add_row(*row)
        console.print()
        console.print(rows)


def _print_elements(result: Result) -> None:
    rows = table(*(["end"] if result.remote else []), *HEADINGS)
    idle = []
    for end in result.ends:
        elements = result.elements(end)
        for each in (each for each in elements if each.picked_up_ms is not None):
            rows.add_row(*([end] if result.remote else []), *each.cells(), style="bold" if each.tripped else None)
        if names := ", ".join(each.name for each in elements if each.picked_up_ms is None):
            idle.append(f"Not picked up{f' at the {end} end' if result.remote else ''}: {names}")
    if rows.rows:
        console.print()
        console.print(rows)
    if idle:
        console.print("", *idle, sep="\n", style="dim")


def _print_pickups(result: Result, most: int | None) -> None:
    pickups = [(each, end) for end in result.ends for each in result.pickups(end)]
    if not pickups:
        return
    timeline = table(">ms", *(["end"] if result.remote else []), "pickup")
    # One row for each signal keeps it short: the first time, and the elements in the order that they came.
    rows: dict[tuple[str, str], tuple[float, list[str]]] = {}
    for pickup, end in sorted(pickups, key=lambda each: each[0].time_ms):
        rows.setdefault((pickup.signal, end), (pickup.time_ms, []))[1].extend(pickup.elements)
    for (signal, side), (time_ms, elements) in list(rows.items())[:most]:
        timeline.add_row(
            f"{time_ms:.2f}",
            *([side] if result.remote else []),
            Text.assemble(signal, (f" {' '.join(elements[:12])}", "dim")),
        )
    if most and len(rows) > most:
        timeline.add_row(
            "", *([""] if result.remote else []), Text(f"and {len(rows) - most} more; see --pickups", "dim")
        )
    console.print()
    console.print(timeline)


def _print_decision(result: Result, end: End, prefix: str) -> None:
    decision = result.local if end == "local" else result.remote
    assert decision is not None
    indent = " " * (len(prefix) + 5)
    if decision.trip:
        element = next((each.name for each in result.elements(end) if each.tripped), None)
        element = None if element == decision.tripped_by else element
        console.print(
            Text.assemble(
                prefix,
                ("TRIP", "bold red"),
                f" at {decision.trip_ms:.2f} ms by ",
                (element or str(decision.tripped_by), "bold"),
                f" ({f'{decision.tripped_by}, ' if element else ''}{result.reason(end)})",
            )
        )
        facts = [
            f"phases {decision.phases}" if decision.phases else "",
            f"poles {decision.poles}" if decision.poles else "",
            f"distance {decision.distance_km:.1f} km" if decision.distance_km is not None else "",
        ]
        if any(facts):
            console.print(indent + ", ".join(filter(None, facts)))
    else:
        console.print(Text.assemble(prefix, ("NO TRIP", "bold green"), f" up to {result.time_ms(end)[-1]:.1f} ms"))
        for clause in result.why_no_trip(end):
            console.print(indent + clause)
        fixed = [each for each in result.elements(end) if each.delay_ms]
        due_ms = [each.timing_since_ms + each.delay_ms for each in fixed if each.timing_since_ms is not None]
        if due_ms and not result.replay:
            console.print(
                f"{indent}to let a timer run out, give --duration-ms {10 * math.ceil(min(due_ms) / 10 + 2)}",
                style="dim",
            )
    if result.replay:
        real_ms = result.replay.recorded_trip_ms if end == "local" else result.replay.remote_recorded_trip_ms
        if real_ms is not None:
            console.print(f"{indent}the recorded relay tripped at {real_ms:.2f} ms")
