"""What each stage of a run saw and gave, had in batches so that a long record does not fill the memory."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from relayfw.base.arrays import Floats
from relayfw.extension.drawing import View
from relayfw.graph.node import Node
from relayfw.graph.wires import Signal, whole
from relayfw.kernel.ir import DTYPES
from relayfw.runtime.playback import Playback
from relayfw.runtime.target import Program

MOST_TRACE_BYTES = 200_000_000


@dataclass(frozen=True)
class Probed:
    """One stage at one end, with a row for each time that it ran after the warm-up."""

    playback: Playback
    end: int
    name: str

    @property
    def node(self) -> Node:
        return self.playback.plans[self.end].graph.nodes[self.name]

    @cached_property
    def time_ms(self) -> Floats:
        return np.asarray(1e3 * self.playback.time_s(self._ticks))

    @cached_property
    def outputs(self) -> dict[str, Any]:
        signals = self.node.outputs.items()
        return {port: self.playback.trace(whole(each), self.end)[self._ticks] for port, each in signals}

    def view(self, lane: int) -> View:
        """A stage that is repeated sees only its own lane, as its `step` does. It may change what it is given."""
        node = self.node

        def own(values: Any, is_split: bool) -> Any:
            return (values.reshape(len(values), -1)[:, lane] if is_split else values).copy()

        inputs = {port: own(values, node.is_split(port)) for port, values in self._inputs.items()}
        outputs = {port: own(values, bool(node.lanes)) for port, values in self.outputs.items()}
        labels = {
            port: each.labels[lane : lane + 1] if node.is_split(port) else each.labels
            for port, each in node.inputs.items()
        }
        labels |= {
            port: each.labels[lane : lane + 1] if node.lanes else each.labels for port, each in node.outputs.items()
        }
        return View(self.name, self.time_ms.copy(), inputs, outputs, labels)

    @cached_property
    def _ticks(self) -> Any:
        plan = self.playback.plans[self.end]
        slot = plan.slots[self.name]
        first = plan.warm_up_ticks + (slot.phase - plan.warm_up_ticks) % slot.period
        return np.arange(first, self.playback.ticks(self.end), slot.period)

    @cached_property
    def _inputs(self) -> dict[str, Any]:
        node, playback = self.node, self.playback
        sender = 1 - self.end if node.domain == "channel" else self.end
        ticks = (self._ticks - node.reads_previous).clip(0)
        inputs: dict[str, Any] = {}
        for port, wire in node.inputs.items():
            inputs[port] = np.zeros((len(ticks), *wire.type.shape), DTYPES[wire.type.kind])
            if node.is_clock(port):
                inputs[port] = self.time_ms
            elif sender < len(playback.plans):
                sent = ticks < playback.ticks(sender)
                inputs[port][sent] = playback.trace(wire, sender)[ticks[sent]]
        return inputs


def probed_stages(playback: Playback, program: Program) -> Iterator[Probed]:
    """Every stage at every end. A playback keeps all that it records, so each batch of a long run gets a new one."""
    batches = _batches(playback)
    for names, signals in batches:
        source = Playback(playback.plans, program, playback.waveforms) if len(batches) > 1 else playback
        source.record(signals.values())
        yield from (Probed(source, end, name) for name in names for end in range(len(source.plans)))


def _batches(playback: Playback) -> list[tuple[list[str], dict[str, Signal]]]:
    ticks = sum(playback.ticks(end) for end in range(len(playback.plans)))
    batches: list[tuple[list[str], dict[str, Signal]]] = []
    for name, node in playback.plans[0].graph.nodes.items():
        read = (each for wire in node.inputs.values() for each in wire.signals)
        needed = {each.name: each for each in (*read, *node.outputs.values())}
        together = (needed | batches[-1][1]).values() if batches else ()
        tick_bytes = sum(each.type.size * np.dtype(DTYPES[each.type.kind]).itemsize for each in together)
        if not batches or ticks * tick_bytes > MOST_TRACE_BYTES:
            batches.append(([], {}))
        batches[-1][0].append(name)
        batches[-1][1].update(needed)
    return batches
