"""The report of one run: what the relay decided, and everything that led to it."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from relayfw.base.errors import RelayError
from relayfw.base.waveforms import CHANNELS, Terminal
from relayfw.graph.boxes import Boxes
from relayfw.graph.build import End
from relayfw.graph.wires import Wire
from relayfw.report.diagram import diagram
from relayfw.report.layout import TooLargeError
from relayfw.report.network_section import add_network
from relayfw.report.page import Card, Page
from relayfw.report.pictures import Gallery
from relayfw.report.probing import probed_stages
from relayfw.report.scheme_tables import add_budget, add_settings
from relayfw.report.signal_plots import (
    MOST_SPANS,
    any_element_row,
    logic_rows,
    points_for_each,
    signal_figure,
    signal_name,
)
from relayfw.report.thinning import true_spans
from relayfw.report.timelines import QUIET_COLOUR, Figure, LogicRow, Mark, Timeline, titled
from relayfw.runtime.decide import Decision
from relayfw.runtime.elements import HEADINGS, ElementReader
from relayfw.runtime.relay import Relay
from relayfw.runtime.result import BREAKER_HEADINGS, Result
from relayfw.runtime.sampler import closed_poles

WAVEFORM_POINTS = 12_000
_MOST_LOGIC_ROWS = 48
_FOCUS_CYCLES = (-2, 4)


@dataclass
class _End:
    """One end of the line. It has a decision only if a relay ran there."""

    name: End
    bus: str
    terminal: Terminal
    decision: Decision | None
    recorded_trip_ms: float | None
    recorded_trip_channel: str | None
    element_rows: list[LogicRow] = field(default_factory=list)
    signal_rows: list[LogicRow] = field(default_factory=list)

    @property
    def title(self) -> str:
        return f"{self.name.capitalize()} end, {self.bus}"

    @property
    def trip_ms(self) -> float | None:
        return self.decision.trip_ms if self.decision else None


def write_run_report(path: str | Path, relay: Relay, result: Result, event: str) -> Path:
    """Write one offline HTML file. `event` says in a line what the relay was run on."""
    ends, plan = _ends(relay, result), result.playback.plans[0]
    relays = [each for each in ends if each.decision]
    timeline = _timeline(result, ends)
    gallery = Gallery(timeline.focus)
    signals, shows, picked_up = _probe(relay, result, ends, timeline, gallery)

    network = relay.network
    page = Page(f"{relay.scheme.name} on {network.name}", event)
    page.cards([*(_decision_card(result, each) for each in relays), *_fact_cards(relay, result, ends)])
    page.warnings([*result.warnings, *gallery.problems])

    _add_elements(page, result, relays)
    if result.breakers:
        page.heading("Breakers")
        page.table(BREAKER_HEADINGS, result.breaker_rows())

    def add_diagram(opened: Collection[str]) -> None:
        try:
            page.markup(diagram(plan, Boxes(plan.graph, opened), result.tripped_by, picked_up, shows))
        except TooLargeError:
            page.text("The graph is too large to draw. The table of stages gives its wiring.", "quiet")

    with page.beside():
        with page.block():
            page.heading("Waveforms")
            _add_waveforms(page, ends, timeline)
            page.heading("Logic")
            for index, end in enumerate(relays):
                _add_logic(page, result, end, index, timeline)
        with page.block():
            page.heading("Graph")
            add_diagram(())
    if parts := [name for name in plan.graph.flat.scopes if name]:
        with page.folded("The graph with its parts opened"):
            add_diagram(parts)
    if pictures := gallery.figures([each.trip_ms for each in relays]):
        page.heading("Characteristics")
        with page.columns():
            for figure in pictures:
                page.figure(figure)
    page.heading("Signals")
    page.picker(
        "Any stage's output (or click the stage in the graph)", signals, link="time", first=shows[_first_shown(result)]
    )
    _add_network(page, relay, result)
    add_budget(page, relay.target.name, result.budget)
    add_settings(page, plan)
    return page.write(path)


def _ends(relay: Relay, result: Result) -> list[_End]:
    network, waveforms, replay = relay.network, result.waveforms, result.replay
    real = (replay.recorded_trip_ms, replay.recorded_trip_channel) if replay else (None, None)
    ends = [_End("local", network.local_bus, waveforms.local, result.local, *real)]
    if waveforms.remote:
        real = (replay.remote_recorded_trip_ms, replay.remote_recorded_trip_channel) if replay else (None, None)
        ends.append(_End("remote", network.remote_bus, waveforms.remote, result.remote, *real))
    return ends


def _timeline(result: Result, ends: Sequence[_End]) -> Timeline:
    marks: list[list[Mark]] = []
    for end in ends:
        marks.append([] if end.trip_ms is None else [Mark(end.trip_ms, f"trip {end.trip_ms:.2f} ms")])
        if end.recorded_trip_ms is not None:
            words = f"recorded relay {end.recorded_trip_ms:.2f} ms"
            marks[-1].append(Mark(end.recorded_trip_ms, words, QUIET_COLOUR, "dash"))
    cycle_ms = 1e3 / result.waveforms.frequency_hz
    instants: list[float] = []
    for time_ms in sorted([0.0, *(mark.time_ms for each in marks for mark in each)]):
        if not instants or time_ms > instants[-1] + (_FOCUS_CYCLES[1] - 1) * cycle_ms:
            instants.append(time_ms)
    focus = [(each + _FOCUS_CYCLES[0] * cycle_ms, each + _FOCUS_CYCLES[1] * cycle_ms) for each in instants]
    first_ms = 1e3 * min(float(each.terminal.time_s[0]) for each in ends)
    if not result.waveforms.recorded:
        # A simulation's pre-fault may be long, for a relay that is slow to settle, but it is all alike.
        first_ms = max(first_ms, -cycle_ms)
    last_ms = 1e3 * max(float(each.terminal.time_s[-1]) for each in ends)
    origin = "the trigger" if result.waveforms.recorded else "inception"
    views = {"Whole event": (first_ms, last_ms)}
    if trips_ms := [mark.time_ms for each in marks for mark in each]:
        near = (max(first_ms, min(trips_ms) - 2 * cycle_ms), min(last_ms, max(trips_ms) + 4 * cycle_ms))
        if last_ms - first_ms > 2 * (near[1] - near[0]) > 0:
            views = {"Around the trip": near, **views}
    return Timeline(views, f"Time from {origin} (ms)", focus, marks)


def _probe(
    relay: Relay, result: Result, ends: Sequence[_End], timeline: Timeline, gallery: Gallery
) -> tuple[dict[str, Figure], dict[str, str], set[str]]:
    """One pass over the stages. Gives the picker's figures, each stage's entry in it, and the stages that picked up."""
    plans = result.playback.plans
    every_signal = [each for node in plans[0].graph.nodes.values() for each in node.outputs.values()]
    most_points = points_for_each(every_signal, len(plans))
    figures: dict[str, Figure] = {}
    shows: dict[str, str] = {}
    picked_up = set()
    for stage in probed_stages(result.playback, relay.program(recorded=result.waveforms.recorded)):
        gallery.add(stage)
        for signal in stage.node.outputs.values():
            entry = signal_name(signal) + (" (remote)" if stage.end else "")
            figures[entry] = signal_figure(stage, signal, timeline, most_points)
            shows.setdefault(stage.name, entry)
            if signal.type.kind == "bool" and stage.name not in plans[0].graph.flat.helpers:
                rows = logic_rows(stage, signal, merged=True)
                ends[stage.end].element_rows += rows
                ends[stage.end].signal_rows.append(any_element_row(stage, signal))
                if not stage.end and any((row.spans_ms[:, 0] > stage.time_ms[:1]).any() for row in rows):
                    picked_up.add(stage.name)
    return figures, shows, picked_up


def _first_shown(result: Result) -> str:
    """The stage that gave the deciding stage its numbers, or else the ADC."""
    plan = result.playback.plans[0]
    pending = [result.tripped_by] if result.tripped_by else []
    for name in pending:
        read = [each for wire in plan.graph.nodes[name].inputs.values() for each in wire.signals]
        for signal in (each for each in read if each.stage in plan.graph.nodes and each.stage not in pending):
            if signal.type.kind != "bool":
                return signal.stage
            pending.append(signal.stage)
    return plan.adcs[0].node.name


def _decision_card(result: Result, end: _End) -> Card:
    decision = end.decision
    assert decision is not None
    if not decision.trip:
        return Card(
            end.title,
            "No trip",
            [f"up to {1e3 * end.terminal.time_s[-1]:.1f} ms", *result.why_no_trip(end.name)],
            "good",
        )
    try:
        reason = result.reason(end.name)
    except RelayError as error:
        reason = f"no reason is known, because explain failed in {error.cause}"
    facts = [
        f"Phases {decision.phases}" if decision.phases else "",
        f"Poles {decision.poles}" if decision.poles else "",
        f"Distance {decision.distance_km:.1f} km" if decision.distance_km is not None else "",
    ]
    element = next((each.name for each in result.elements(end.name) if each.tripped), None)
    element = None if element == decision.tripped_by else element
    details = [
        f"By {element} ({decision.tripped_by}, {reason})" if element else f"By {decision.tripped_by}: {reason}",
        " · ".join(filter(None, facts)),
    ]
    return Card(end.title, f"Trip at {decision.trip_ms:.2f} ms", details, "bad")


def _fact_cards(relay: Relay, result: Result, ends: Sequence[_End]) -> list[Card]:
    cards = []
    for end in ends:
        if end.recorded_trip_ms is not None:
            details = [f"Channel {end.recorded_trip_channel}"]
            if end.trip_ms is not None:
                lead_ms = end.recorded_trip_ms - end.trip_ms
                details.append(f"The scheme was {abs(lead_ms):.2f} ms {'sooner' if lead_ms >= 0 else 'later'}")
            cards.append(Card(f"Recorded relay, {end.name} end", f"Trip at {end.recorded_trip_ms:.2f} ms", details))
    network = relay.network
    line = f"{network.local_bus} to {network.remote_bus}"
    rating = f"{network.voltage_kv:g} kV, {network.frequency_hz:g} Hz"
    cards.append(
        Card(f"Line {network.protected}", f"{network.lines[network.protected].length_km:.4g} km", [line, rating])
    )
    if budget := result.budget:
        cycles = f"{budget.cycles_worst:,} of {budget.cycles_available:,} cycles at worst"
        cards.append(
            Card(
                f"Estimated load on {budget.target}",
                f"{budget.load:.1%}",
                [cycles, f"{budget.ram_bytes:,} bytes of RAM"],
            )
        )
    return cards


def _add_elements(page: Page, result: Result, relays: Sequence[_End]) -> None:
    if not result.elements():
        return
    page.heading("Elements")
    with page.columns():
        for end in relays:
            with page.block():
                elements = result.elements(end.name)
                if active := [each.cells() for each in elements if each.picked_up_ms is not None]:
                    page.table([end.title, *HEADINGS[1:]], active)
                if idle := [each.name for each in elements if each.picked_up_ms is None]:
                    page.text(f"Not picked up at the {end.name} end: {', '.join(idle)}.", "quiet")


def _add_network(page: Page, relay: Relay, result: Result) -> None:
    if case := result.simulated:
        faults = [*([case.fault] if case.fault else []), *(each.fault for each in case.events.faults)]
        add_network(page, case.network, "from before any event", faults)
    else:
        add_network(page, relay.network, "worked out from the network's file and not from the waveforms")


def _add_waveforms(page: Page, ends: Sequence[_End], timeline: Timeline) -> None:
    if len(timeline.views_ms) > 1:
        page.zoom_buttons("time", timeline.views_ms)
    for index, end in enumerate(ends):
        time_ms = 1e3 * end.terminal.time_s
        traces = [
            timeline.trace(name, time_ms, values / 1e3, WAVEFORM_POINTS)
            for name, values in zip(CHANNELS, end.terminal.vi.T, strict=True)
        ]
        page.figure(
            titled(timeline.panels(index, [("kV", traces[:3]), ("kA", traces[3:])], 125), end.title), link="time"
        )
    note = (
        "Primary values; current is positive into the line. Drag to zoom every time axis, and double-click to go back."
    )
    if (longest := max(len(each.terminal.time_s) for each in ends)) > WAVEFORM_POINTS:
        note += f" The {longest:,} samples are thinned: each short stretch keeps its highest and its lowest."
    page.text(note, "quiet")


def _add_logic(page: Page, result: Result, end: _End, index: int, timeline: Timeline) -> None:
    playback, time_ms = result.playback, result.time_ms(end.name)
    plan = playback.plans[index]

    def bar(name: str, wire: Wire, *, is_trip: bool = False) -> LogicRow:
        flags = playback.trace(wire, index)[plan.warm_up_ticks :].reshape(len(time_ms), -1).any(axis=1)
        return LogicRow(name, true_spans(flags, time_ms, MOST_SPANS), is_trip)

    closed = closed_poles(result.waveforms, end.name, 1e-3 * time_ms)
    named = [
        bar("TRIP", plan.graph.outputs["trip"], is_trip=True),
        *([bar("CLOSE", plan.graph.outputs["close"])] if "close" in plan.graph.outputs else []),
        *(
            LogicRow(f"Pole {pole} open", true_spans(~flags, time_ms, MOST_SPANS), False)
            for pole, flags in zip("ABC", closed.T, strict=True)
            if not flags.all()
        ),
    ]
    elements = [bar(*each) for each in ElementReader(playback, index, None).wires().items()]
    active = [row for row in end.element_rows if len(row.spans_ms)]
    rows = active if len(active) <= _MOST_LOGIC_ROWS else [row for row in end.signal_rows if len(row.spans_ms)]
    if plan.graph.elements:
        page.figure(
            titled(timeline.logic(index, [*named, *elements[:_MOST_LOGIC_ROWS]]), f"{end.title}: elements"), link="time"
        )
    page.figure(titled(timeline.logic(index, [*named, *rows[:_MOST_LOGIC_ROWS]]), end.title), link="time")
    if len(rows) > _MOST_LOGIC_ROWS:
        page.text(f"{len(rows) - _MOST_LOGIC_ROWS} more signals were true at some time; see Signals.", "quiet")
    if idle := [row.name.removesuffix(" (any)") for row in end.signal_rows if not len(row.spans_ms)]:
        page.text(f"Never true: {', '.join(idle)}.", "quiet")
    with page.folded("Sequence of events"):
        first_spans = sorted(((*row.spans_ms[0], row.name) for row in active), key=lambda each: each[0])
        # A slow stage's first and last samples come a little inside the run's.
        slack_ms = 1e3 * (plan.hyperperiod - 0.5) / playback.rate_hz
        page.table(
            [">First true (ms)", ">Until (ms)", "Signal"],
            [
                [
                    f"{start:.3f}" if start > time_ms[0] + slack_ms else "start",
                    f"{stop:.3f}" if stop < time_ms[-1] - slack_ms else "end",
                    name,
                ]
                for start, stop, name in first_spans
            ],
        )
