"""Warnings of sampling or decimation without enough filtering ahead of it."""

import math
from functools import cache

from relayfw.graph.build import Graph
from relayfw.graph.flatten import CLOSED
from relayfw.graph.node import blamed_on

LEAST_REJECTION_DB = 20.0


def aliasing_warnings(graph: Graph) -> list[str]:
    """Checks the lowest frequency that a new rate folds onto the fundamental, which no later filter can remove."""
    fundamental_hz = graph.network.frequency_hz

    @cache
    def leakage(name: str, frequency_hz: float) -> float:
        """The gain from the terminal to a stage's output, relative to the fundamental's, along the worst path."""
        node = graph.nodes.get(name)
        if node is None:
            return 1.0
        # A phasor or a decision is no longer a waveform, and slower stages may sample it freely.
        waveforms = [each for wire in node.inputs.values() for each in wire.signals if each.type.kind == "float"]
        if node.reads_previous:
            waveforms = [each for each in waveforms if order[each.stage] < order[name]]
        with blamed_on(name, node.place):
            own = max(each.gain(frequency_hz) / max(each.gain(fundamental_hz), 1e-9) for each in node.copies)
            # A stage that removes the fundamental is judged by its plain gain.
            own = min(own, max(each.gain(frequency_hz) for each in node.copies)) if own > 1e3 else own
        return own * max((leakage(each.stage, frequency_hz) for each in waveforms), default=0.0)

    order = {name: position for position, name in enumerate(graph.nodes)}
    warnings = []
    for name, node in graph.nodes.items():
        slowed = any((each.rate_hz or 0) > node.rate_hz for wire in node.inputs.values() for each in wire.signals)
        alias_hz = abs(node.rate_hz - fundamental_hz)
        # Going through the stages in order keeps the recursion one level deep.
        gain = [leakage(each, alias_hz) for each in graph.nodes][order[name]] if slowed and name != CLOSED else 0.0
        if gain > 0 and (rejection_db := 20 * math.log10(1 / gain)) < LEAST_REJECTION_DB:
            warnings.append(
                f'{node.place}: stage "{name}": at {node.rate_hz:g} Hz, {alias_hz:g} Hz aliases onto the '
                f"fundamental and is only {rejection_db:.0f} dB down; put a low-pass filter ahead of it"
            )
    return warnings
