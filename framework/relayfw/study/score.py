"""Judging what a relay did in a case."""

from itertools import accumulate
from typing import Any

from relayfw.grid.fault import Fault
from relayfw.grid.network import Network
from relayfw.runtime.decide import Decision
from relayfw.study.case import Case
from relayfw.study.places import position


def score(case: Case, network: Network, local: Decision, remote: Decision | None) -> dict[str, Any]:
    """The fields of a Row that depend on the relay."""
    ends = {"local": local} | ({"remote": remote} if remote else {})
    times_ms = {end: each.trip_ms for end, each in ends.items() if each.trip_ms is not None}
    fields: dict[str, Any] = {f"{end}_ms": round(time_ms, 6) for end, time_ms in times_ms.items()}
    internal = case.internal_faults(network)
    first = min(times_ms, key=times_ms.__getitem__, default=None)
    if first and (not internal or times_ms[first] < internal[0][0]):
        status = "false_trip" if times_ms[first] < case.may_trip_from_ms(network) else "unscored"
        fields |= {"status": status, "trip": True, "trip_ms": fields[f"{first}_ms"], **_reported(ends[first])}
        return fields | {"distance_km": _distance_km(local)} | describe(case, network, internal=False)
    fields |= describe(case, network, internal=bool(internal))
    if not internal:
        return fields | {"status": "restrained", "trip": False}

    # An end whose breaker stays open has nothing to trip.
    needed = [end for end in case.closed_from_ms(network) if end in ends]
    if not needed:
        return fields | {"status": "unscored", "trip": bool(times_ms)}
    if any(end not in times_ms for end in needed):
        return fields | {"status": "missed", "trip": False}
    last = max(needed, key=times_ms.__getitem__)
    verdicts = [verdict for end in needed if (verdict := _wrong_phase(ends[end], internal)) is not None]
    shown = next((end for end in needed if _wrong_phase(ends[end], internal)), last)
    return fields | {
        "status": "tripped",
        "trip": True,
        "trip_ms": round(times_ms[last] - internal[0][0], 6),
        **_reported(ends[shown]),
        "tripped_by": ends[last].tripped_by,
        "wrong_phase": any(verdicts) if verdicts else None,
        "distance_km": _distance_km(local),
    }


def describe(case: Case, network: Network, *, internal: bool) -> dict[str, Any]:
    """The fields of a Row for the first internal fault, or for the first fault of all."""
    fault = case.internal_faults(network)[0][1] if internal else case.fault
    fault = fault or next((later.fault for later in case.events.faults), None)
    if fault is None:
        return {"internal": False}
    distance_km = fault.distance_km(network)
    return {
        "internal": internal,
        "fault": fault.type,
        "on": fault.on,
        "at": fault.at if fault.line(network) else None,
        "rf": fault.rf,
        "angle": fault.angle if fault is case.fault else None,
        "position": position(network, fault),
        "fault_km": None if distance_km is None else round(distance_km, 6),
    }


def _reported(decision: Decision) -> dict[str, Any]:
    return {"tripped_by": decision.tripped_by, "phases": decision.phases, "poles": decision.poles}


def _distance_km(decision: Decision) -> float | None:
    return None if decision.distance_km is None else round(decision.distance_km, 4)


def _wrong_phase(decision: Decision, internal: list[tuple[float, Fault]]) -> bool | None:
    """An evolving fault may be named as it stood at any stage, but its poles must all be open in the end."""
    if decision.phases is None and decision.poles is None:
        return None
    stages = [set(letters) for letters in accumulate(fault.phases for _, fault in internal)]
    misnamed = decision.phases is not None and set(decision.phases) not in stages
    return misnamed or (decision.poles is not None and not stages[-1] <= set(decision.poles))
