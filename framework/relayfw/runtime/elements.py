"""What a scheme's named elements did in a run, and why there was no trip."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from relayfw.graph.language.waits import Wait, waits
from relayfw.graph.wires import Wire
from relayfw.runtime.playback import Playback

_MOST_MEMBERS = 6


@dataclass(frozen=True)
class Element:
    """An element picks up when its timer starts, and operates when that runs out. With no timer it does both at once.

    Each time is None if that never happened.
    """

    name: str
    picked_up_ms: float | None
    operated_ms: float | None
    dropped_out_ms: float | None
    """For the last time; None if it is still picked up at the end."""
    timing_since_ms: float | None
    """When its timer started, if that is still running at the end."""
    delay_ms: float
    """0 if it has no timer, or follows a curve."""
    members: tuple[str, ...]
    """The loops or phases that picked up, in the order that they did."""
    tripped: bool
    """Whether the trip was this element's."""

    @property
    def title(self) -> str:
        more = " …" * (len(self.members) > _MOST_MEMBERS)
        return f"{self.name} ({' '.join(self.members[:_MOST_MEMBERS])}{more})" if self.members else self.name

    def cells(self) -> list[str]:
        """Under HEADINGS."""
        picked_up, operated, dropped_out = (
            "" if each is None else f"{each:.2f}" for each in (self.picked_up_ms, self.operated_ms, self.dropped_out_ms)
        )
        is_timing = self.timing_since_ms is not None
        return [self.title, picked_up, operated or "timing" * is_timing, dropped_out]


HEADINGS = ("element", ">picked up (ms)", ">operated (ms)", ">dropped out (ms)")


class ElementReader:
    def __init__(self, playback: Playback, end: int, tripped_by: str | None) -> None:
        self._playback, self._end, self._tripped_by = playback, end, tripped_by
        plan = playback.plans[end]
        self._graph, self._first = plan.graph, plan.warm_up_ticks
        self._time_ms = 1e3 * playback.time_s(np.arange(self._first, playback.ticks(end)))
        self._trip_waits = waits(self._graph, self._graph.outputs["trip"])
        self._timers = {name: self._timer_of(wire) for name, wire in self._graph.elements.items()}

    def elements(self) -> list[Element]:
        self._playback.record(each for wire in self.wires().values() for each in wire.signals)
        return [self._element(name, wire, self._timers[name]) for name, wire in self._graph.elements.items()]

    def wires(self) -> dict[str, Wire]:
        """Each element's output by its name, after its pickup if it has a timer."""
        wires: dict[str, Wire] = {}
        for name, wire in self._graph.elements.items():
            pickup, operated = _sides(wire, self._timers[name])
            wires |= {f"{name} pickup": pickup, name: operated} if self._timers[name] else {name: wire}
        return wires

    def why_no_trip(self) -> list[str]:
        """Clauses, with the timers that were still running first."""
        named = {wait.node.name for wait in self._timers.values() if wait}
        others = [wait for wait in self._trip_waits if wait.node.name not in named]
        self._playback.record(each for wait in others for wire in (wait.pickup, wait.operated) for each in wire.signals)
        timers = [self._element(self._name(wait), wait.operated, wait) for wait in others]
        # A timer that has no name of its own to people is worth a word only if it held the trip up.
        shown = [*self.elements(), *(each for each in timers if each.operated_ms is None)]
        active = [each for each in shown if each.picked_up_ms is not None]
        active.sort(key=lambda each: (each.timing_since_ms is None, each.operated_ms is not None))
        nothing = "no element picked up" if self._graph.elements else "nothing that leads to a trip was left timing"
        return [self._clause(each) for each in active] or [nothing]

    def _clause(self, element: Element) -> str:
        def when(time_ms: float | None) -> str:
            return "before the event" if time_ms == self._time_ms[0] else f"at {time_ms:.1f} ms"

        title, delay = element.title, f"{element.delay_ms:.4g} ms" if element.delay_ms else "curve"
        if (since_ms := element.timing_since_ms) is not None:
            return f"{title} picked up {when(since_ms)} and was still timing its {delay}"
        if element.operated_ms is None and element.dropped_out_ms is not None:
            dropped = f"dropped out {when(element.dropped_out_ms)} without timing its {delay}"
            return f"{title} picked up {when(element.picked_up_ms)} and {dropped}"
        until = "stayed up" if element.dropped_out_ms is None else f"dropped out {when(element.dropped_out_ms)}"
        waited = element.delay_ms or element.operated_ms != element.picked_up_ms
        operated = f", operated {when(element.operated_ms)}" if waited and element.operated_ms is not None else ""
        return f"{title} picked up {when(element.picked_up_ms)}{operated} and {until}"

    def _name(self, wait: Wait) -> str:
        owner = self._graph.flat.helpers.get(wait.node.name)
        return f"a timer in {owner}" if owner else wait.node.name

    def _sources(self, wire: Wire) -> list[str]:
        """The stage that gives a wire, and those before it for as long as each has only the one before to go by."""
        stages: list[str] = []
        while len(wire.signals) == 1 and wire.type.kind == "bool" and wire.signals[0].stage not in stages:
            stages.append(wire.signals[0].stage)
            inputs = [each for each in self._graph.nodes[stages[-1]].inputs.values() if each.signals]
            if len(inputs) != 1:
                break
            [wire] = inputs
        return stages

    def _timer_of(self, wire: Wire) -> Wait | None:
        """An element may show its timer's output or its input."""
        before = [each for each in waits(self._graph, wire) if each.node.name in self._sources(wire)]
        after = [each for each in self._trip_waits if each.pickup.taps == wire.taps]
        return next(iter(after + before), None)

    def _flags(self, wire: Wire) -> Any:
        return self._playback.trace(wire, self._end)[self._first :].reshape(len(self._time_ms), wire.type.size)

    def _element(self, name: str, wire: Wire, timer: Wait | None) -> Element:
        pickup, operated = _sides(wire, timer)
        up, out = self._flags(pickup), self._flags(operated)
        on = up.any(axis=1) | out.any(axis=1)
        running = up[-1] & ~out[-1].any()
        starts = [np.flatnonzero(np.diff(up[:, k], prepend=False))[-1] for k in np.flatnonzero(running)]
        firsts = {pickup.labels[k] or str(k): up[:, k].argmax() for k in np.flatnonzero(up.any(axis=0))}
        return Element(
            name,
            self._first_ms(on),
            self._first_ms(out.any(axis=1)),
            float(self._time_ms[np.flatnonzero(on)[-1] + 1]) if on.any() and not on[-1] else None,
            float(self._time_ms[min(starts)]) if starts else None,
            timer.delay_ms if timer else 0.0,
            tuple(sorted(firsts, key=firsts.__getitem__)) if pickup.type.shape else (),
            bool(out.any()) and self._tripped_by in self._sources(operated),
        )

    def _first_ms(self, flags: Any) -> float | None:
        return float(self._time_ms[flags.argmax()]) if flags.any() else None


def _sides(wire: Wire, timer: Wait | None) -> tuple[Wire, Wire]:
    """What is true while an element is picked up, and what once it has operated."""
    if timer is None or timer.pickup.taps == wire.taps:
        return wire, timer.operated if timer else wire
    if not set(wire.taps) <= set(timer.operated.taps):
        return timer.pickup, wire
    # It may show only some of the timer's members.
    members = [timer.operated.taps.index(tap) for tap in wire.taps]
    taps, labels = timer.pickup.taps, timer.pickup.labels
    return Wire(wire.type, tuple(taps[k] for k in members), tuple(labels[k] for k in members)), wire
