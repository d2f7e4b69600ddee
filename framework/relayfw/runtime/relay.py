"""A scheme set for one line and checked against one target, ready for any number of events."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from relayfw.base.errors import InputError, unknown
from relayfw.base.record import Record
from relayfw.base.textfile import refuse_overwriting
from relayfw.base.waveforms import Waveforms
from relayfw.extension.registry import registry
from relayfw.extension.shipped_files import find
from relayfw.graph.aliasing import aliasing_warnings
from relayfw.graph.build import build_graph
from relayfw.graph.demand import channels_needed
from relayfw.graph.schedule import Plan, schedule
from relayfw.graph.scheme import Scheme, SchemeLike, load_scheme
from relayfw.graph.wires import Signal
from relayfw.grid.emt import simulate
from relayfw.grid.events import LONGEST_MS, Events
from relayfw.grid.fault import Fault
from relayfw.grid.network import Network
from relayfw.grid.network_file import read_network
from relayfw.grid.quantities import line_data
from relayfw.grid.simulation import Simulation
from relayfw.grid.timebase import OTHER_PREFAULT_CYCLES, PERIODIC_PREFAULT_CYCLES, default_duration_ms, steps_per_cycle
from relayfw.grid.vary import Loading
from relayfw.records.comtrade_files import record_files
from relayfw.records.reading import read_record
from relayfw.records.replay import Replay, replay_waveforms
from relayfw.runtime.closed_loop import run_with_breakers
from relayfw.runtime.decide import decision_signals
from relayfw.runtime.playback import Playback
from relayfw.runtime.result import Result, Simulated
from relayfw.runtime.sampler import warm_up_s
from relayfw.runtime.stepped_grid import RepeatedSolver, SteppedSimulation
from relayfw.runtime.target import BudgetError, Program, Target


def load_network(network: str | Path) -> Network:
    """Read a network, given by path or by shipped name."""
    return read_network(find("network", network))


def default_network_file(scheme: Scheme) -> Path:
    if scheme.network is None:
        raise InputError('the scheme names no network; give --network, or network = "..." under [scheme]', scheme.place)
    entry = scheme.network
    return find("network", entry.value, named_in=entry.file, place=entry.place)


def _check_breaker_time(breaker_ms: float) -> None:
    if not 0 <= breaker_ms <= LONGEST_MS:
        raise InputError(f"the breaker's time should be from 0 to {LONGEST_MS:,.0f} ms, not {breaker_ms:g}")


class Relay:
    """Making one checks the scheme. It raises InputError for a mistake, and BudgetError if the scheme does not fit."""

    def __init__(
        self,
        scheme: SchemeLike,
        network: Network | str | Path | None = None,
        target: Target | str = "sim",
        *,
        settings: Mapping[str, Any] | None = None,
        protect: str | None = None,
        loading: Loading | None = None,
    ) -> None:
        self.scheme = load_scheme(scheme, settings)
        self._on_own_network = network is None
        self._files = [self.scheme.path, *self.scheme.parts, *registry().plugin_files]
        self.network_file: Path | None = None
        if not isinstance(network, Network):
            self.network_file = default_network_file(self.scheme) if network is None else find("network", network)
            self._files.append(self.network_file)
            network = read_network(self.network_file)
        network = network if protect is None else network.protecting(protect)
        self.network = network if loading is None else loading.applied_to(network)
        self.target: Target = target if isinstance(target, Target) else registry().targets.find(target)
        for name, options in self.scheme.target_options.items():
            if name not in registry().targets and name != self.target.name:
                place = next((each.place for each in options.values()), self.scheme.place)
                raise InputError(unknown("target", name, registry().targets), place)
        self._plans = {False: self._make_plans(recorded=False)}
        self._programs: dict[bool, Program] = {}
        self._decision_signals: dict[bool, list[Signal]] = {}
        self.plans = self._plans[False]
        """The local relay's, and the remote one's if the scheme is two-ended."""
        self.plan = self.plans[0]
        self._files += self.plan.graph.files
        self.default_fault()
        self.target.check(self.plan)
        self.budget = self.target.budget(self.plan)
        self.warnings = (
            *registry().problems(),
            *self.network.warnings,
            *self.plan.graph.warnings,
            *aliasing_warnings(self.plan.graph),
            *(self.budget.warnings if self.budget else ()),
        )
        if self.budget and not self.budget.fits:
            cause = f"{self.scheme.name} does not fit {self.target.name}: {'; '.join(self.budget.overruns)}"
            raise BudgetError(cause, self.budget)

    @property
    def channels_needed(self) -> list[str]:
        """Which of VA to IC the scheme has a use for."""
        return channels_needed(self.plan.graph)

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

    def simulate(
        self,
        fault: Fault | None = None,
        *,
        events: Events | None = None,
        duration_ms: float | None = None,
        breaker_ms: float | None = None,
        network: Network | None = None,
    ) -> Result:
        """Simulate a fault and any other events, and run the relay. With neither, the fault is the scheme's own.

        With `breaker_ms`, the relay works its breaker: a pole closes that long after it is told to, or opens at its
        first current zero from then on. With `network`, the relay keeps its settings and the fault is on that one.
        """
        if fault is None and events is None:
            fault = self.default_fault()
        network, events = network or self.network, events or Events()
        if breaker_ms is None:
            result = self.run_on(partial(simulate, network, fault), events, duration_ms, None)
        else:
            _check_breaker_time(breaker_ms)
            needs = self._simulation_needs(events, duration_ms)
            grid = SteppedSimulation(Simulation(network, fault, events=events, operated=True, **needs))
            result = self._result(run_with_breakers(self.plans, self.program(), grid, breaker_ms))
        result.simulated = Simulated(network, fault, events)
        return result

    def run_on(
        self, solver: Callable[..., Waveforms], events: Events, duration_ms: float | None, breaker_ms: float | None
    ) -> Result:
        """As `simulate`, through a solver that is given the keyword arguments of `relayfw.simulate`.

        It is called again, with further switching events, whenever the relay commands a breaker.
        """
        solver = partial(solver, **self._simulation_needs(events, duration_ms))
        if breaker_ms is None:
            return self.run(solver(events=events))
        _check_breaker_time(breaker_ms)
        grid = RepeatedSolver(lambda each: solver(events=each), events)
        recorded = grid.waveforms().recorded
        program = self.program(recorded=recorded)
        return self._result(run_with_breakers(self._plans[recorded], program, grid, breaker_ms))

    def _simulation_needs(self, events: Events, duration_ms: float | None) -> dict[str, Any]:
        """In coarse steps, so that most schemes ask for the same and can share one simulation."""
        frequency_hz, adc_rate_hz = self.network.frequency_hz, self.plan.graph.adc_rate_hz
        rate_hz = adc_rate_hz if adc_rate_hz > steps_per_cycle(frequency_hz) * frequency_hz else None
        cycles = OTHER_PREFAULT_CYCLES
        while cycles < warm_up_s(self.plans) * frequency_hz + PERIODIC_PREFAULT_CYCLES:
            cycles *= 2
        needs: dict[str, Any] = {
            "duration_ms": default_duration_ms(frequency_hz, events) if duration_ms is None else duration_ms,
            "rate_hz": rate_hz,
            "prefault_ms": None if events.periodic else 1e3 * cycles / frequency_hz,
        }
        ports = self.plan.graph.terminal_ports
        needs |= {"bus_voltage": True} if "bus_v" in ports else {}
        return needs | ({"parallel_current": True} if "parallel_3i0" in ports and line_data(self.network).z0m else {})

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
        """Run the relay on a record. A single-ended scheme has no use for the remote one, and warns of it."""

        def read(source: Record | str | Path) -> Record:
            return source if isinstance(source, Record) else read_record(Path(source), encoding=encoding)

        local = read(record)
        given = [each.path if isinstance(each, Record) else Path(each) for each in (local, remote_record) if each]
        replay = replay_waveforms(
            local,
            read(remote_record) if remote_record is not None and self.plan.two_ended else None,
            frequency_hz=self.network.frequency_hz,
            voltage_kv=self.network.voltage_kv,
            needed=self.channels_needed,
            channels=channels,
            remote_channels=remote_channels,
            remote_offset_ms=remote_offset_ms,
            adc_rate_hz=self.plan.graph.adc_rate_hz,
        )
        if remote_record is not None and not self.plan.two_ended:
            unused = f"{self.scheme.name} works at one end, so the remote record was not used; replay it on its own"
            replay = replace(replay, waveforms=replace(replay.waveforms, warnings=(*replay.waveforms.warnings, unused)))
        near, far = replay.waveforms.local, replay.waveforms.remote
        if far and near.vi.any() and np.array_equal(near.vi, far.vi):
            raise InputError("the local and remote records hold the same samples; give the other end's as the remote")
        return self._run(replay.waveforms, replay, [file for path in given for file in record_files(path)])

    def run(self, waveforms: Waveforms) -> Result:
        """Run the relay on waveforms from anywhere."""
        return self._run(waveforms, None, [])

    def write_report(self, path: str | Path, result: Result, event: str = "") -> None:
        """Write one of this relay's runs as one offline HTML file. `event` is a line that says what happened."""
        refuse_overwriting([Path(path)], result.input_files)
        registry().hook.relayfw_report_run(path=Path(path), relay=self, result=result, event=event)

    def program(self, *, recorded: bool = False) -> Program:
        """The relay as its target runs it, compiled on first use."""
        if recorded not in self._plans:
            self._plans[recorded] = self._make_plans(recorded=recorded)
        if recorded not in self._programs:
            self._programs[recorded] = self.target.load(self._plans[recorded])
        return self._programs[recorded]

    def _run(self, waveforms: Waveforms, replay: Replay | None, files: list[Path]) -> Result:
        recorded = waveforms.recorded
        program = self.program(recorded=recorded)
        playback = Playback(self._plans[recorded], program, waveforms)
        if recorded not in self._decision_signals:
            self._decision_signals[recorded] = decision_signals(self._plans[recorded][0])
        playback.record(self._decision_signals[recorded])
        return self._result(playback, replay, files)

    def _result(self, playback: Playback, replay: Replay | None = None, files: Sequence[Path] = ()) -> Result:
        waveforms = playback.waveforms
        program = self.program(recorded=waveforms.recorded)
        warnings = [*self.warnings, *waveforms.warnings, *playback.warnings, *program.warnings]
        if waveforms.frequency_hz != self.network.frequency_hz:
            warnings.append(f"the waveforms are at {waveforms.frequency_hz:g} Hz, and the network is not")
        if self.plan.two_ended and waveforms.remote is None:
            warnings.append("the scheme is two-ended but there is no remote record, so its channel is down")

        def rerun(scheme: Scheme) -> Result:
            return Relay(scheme, self.network, self.target).run(waveforms)

        return Result(playback, self.budget, warnings, replay, [*self._files, *files], rerun)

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
