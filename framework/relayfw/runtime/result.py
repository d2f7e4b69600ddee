"""What a run gives: the decision at each end, and every signal."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any
from warnings import warn

import numpy as np

from relayfw.base.arrays import Floats
from relayfw.base.errors import InputError
from relayfw.base.textfile import refuse_overwriting
from relayfw.base.waveforms import Operation
from relayfw.graph.build import End
from relayfw.graph.mentions import with_names
from relayfw.graph.scheme import Scheme
from relayfw.graph.wires import Signal, whole
from relayfw.grid.events import Events
from relayfw.grid.fault import Fault
from relayfw.grid.network import Network
from relayfw.records.replay import Replay
from relayfw.records.writing import DEFAULT_FORMAT, write_comtrade
from relayfw.runtime.clipping import clipping_warnings
from relayfw.runtime.decide import Decision, decide, explain, pole_commands
from relayfw.runtime.elements import Element, ElementReader
from relayfw.runtime.playback import Playback
from relayfw.runtime.save import run_record
from relayfw.runtime.target import Budget

BREAKER_HEADINGS = ("Breaker", "Action", "Poles", "At (ms)")


@dataclass(frozen=True)
class Pickup:
    """The first time that a bool signal, or some of its elements, became true."""

    time_ms: float
    signal: str
    elements: tuple[str, ...]


@dataclass(frozen=True)
class Simulated:
    network: Network
    fault: Fault | None
    events: Events


class Result:
    """The attributes are the local relay's; `remote` is the other's, in a two-ended scheme."""

    def __init__(
        self,
        playback: Playback,
        budget: Budget | None,
        warnings: Iterable[str],
        replay: Replay | None = None,
        input_files: Iterable[Path] = (),
        rerun: Callable[[Scheme], Result] | None = None,
    ) -> None:
        """`rerun` plays the same event through another form of the scheme."""
        self._rerun = rerun
        self._earlier: dict[tuple[str, ...], Result] = {}
        self.playback = playback
        self.waveforms = playback.waveforms
        self.budget = budget
        self.input_files = tuple(input_files)
        """What the run read, and so what it never writes over."""
        self.replay = replay
        """For a record: the channels that were chosen, and when the real relay tripped."""
        self.simulated: Simulated | None = None
        """For a run from `Relay.simulate`: what was simulated."""
        decisions, self._causes = zip(*(decide(playback, end) for end in range(len(playback.plans))), strict=True)
        self.local: Decision = decisions[0]
        self.remote: Decision | None = decisions[1] if len(decisions) > 1 else None
        self.ends: list[End] = ["local", "remote"] if self.remote else ["local"]
        """Those at which a relay ran."""
        early = [
            f'stage "{cause.node.name}" operated on the first cycle, which is taken for steady load and repeated to '
            "start the relay; check its setting, that the fault begins later, and that any stage with a window or a "
            "memory sets fill_samples"
            for cause in self._causes
            if cause and playback.time_s(cause.tick) < playback.earliest_s
        ]
        self.warnings = tuple(dict.fromkeys([*warnings, *early, *clipping_warnings(playback)]))
        self.breakers = self.waveforms.operations
        """Each pole of the line's two breakers that opened or closed, as it really happened."""
        self.trip = self.local.trip
        self.trip_ms = self.local.trip_ms
        self.tripped_by = self.local.tripped_by
        self.phases = self.local.phases
        self.poles = self.local.poles
        self.distance_km = self.local.distance_km

    def __repr__(self) -> str:
        return f"Result(local={self.local}, remote={self.remote})"

    def time_ms(self, end: End = "local") -> Floats:
        """The instant of each row of `signal`: every sample of the ADC, from the end of the warm-up."""
        index = self._index(end)
        ticks = np.arange(self.playback.plans[index].warm_up_ticks, self.playback.ticks(index))
        return np.asarray(1e3 * self.playback.time_s(ticks))

    def signal(self, name: str, end: End = "local") -> Any:
        """Any signal, named as in a scheme: "dft", "loops.z", "adc[0:3]". A slower one holds its latest value.

        A stage's state is named like an output, as in "timer.count" or "comb.history.values".
        """
        index = self._index(end)
        result, [name] = self._having([name])
        trace = result.playback.trace(result.playback.plans[index].graph.wire(name), index)
        if result is self:
            return trace[self.playback.plans[index].warm_up_ticks :]
        # An earlier form has a warm-up, and perhaps a rate, of its own.
        ticks = (1e-3 * self.time_ms(end) - result.playback.time_s(0)) * result.playback.rate_hz
        return trace[np.clip(np.floor(ticks + 1e-6).astype(int), 0, len(trace) - 1)]

    def signal_names(self) -> list[str]:
        return [self._short_name(each) for each in self._signals()]

    def reason(self, end: End = "local") -> str | None:
        """Why the stage named by `tripped_by` operated."""
        index = self._index(end)
        cause = self._causes[index]
        return explain(self.playback, index, cause) if cause else None

    def elements(self, end: End = "local") -> list[Element]:
        """What each of the scheme's `[elements]` did, in the scheme's order."""
        return self._element_reader(end).elements()

    def why_no_trip(self, end: End = "local") -> list[str]:
        """What picked up, and what was still timing when the run ended, a clause for each. Empty after a trip."""
        return [] if self._causes[self._index(end)] else self._element_reader(end).why_no_trip()

    def pickups(self, end: End = "local") -> list[Pickup]:
        index, time_ms = self._index(end), self.time_ms(end)
        helpers = self.playback.plans[index].graph.flat.helpers
        flags = [each for each in self._signals() if each.type.kind == "bool" and each.stage not in helpers]
        explained = [
            each for cause in self._causes if cause for wire in cause.node.inputs.values() for each in wire.signals
        ]
        self.playback.record([*flags, *explained])
        found = []
        for signal in flags if len(time_ms) > 1 else ():
            trace = self.playback.trace(whole(signal), index)[-len(time_ms) :].reshape(len(time_ms), -1)
            rising = trace[1:] & ~trace[:-1]
            firsts = {k: int(rising[:, k].argmax()) + 1 for k in np.flatnonzero(rising.any(axis=0))}
            for row in set(firsts.values()):
                elements = [signal.labels[k] or str(k) for k, first in firsts.items() if first == row]
                found.append(
                    Pickup(float(time_ms[row]), self._short_name(signal), tuple(elements) if signal.type.shape else ())
                )
        return sorted(found, key=lambda each: each.time_ms)

    def save(self, stem: str | Path, signals: Sequence[str] = (), format: str = DEFAULT_FORMAT) -> list[Path]:
        """Write the inputs, the named signals and all the logic as COMTRADE. A remote relay's go to STEM-remote."""
        result, signals = self._having(signals)
        records = [run_record(result.playback, end, signals) for end in range(len(self.playback.plans))]
        base = re.sub(r"\.(cfg|dat)$", "", str(stem), flags=re.IGNORECASE)
        stems = (base, f"{base}-remote")[: len(records)]
        refuse_overwriting((Path(each + suffix) for each in stems for suffix in (".cfg", ".dat")), self.input_files)
        return [path for each in zip(stems, records, strict=True) for path in write_comtrade(*each, format)]

    def pole_commands(self, end: End = "local") -> dict[str, float]:
        """When each of the poles "A", "B" and "C" was first told to open, in ms."""
        return pole_commands(self.playback, self._index(end))

    def breaker_rows(self) -> list[tuple[str, str, str, str]]:
        """Under BREAKER_HEADINGS. The poles of a breaker that move the same way within a cycle share a row."""
        cycle_ms = 1e3 / self.waveforms.frequency_hz
        rows: list[list[Operation]] = []
        for each in self.breakers:
            row = next((row for row in reversed(rows) if row[0].end == each.end), None)
            if row and row[0].action == each.action and each.time_ms < row[0].time_ms + cycle_ms:
                row.append(each)
            else:
                rows.append([each])
        return [
            (
                row[0].end,
                f"{row[0].action}s",
                " ".join(each.pole for each in row),
                ", ".join(dict.fromkeys(f"{each.time_ms:.2f}" for each in row)),
            )
            for row in rows
        ]

    def as_json(self) -> dict[str, Any]:
        def of_end(decision: Decision, end: End) -> dict[str, Any]:
            elements = [asdict(each) | {"members": list(each.members)} for each in self.elements(end)]
            return asdict(decision) | {"elements": elements, "why_no_trip": self.why_no_trip(end)}

        document = {
            **of_end(self.local, "local"),
            "remote": of_end(self.remote, "remote") if self.remote else None,
            "breakers": [each._asdict() for each in self.breakers],
            "budget": self.budget.as_json() if self.budget else None,
            "warnings": list(self.warnings),
            "record": None,
        }
        if self.replay:
            keys = ("channels", "remote_channels", "recorded_trip_ms", "remote_recorded_trip_ms")
            document["record"] = {key: getattr(self.replay, key) for key in keys}
        return document

    def _having(self, names: Sequence[str]) -> tuple[Result, list[str]]:
        """A run that has these signals, which may be one of an earlier release's form, and its names for them."""
        graph, result = self.playback.plans[0].graph, self
        scheme, found = graph.flat.scheme, list[str]()
        try:
            for name in names:
                graph.wire(name)
        except InputError:
            scheme = scheme.in_form_for({("output", ""): list(names)}) if self._rerun else scheme
        if self._rerun and scheme is not graph.flat.scheme:
            found += scheme.warnings
            if (form := (*map(str, scheme.parts), str(scheme.path))) not in self._earlier:
                self._earlier[form] = self._rerun(scheme)
            result = self._earlier[form]
        today = scheme.source.translator(found.append) if scheme.source else str
        new_names = with_names(("output", ""), list(names), today)
        for warning in found:
            if warning not in self.warnings:
                self.warnings += (warning,)
                warn(warning, DeprecationWarning, stacklevel=3)
        return result, new_names

    def _element_reader(self, end: End) -> ElementReader:
        cause = self._causes[self._index(end)]
        return ElementReader(self.playback, self._index(end), cause.node.name if cause else None)

    def _signals(self) -> list[Signal]:
        return [each for node in self.playback.plans[0].graph.nodes.values() for each in node.outputs.values()]

    def _short_name(self, signal: Signal) -> str:
        return signal.stage if len(self.playback.plans[0].graph.nodes[signal.stage].outputs) == 1 else signal.name

    def _index(self, end: End) -> int:
        if end not in self.ends:
            raise InputError(f'this run has no "{end}" relay')
        return int(end == "remote")
