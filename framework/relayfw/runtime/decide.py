"""Reading a relay's decision, and who made it, from its signals."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from relayfw.extension.stage import Stage
from relayfw.graph.language.equation import Equation
from relayfw.graph.node import Node, blamed_on
from relayfw.graph.schedule import Plan
from relayfw.graph.wires import Signal, Tap
from relayfw.runtime.commands import Commands
from relayfw.runtime.playback import Playback


@dataclass(frozen=True)
class Decision:
    """What one relay did. Everything but `trip` is None unless it tripped and its scheme gives that output."""

    trip: bool
    trip_ms: float | None = None
    tripped_by: str | None = None
    phases: str | None = None
    poles: str | None = None
    distance_km: float | None = None


@dataclass(frozen=True)
class Cause:
    node: Node
    lane: int
    tick: int
    element: int = 0

    @property
    def stage(self) -> Stage:
        stage = self.node.copies[self.lane]
        return stage.of_element(self.element) if isinstance(stage, Equation) else stage


def decision_signals(plan: Plan) -> list[Signal]:
    """The signals that `decide` and the warning of clipping read, so that one run can record them all."""
    signals = [each for wire in plan.graph.outputs.values() for each in wire.signals]
    signals += (each for slot in plan.adcs for each in slot.node.outputs.values())
    pending, seen = list(plan.graph.outputs["trip"].signals), set()
    while pending:
        node = plan.graph.nodes[pending.pop().stage]
        if node.name not in seen and _passes_decisions(node):
            seen.add(node.name)
            inputs = [each for wire in node.inputs.values() for each in wire.signals]
            signals += inputs
            pending += inputs
    return signals


def decide(playback: Playback, end: int) -> tuple[Decision, Cause | None]:
    plan = playback.plans[end]
    outputs, ticks = plan.graph.outputs, playback.ticks(end)
    commands = _commands(playback, end)
    tripping = commands.trip
    if not tripping.any():
        return Decision(trip=False), None
    tick = int(tripping.argmax())
    report_tick = min(tick + round(plan.graph.report_after_ms * 1e-3 * playback.rate_hz), ticks - 1)
    phases = poles = distance_km = None
    if "phases" in outputs:
        phases = _letters(playback.value(outputs["phases"], end, report_tick))
    if "poles" in outputs:
        # Every pole that is told to open at any time counts, so a single-pole trip can grow but never shrink.
        poles = _letters(commands.opening.any(axis=0))
    if "distance_km" in outputs:
        distance = float(playback.value(outputs["distance_km"], end, report_tick))
        distance_km = distance if np.isfinite(distance) else None
    first = int(np.argmax(playback.value(outputs["trip"], end, tick)))
    cause = _follow(playback, end, tick, outputs["trip"].taps[first])
    trip_ms = 1e3 * max(playback.time_s(tick), playback.earliest_s)
    return Decision(True, trip_ms, cause.node.name, phases, poles, distance_km), cause


def pole_commands(playback: Playback, end: int) -> dict[str, float]:
    """When each pole is first told to open, in ms."""
    poles = zip("ABC", _commands(playback, end).opening.T, strict=True)
    return {pole: 1e3 * playback.time_s(int(ticks.argmax())) for pole, ticks in poles if ticks.any()}


def _commands(playback: Playback, end: int) -> Commands:
    return Commands(playback.plans[end], lambda wire: playback.trace(wire, end))


def explain(playback: Playback, end: int, cause: Cause) -> str:
    """The deciding stage's own words, or else the first line of its description."""
    node = cause.node
    with blamed_on(node.name, node.place):
        words = "" if node.reads_previous else cause.stage.explain(_inputs(playback, end, cause))
    label = next(iter(node.outputs.values())).labels[cause.lane] if node.lanes else ""
    words = words or (type(node.stage).__doc__ or node.kind).strip().partition("\n")[0].rstrip(".")
    return f"{label}: {words}" if label else words


def _passes_decisions(node: Node) -> bool:
    return type(node.stage).decided_by is not Stage.decided_by and not node.reads_previous


def _follow(playback: Playback, end: int, tick: int, tap: Tap | float) -> Cause:
    assert isinstance(tap, tuple)
    nodes = playback.plans[end].graph.nodes
    node, slot = nodes[tap[0].stage], playback.plans[end].slots[tap[0].stage]
    # A staggered stage's inputs may have moved on since it last ran.
    tick = max(tick - (tick - slot.phase) % slot.period, 0)
    cause = Cause(node, tap[1] if node.lanes else 0, tick, tap[1])
    if not _passes_decisions(node):
        return cause
    with blamed_on(node.name, node.place):
        passed = cause.stage.decided_by(_inputs(playback, end, cause))
        source = node.inputs[passed[0]].taps[cause.lane if node.is_split(passed[0]) else passed[1]] if passed else None
    return _follow(playback, end, tick, source) if isinstance(source, tuple) else cause


def _inputs(playback: Playback, end: int, cause: Cause) -> dict[str, Any]:
    values = {port: playback.value(wire, end, cause.tick) for port, wire in cause.node.inputs.items()}
    return {port: value[cause.lane] if cause.node.is_split(port) else value for port, value in values.items()}


def _letters(flags: Any) -> str | None:
    return "".join(letter for letter, flag in zip("ABC", np.broadcast_to(flags, 3), strict=True) if flag) or None
