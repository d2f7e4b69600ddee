"""From a scheme and a network to checked nodes: ports, types, shapes and rates."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from operator import itemgetter
from pathlib import Path
from typing import Any, Literal

from relayfw.base.errors import InputError, SubsetError, unknown
from relayfw.base.waveforms import CHANNELS
from relayfw.extension.interface import Field
from relayfw.extension.stage import Context
from relayfw.graph.flatten import TERMINAL, FlatScheme, Output, Source, stages_read
from relayfw.graph.node import Node, blamed_on, count_lanes, lane_settings, set_up
from relayfw.graph.scheme import Entry, Scheme
from relayfw.graph.settings import PerLane, Settings
from relayfw.graph.topology import Topology
from relayfw.graph.wires import Signal, Wire, wire
from relayfw.grid.network import Network
from relayfw.grid.quantities import line_data, system_data
from relayfw.kernel import ir

End = Literal["local", "remote"]

TERMINAL_PORTS = {"vi": slice(0, 6), "v": slice(0, 3), "i": slice(3, 6)}
_LEAST_OVERSAMPLING = 4
_LEAST_ANALOG_SAMPLES_PER_CYCLE = 384
_MOST_LOOP_PASSES = 8
_OUTPUT_TYPES: dict[str, tuple[str, Callable[[ir.Type], bool]]] = {
    "trip": ("one bool, or a list of them", lambda t: t.kind == "bool" and len(t.shape) <= 1),
    "phases": ("three bools", lambda t: t == ir.Type("bool", (3,))),
    "poles": ("three bools, or one", lambda t: t in (ir.BOOL, ir.Type("bool", (3,)))),
    "distance_km": ("one float", lambda t: t == ir.FLOAT),
}


@dataclass(frozen=True, eq=False)
class Graph:
    """One relay, at one end of one line."""

    flat: FlatScheme
    network: Network
    end: End
    settings: Mapping[str, Any]
    adc_rate_hz: float
    oversample: int
    terminal: Mapping[str, Signal]
    nodes: Mapping[str, Node]
    """In an order in which they can run."""
    outputs: Mapping[str, Wire]
    report_after_ms: float
    extra_delay_ms: float
    warnings: tuple[str, ...]

    @property
    def files(self) -> list[Path]:
        """The files that settings name."""
        values = [*self.settings.values(), *(each for node in self.nodes.values() for each in node.settings.values())]
        return list(dict.fromkeys(each for each in values if isinstance(each, Path)))

    def wire(self, text: str) -> Wire:
        """The signal that a scheme would name this way."""
        entry = Entry(text, self.flat.scheme.place)
        return _wire(self.flat.source(entry, f'signal "{text}"'), self.terminal, self.nodes, entry, f'signal "{text}"')


def build_graph(
    scheme: Scheme, network: Network, *, end: End = "local", recorded: bool = False, most_adc_bits: int | None = None
) -> Graph:
    return _Builder(
        scheme, network if end == "local" else network.from_remote_end(), end, recorded, most_adc_bits
    ).build()


def _wire(
    source: Source, terminal: Mapping[str, Signal], nodes: Mapping[str, Node], entry: Entry, subject: str
) -> Wire:
    def signal_of(output: Output) -> Signal:
        ports = terminal if output.stage == TERMINAL else nodes[output.stage].outputs
        if output.port is None and len(ports) > 1:
            raise ValueError(f'"{output.stage}" has several outputs; add one of .{", .".join(ports)}')
        if output.port is not None and output.port not in ports:
            raise ValueError(unknown(f'output of "{output.stage}"', output.port, ports))
        return ports[output.port or next(iter(ports))]

    try:
        return wire(source, signal_of)
    except ValueError as error:
        raise InputError(f"{subject}: {error}", entry.place) from None


class _Builder:
    def __init__(self, scheme: Scheme, network: Network, end: End, recorded: bool, most_adc_bits: int | None) -> None:
        self._flat = FlatScheme(scheme)
        self._network = network
        self._end = end
        self._recorded = recorded
        self._warnings = [*scheme.warnings, *self._flat.renamed_kinds.warnings.values()]
        self._topology = Topology(self._flat)
        self._settings = Settings(self._flat, network)
        self._scheme_settings = self._settings.of_scheme()
        self._stage_settings = {name: self._settings.of_stage(name) for name in self._flat.stages}
        self._adc_rate_hz, self._oversample = self._configure_converters(most_adc_bits)
        self._terminal = {
            port: Signal(
                TERMINAL,
                port,
                ir.Type("float", (len(CHANNELS[columns]),)),
                self._adc_rate_hz * self._oversample,
                tuple("VVVAAA"[columns]),
                tuple(CHANNELS[columns]),
            )
            for port, columns in TERMINAL_PORTS.items()
        }
        self._nodes: dict[str, Node] = {}

    def build(self) -> Graph:
        self._build_nodes()
        written = dict(self._flat.scheme.outputs)
        if "trip" not in written:
            raise InputError('the scheme needs [output] with trip = "stage"', self._flat.scheme.place)
        after_ms = self._duration_ms(written, "report_after_ms")
        written.pop("report_after_ms", None)
        return Graph(
            self._flat,
            self._network,
            self._end,
            self._scheme_settings,
            self._adc_rate_hz,
            self._oversample,
            self._terminal,
            self._nodes,
            {name: self._output(name, entry) for name, entry in written.items()},
            after_ms,
            self._duration_ms(self._flat.scheme.schedule, "extra_delay_ms"),
            tuple(self._warnings),
        )

    def _duration_ms(self, table: Mapping[str, Entry], key: str) -> float:
        entry = table.get(key, Entry(0, self._flat.scheme.place))
        value = self._settings.of_entry(entry, key, Field(False, limits={"ge": 0, "le": 1e6}, annotation=float))
        if isinstance(value, PerLane):
            raise InputError(f"{key} should be one number", entry.place)
        return float(value)

    def _configure_converters(self, most_bits: int | None) -> tuple[float, int]:
        converters = {
            name: self._stage_settings[name] for name, domain in self._topology.domains.items() if domain == "converter"
        }
        first, rate_hz = next((name, settings["rate_hz"]) for name, settings in converters.items())
        for name, settings in converters.items():
            if any(isinstance(settings[key], PerLane) for key in ("rate_hz", "bits", "oversample")):
                raise self._topology.error(name, "rate_hz, bits and oversample are the same for all channels")
            if not math.isclose(settings["rate_hz"], rate_hz):
                cause = f'it samples at {settings["rate_hz"]:g} Hz but "{first}" at {rate_hz:g} Hz'
                raise self._topology.error(name, f'{cause}; use one rate, and a "decimate" stage')
            if most_bits and settings["bits"] > most_bits:
                self._warnings.append(f'stage "{name}" asks for {settings["bits"]} bits; the target has {most_bits}')
                settings["bits"] = most_bits
        if rate_hz < self._network.frequency_hz:
            raise self._topology.error(first, f"{rate_hz:g} Hz is less than one sample a cycle")
        for_cycle = math.ceil(_LEAST_ANALOG_SAMPLES_PER_CYCLE * self._network.frequency_hz / rate_hz - 1e-9)
        usual = max(_LEAST_OVERSAMPLING, for_cycle)
        return rate_hz, max(settings["oversample"] or usual for settings in converters.values())

    def _build_nodes(self) -> None:
        """A loop's type and rate are guessed, and then corrected from what comes round, until they hold."""
        guesses = {name: self._first_guess(name) for name in self._topology.loop_closers}
        for _ in range(_MOST_LOOP_PASSES):
            self._nodes = {}
            for name in self._topology.order:
                self._nodes[name] = self._node(name, guesses.get(name) or self._inputs(name))
                if name in guesses and not any(self._rates(guesses[name]).values()):
                    open_rate = {port: replace(each, rate_hz=None) for port, each in self._nodes[name].outputs.items()}
                    self._nodes[name] = replace(self._nodes[name], outputs=open_rate)
            actual = {name: self._inputs(name) for name in guesses}
            if all(self._alike(guesses[name], actual[name]) for name in guesses):
                self._nodes |= {name: replace(self._nodes[name], inputs=inputs) for name, inputs in actual.items()}
                return
            guesses = actual
        raise self._topology.error(self._topology.loop_closers[0], "the size or the rate of its loop never settles")

    def _alike(self, guess: Mapping[str, Wire], actual: Mapping[str, Wire]) -> bool:
        same_types = all(guess[port].type == actual[port].type for port in actual)
        return same_types and self._rates(guess) == self._rates(actual) and any(self._rates(guess).values())

    def _first_guess(self, name: str) -> dict[str, Wire]:
        wanted = [
            (self._topology.classes[consumer].interface().inputs[port], isinstance(source, Output))
            for consumer, ports in self._topology.sources.items()
            for port, source in ports.items()
            if name in stages_read(source)
        ]
        kind: ir.Kind = next((declared.kind for declared, _ in wanted if declared.kind), "float")
        width = 3 if any(declared.is_array and direct for declared, direct in wanted) else 1
        guess = {}
        for port, declared in self._topology.classes[name].interface().inputs.items():
            split = declared.kind is None and width > 1
            guess_type = ir.Type(declared.kind or kind, (width,) if declared.is_array or split else ())
            guess[port] = Wire(guess_type, (0,) * guess_type.size)
        return guess

    def _inputs(self, name: str) -> dict[str, Wire]:
        inputs, spec = {}, self._flat.stages[name]
        for port, declared in self._topology.classes[name].interface().inputs.items():
            entry, subject = spec.inputs.get(port, Entry(None, spec.place)), f'stage "{name}": input {port}'
            given = _wire(self._topology.sources[name][port], self._terminal, self._nodes, entry, subject)
            kind = declared.kind or given.type.kind
            fits = ir.widest(kind, given.type.kind) == kind and (kind == "bool") == (given.type.kind == "bool")
            if not fits or (len(given.type.shape) > 1 and not declared.is_array):
                raise InputError(f"{subject} needs {declared}, but {entry.value!r:.60} is {given.type}", entry.place)
            inputs[port] = Wire(ir.Type(kind, given.type.shape or ((1,) if declared.is_array else ())), given.taps)
        return inputs

    def _rates(self, inputs: Mapping[str, Wire]) -> dict[str, set[float]]:
        return {port: {each.rate_hz for each in given.signals if each.rate_hz} for port, given in inputs.items()}

    def _input_rate_hz(self, name: str, inputs: Mapping[str, Wire]) -> float:
        found = [(port, rate_hz) for port, rates in self._rates(inputs).items() for rate_hz in sorted(rates)]
        if not found:
            analog = self._topology.domains[name] in ("analog", "converter")
            return self._adc_rate_hz * (self._oversample if analog else 1)
        (slow, slow_hz), (fast, fast_hz) = min(found, key=itemgetter(1)), max(found, key=itemgetter(1))
        if slow_hz != fast_hz:
            other = "another part of it" if slow == fast else fast
            cause = f"input {slow} runs at {slow_hz:g} Hz but {other} runs at {fast_hz:g} Hz"
            raise self._topology.error(name, f'{cause}; put a "hold" stage between them', slow)
        return fast_hz

    def _node(self, name: str, inputs: Mapping[str, Wire]) -> Node:
        stage_class, domain = self._topology.classes[name], self._topology.domains[name]
        settings, place = self._stage_settings[name], self._flat.stages[name].place
        input_rate_hz = self._input_rate_hz(name, inputs)
        with blamed_on(name, place):
            lanes = count_lanes(stage_class.interface(), inputs, settings)
            fresh = [stage_class(**lane_settings(settings, lane)) for lane in range(lanes or 1)]
            wanted_hz, *others = {stage.output_rate_hz(input_rate_hz, self._adc_rate_hz) for stage in fresh}
            if others or (domain == "analog" and wanted_hz != input_rate_hz):
                raise ValueError("its copies differ in rate" if others else "the rate cannot change ahead of the ADC")
            if domain == "converter":
                wanted_hz = self._adc_rate_hz
            rate_hz = wanted_hz if domain == "analog" else self._whole_fraction(wanted_hz, input_rate_hz)
            line, system = line_data(self._network), system_data(self._network)
            context = Context(rate_hz, input_rate_hz, self._adc_rate_hz, line, system, self._end, {}, {})
            draft = Node(
                name,
                getattr(stage_class, "kind", stage_class.__name__),
                place,
                domain,
                rate_hz,
                settings,
                inputs,
                {},
                lanes,
                (fresh[0],),
                SubsetError(""),
            )
            return set_up(draft, context, recorded=self._recorded)

    def _whole_fraction(self, rate_hz: float, input_rate_hz: float) -> float:
        period = self._adc_rate_hz / rate_hz
        if period < 1 - 1e-9:
            raise ValueError(f"it would run at {rate_hz:g} Hz, faster than the ADC's {self._adc_rate_hz:g} Hz")
        for other_hz in (input_rate_hz, self._adc_rate_hz):
            factor = max(other_hz / rate_hz, rate_hz / other_hz)
            if not math.isclose(factor, round(factor), rel_tol=1e-9):
                raise ValueError(
                    f"rates change only by whole factors, but {other_hz:g} to {rate_hz:g} Hz is {factor:g}"
                )
        return self._adc_rate_hz / round(period)

    def _output(self, name: str, entry: Entry) -> Wire:
        subject = f"output {name}"
        given = _wire(self._flat.source(entry, subject), self._terminal, self._nodes, entry, subject)
        needs, fits = _OUTPUT_TYPES[name]
        if not fits(given.type):
            raise InputError(f"{subject} needs {needs}, but {entry.value!r:.60} is {given.type}", entry.place)
        for signal in given.signals:
            if self._topology.domains.get(signal.stage, "analog") == "analog":
                raise InputError(f'{subject} is the analog "{signal.stage}"; take it from after the ADC', entry.place)
        if name == "trip" and any(tap is True for tap in given.taps):
            raise InputError("output trip is always true", entry.place)
        return given
