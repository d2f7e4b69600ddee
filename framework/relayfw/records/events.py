"""What a recorder's digital channels say, and which of them is the real relay's trip."""

import heapq
import re
from collections.abc import Sequence
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from relayfw.base.record import Record
from relayfw.records.units import folded

_POLE = r"(?:(?:phase|phs|ph|pole|fase)?(?:[abcrsty]|l[123]|l123|abc|[13]p(?:h|ole)?|[13]phase))"
_GENERAL = (
    r"(?:any|gen|general|relay|main|master|prot|protection|final|line|cb|breaker|cmd|command|output|out|on|94|86)"
)
_TRIP = r"(?:trip|tripped|tripping|trp|disparo|declenchement|déclenchement|auslösung|genaus|跳闸|откл|отключение)"
_WHOLE_RELAY = re.compile(
    rf"{_GENERAL}{{0,2}}{_POLE}?{_TRIP}{_GENERAL}?{_POLE}?{_GENERAL}?|tp[abc][12]?|3pt|.*ptrc\d*tr(?:general|phs[abc])?"
)
_ANY_TRIP = re.compile(r"trip|disparo|d[eé]clench|auslös|跳闸|аварийноеоткл|сраб")
_NO_TRIP = re.compile(
    r"led(?![a-z])|bf|fail|retrip|rx|tx|trf|transfer|inter|rec(?:ei)?v|send|bl[kq]|block|inhib|ready|prep|perm|enab|force"
    r"|circuit|coil|superv|tcs|alarm|reset|test|manual|ext|(?<![a-z])no[nt]?(?![a-z])|(?<![a-z])off(?![a-z])|失灵|闭锁"
)


class Event(NamedTuple):
    time_s: float
    channel: str
    on: bool


def digital_events(record: Record, most: int) -> list[Event]:
    """The first `most` changes of the digital channels, in order of time."""
    events = (
        Event(float(record.time_s[index]), channel.name, bool(channel.values[index]))
        for channel in record.digital
        for index in np.flatnonzero(channel.values[1:] != channel.values[:-1])[:most] + 1
    )
    return heapq.nsmallest(most, events, key=lambda event: event.time_s)


def recorded_trip(record: Record, currents: Sequence[str] = ()) -> Event | None:
    """The first rise of the relay's general or pole trip or, failing those, of any element's trip.

    A recorder of several bays starts each channel's name with its bay's. `currents` are the names that say which bay.
    """
    shared = takewhile(lambda letters: len(set(letters)) == 1, zip(*currents, strict=False))
    bay = re.sub(r"[\W_]*(?:I[ _]?L?)?$", "", "".join(letters[0] for letters in shared))
    own = [channel for channel in record.digital if len(bay) > 3 and channel.name.startswith(bay)]
    trips = []
    for channel in own if any(_ANY_TRIP.search(folded(each.name)) for each in own) else record.digital:
        general, letters = _trip_sort(channel.name)
        rises = channel.values[1:] & ~channel.values[:-1]
        if general is not None and rises.any():
            time_s = float(record.time_s[rises.argmax() + 1])
            trips.append((not general, time_s, letters != "trip", Event(time_s, channel.name, True)))
    return min(trips)[-1] if trips else None


def has_trip_channel(record: Record) -> bool:
    return any(_trip_sort(each.name)[0] is not None for each in record.digital)


def _trip_sort(name: str) -> tuple[bool | None, str]:
    """Whether it is the whole relay's trip or an element's, or None if it is no trip; and the name's bare letters."""
    letters = re.sub(r"[\W_]", "", name := folded(name))
    if _WHOLE_RELAY.fullmatch(letters):
        return True, letters
    return False if _ANY_TRIP.search(letters) and not _NO_TRIP.search(name) else None, letters
