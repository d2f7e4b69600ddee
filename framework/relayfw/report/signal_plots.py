"""The plot that every output of every stage gets, and the rows of the logic traces."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from relayfw.base.arrays import Floats
from relayfw.graph.describe import wiring
from relayfw.graph.wires import Signal, whole
from relayfw.report.probing import Probed
from relayfw.report.thinning import true_spans
from relayfw.report.timelines import Figure, LogicRow, Timeline, titled
from relayfw.report.wording import rate_text

MOST_ELEMENTS = 24
MOST_SPANS = 200
_MOST_PANELS = 6
_POINTS_IN_ALL = 400_000
_POINTS_IN_A_TRACE = (100, 6000)


def points_for_each(signals: list[Signal], ends: int) -> int:
    """The traces share one allowance, so that neither a long record nor a large scheme makes a large file."""
    traces_each = {"bool": 0, "int": 1, "float": 1, "complex": 2}
    traces = ends * sum(min(each.type.size, MOST_ELEMENTS) * traces_each[each.type.kind] for each in signals)
    return int(np.clip(_POINTS_IN_ALL // max(traces, 1), *_POINTS_IN_A_TRACE))


def signal_name(signal: Signal) -> str:
    return wiring(whole(signal))


def logic_rows(stage: Probed, signal: Signal, *, merged: bool = False) -> list[LogicRow]:
    """A row for each element, or one for them all if they are many. With `merged`, equal elements share a row."""
    if signal.type.size > MOST_ELEMENTS or not signal.type.shape:
        return [any_element_row(stage, signal)]
    alike: dict[bytes | str, tuple[list[str], Floats]] = {}
    for label, flags in zip(_labels(signal), _columns(stage, signal), strict=True):
        spans_ms = true_spans(flags, stage.time_ms, MOST_SPANS)
        alike.setdefault(spans_ms.tobytes() if merged else label, ([], spans_ms))[0].append(label)
    return [
        LogicRow(
            f"{signal_name(signal)} {'(all)' if len(labels) == signal.type.size > 1 else ' '.join(labels)}", spans_ms
        )
        for labels, spans_ms in alike.values()
    ]


def any_element_row(stage: Probed, signal: Signal) -> LogicRow:
    name = signal_name(signal) + (" (any)" if signal.type.shape else "")
    return LogicRow(name, true_spans(_columns(stage, signal).any(axis=0), stage.time_ms, MOST_SPANS))


def signal_figure(stage: Probed, signal: Signal, timeline: Timeline, most_points: int) -> Figure:
    node = stage.node
    title = f"{signal_name(signal)}: {node.kind}, {signal.type}, {rate_text(node.rate_hz)}"
    if node.domain == "analog":
        title += ", shown at the ADC's instants"
    if signal.type.kind == "bool":
        return titled(timeline.logic(stage.end, logic_rows(stage, signal)), title)
    plan = stage.playback.plans[stage.end]
    stepped = signal.type.kind == "int" or plan.slots[stage.name].period > 1
    panels = defaultdict(list)
    elements = zip(_labels(signal), signal.units, _columns(stage, signal)[:MOST_ELEMENTS], strict=False)
    for label, unit, values in elements:
        for axis, part in _parts(values, unit, stage.time_ms, plan.graph.network.frequency_hz):
            panels[axis].append(timeline.trace(label, stage.time_ms, part, most_points, stepped=stepped))
    shown = list(panels.items())
    if len(shown) > _MOST_PANELS:
        shown = [("Mixed units", [trace for traces in panels.values() for trace in traces])]
    if signal.type.size > MOST_ELEMENTS:
        title += f"; the first {MOST_ELEMENTS} elements"
    return titled(timeline.panels(stage.end, shown, max(150, 300 // len(shown))), title)


def _columns(stage: Probed, signal: Signal) -> Any:
    return stage.outputs[signal.port].reshape(len(stage.time_ms), signal.type.size).T


def _labels(signal: Signal) -> list[str]:
    if not signal.type.shape:
        return [signal.labels[0] or signal.port]
    distinct = all(signal.labels) and len(set(signal.labels)) == len(signal.labels)
    return list(signal.labels) if distinct else [f"[{k}]{label}" for k, label in enumerate(signal.labels)]


def _parts(values: Any, unit: str, time_ms: Floats, frequency_hz: float) -> Iterator[tuple[str, Floats]]:
    """A phasor turns at the system frequency, which is taken out of its angle. Other complex values do not."""
    if not np.iscomplexobj(values):
        yield unit, values.astype(float)
    elif unit in ("V", "A"):
        yield f"Magnitude ({unit})", np.abs(values)
        with np.errstate(invalid="ignore"):
            yield f"Angle of {unit} (°)", np.angle(values * np.exp(-2e-3j * np.pi * frequency_hz * time_ms), deg=True)
    else:
        in_unit = f" ({unit})" if unit else ""
        yield f"Real{in_unit}", values.real
        yield f"Imaginary{in_unit}", values.imag
