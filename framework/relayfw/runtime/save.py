"""A run as a record: its inputs, chosen signals and logic."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from relayfw.base.record import AnalogChannel, DigitalChannel, Record
from relayfw.base.waveforms import Terminal
from relayfw.graph.describe import wiring
from relayfw.graph.wires import Wire, whole
from relayfw.records.writing import terminal_record
from relayfw.runtime.playback import Playback


def run_record(playback: Playback, end: int, names: Sequence[str]) -> Record:
    """At the ADC's rate: VA to IC, the named signals, the trip, and every bool signal."""
    plan = playback.plans[end]
    graph, first = plan.graph, plan.warm_up_ticks
    flags = [whole(each) for node in graph.nodes.values() for each in node.outputs.values() if each.type.kind == "bool"]
    wires = {wiring(wire): wire for wire in (*map(graph.wire, names), *flags)}
    playback.record(each for wire in wires.values() for each in wire.signals)

    time_s = playback.time_s(np.arange(first, playback.ticks(end)))
    inputs = Terminal(time_s, playback.trace(graph.wire("terminal.vi"), end)[first:])
    record = terminal_record(inputs, graph.network.frequency_hz, graph.network.local_bus)
    trip = playback.trace(graph.outputs["trip"], end)[first:].reshape(len(time_s), -1).any(axis=1)
    analog, digital = list(record.analog), [DigitalChannel(name="TRIP", values=trip)]
    for name, wire in wires.items():
        columns = playback.trace(wire, end)[first:].reshape(len(time_s), -1).T
        for element, unit, values in zip(_element_names(name, wire), wire.units, columns, strict=True):
            if wire.type.kind == "bool":
                digital.append(DigitalChannel(name=element, values=values))
                continue
            parts = {".re": values.real, ".im": values.imag} if wire.type.kind == "complex" else {"": values * 1.0}
            analog += [
                AnalogChannel(name=element + suffix, unit=unit, phase="", values=each) for suffix, each in parts.items()
            ]
    return replace(record, analog=tuple(analog), digital=tuple(digital))


def _element_names(name: str, wire: Wire) -> Iterator[str]:
    distinct = len(set(wire.labels)) == len(wire.labels) and all(wire.labels)
    for k, label in enumerate(wire.labels):
        yield f"{name}[{label if distinct else k}]" if wire.type.shape else name
