"""A scheme set for one line and checked against one target, ready for any number of events."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from relayfw.errors import InputError, unknown
from relayfw.graph.aliasing import aliasing_warnings
from relayfw.graph.build import TERMINAL_PORTS, build_graph
from relayfw.graph.flatten import TERMINAL
from relayfw.graph.schedule import Plan, schedule
from relayfw.graph.scheme import Scheme, load_scheme
from relayfw.grid.emt import simulate
from relayfw.grid.fault import Fault
from relayfw.grid.network import Network, read_network
from relayfw.library import find
from relayfw.records.reading import read_record
from relayfw.records.record import Record
from relayfw.records.replay import Replay, replay_waveforms
from relayfw.registry import registry
from relayfw.result import Result
from relayfw.runtime.decide import decision_signals
from relayfw.runtime.playback import Playback
from relayfw.target import BudgetError, Program, Target
from relayfw.waveforms import CHANNELS, Waveforms


def load_network(network: str | Path) -> Network:
    """Read a network, given by path or by shipped name."""
    return read_network(find("network", network))


def default_network(scheme: Scheme) -> Network:
    if scheme.network is None:
        raise InputError('the scheme names no network; give --network, or network = "..." under [scheme]', scheme.place)
    entry = scheme.network
    return read_network(find("network", entry.value, named_in=entry.file, place=entry.place))


class Relay:
    """Making one checks the scheme. It raises InputError for a mistake, and BudgetError if the scheme does not fit."""

    def __init__(
        self,
        scheme: Scheme | str | Path,
        network: Network | str | Path | None = None,
        target: Target | str = "sim",
        *,
        settings: Mapping[str, Any] | None = None,
        protect: str | None = None,
    ) -> None:
        self.scheme = (scheme if isinstance(scheme, Scheme) else load_scheme(scheme)).with_settings(settings or {})
        self._on_own_network = network is None
        if not isinstance(network, Network):
            network = default_network(self.scheme) if network is None else load_network(network)
        self.network = network if protect is None else network.protecting(protect)
        self.target: Target = target if isinstance(target, Target) else registry().targets.find(target)
        for name, options in self.scheme.target_options.items():
            if name not in registry().targets and name != self.target.name:
                place = next((each.place for each in options.values()), self.scheme.place)
                raise InputError(unknown("target", name, registry().targets), place)
        self._plans = {False: self._make_plans(recorded=False)}
        self._programs: dict[bool, Program] = {}
        self.plan = self._plans[False][0]
        self.default_fault()
        self.target.check(self.plan)
        self.budget = self.target.budget(self.plan)
        self.warnings = (
            *self.plan.graph.warnings,
            *aliasing_warnings(self.plan.graph),
            *(self.budget.warnings if self.budget else ()),
        )
        if self.budget and not self.budget.fits:
            cause = f"{self.scheme.name} does not fit {self.target.name}: {'; '.join(self.budget.overruns)}"
            raise BudgetError(cause, self.budget)

    @property
    def channels_needed(self) -> list[str]:
        """Which of VA to IC the scheme reads."""
        taps = [tap for node in self.plan.graph.nodes.values() for wire in node.inputs.values() for tap in wire.taps]
        read = {
            CHANNELS[TERMINAL_PORTS[tap[0].port]][tap[1]]
            for tap in taps
            if isinstance(tap, tuple) and tap[0].stage == TERMINAL
        }
        return [name for name in CHANNELS if name in read]

    def default_fault(self, **changes: Any) -> Fault:
        """The scheme's default fault, with any of `type`, `on`, `at`, `rf` and `angle` changed."""
        fault = Fault()
        for name, entry in self.scheme.fault.items():
            try:
                changed = replace(fault, **{name: entry.value})
                changed.line(self.network)
                fault = changed
            except InputError as error:
                # A place in the scheme's own network means nothing in another, where the protected line serves.
                if name != "on" or self._on_own_network:
                    raise InputError(error.cause, entry.place) from None
        return replace(fault, **{name: value for name, value in changes.items() if value is not None})

    def simulate(self, fault: Fault | None = None, *, duration_ms: float | None = None) -> Result:
        """Simulate a fault, by default the scheme's own, and run the relay on it."""
        fault = fault or self.default_fault()
        return self.run(simulate(self.network, fault, duration_ms=duration_ms, rate_hz=self.plan.graph.adc_rate_hz))

    def replay(
        self,
        record: Record | str | Path,
        remote_record: Record | str | Path | None = None,
        *,
        channels: str | None = None,
        remote_channels: str | None = None,
        remote_offset_ms: float = 0.0,
        encoding: str | None = None,
    ) -> Result:
        """Run the relay on a record. A single-ended scheme ignores the remote one."""

        def read(source: Record | str | Path) -> Record:
            return source if isinstance(source, Record) else read_record(Path(source), encoding=encoding)

        replay = replay_waveforms(
            read(record),
            read(remote_record) if remote_record is not None and self.plan.two_ended else None,
            frequency_hz=self.network.frequency_hz,
            voltage_kv=self.network.voltage_kv,
            needed=self.channels_needed,
            channels=channels,
            remote_channels=remote_channels,
            remote_offset_ms=remote_offset_ms,
            adc_rate_hz=self.plan.graph.adc_rate_hz,
        )
        return self._run(replay.waveforms, replay)

    def run(self, waveforms: Waveforms) -> Result:
        """Run the relay on waveforms from anywhere."""
        return self._run(waveforms, None)

    def _run(self, waveforms: Waveforms, replay: Replay | None) -> Result:
        recorded = waveforms.recorded
        if recorded not in self._plans:
            self._plans[recorded] = self._make_plans(recorded=recorded)
        if recorded not in self._programs:
            self._programs[recorded] = self.target.load(self._plans[recorded])
        program = self._programs[recorded]
        playback = Playback(self._plans[recorded], program, waveforms)
        playback.record(decision_signals(self._plans[recorded][0]))
        warnings = [*self.warnings, *waveforms.warnings, *program.warnings]
        if self.plan.two_ended and waveforms.remote is None:
            warnings.append("the scheme is two-ended but there is no remote record, so its channel is down")
        return Result(playback, self.budget, warnings, replay)

    def _make_plans(self, *, recorded: bool) -> list[Plan]:
        options: dict[str, Any] = {"recorded": recorded, "most_adc_bits": self.target.adc_bits}
        local = schedule(build_graph(self.scheme, self.network, **options))
        if not local.two_ended:
            return [local]
        remote = schedule(build_graph(self.scheme, self.network, end="remote", **options))
        for name, slot in local.slots.items():
            ours, theirs = (
                (
                    [wire.type for wire in node.inputs.values()],
                    [(each.type, each.rate_hz) for each in node.outputs.values()],
                )
                for node in (slot.node, remote.slots[name].node)
            )
            if ours != theirs:
                raise InputError(f'stage "{name}" needs the same rate and sizes at both ends', slot.node.place)
        return [local, remote]
