"""From a scheme and a network to checked nodes: ports, types, shapes and rates."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from operator import itemgetter
from pathlib import Path
from typing import Any, Literal

from relayfw.base.errors import InputError, SubsetError, unknown
from relayfw.base.waveforms import CHANNELS
from relayfw.extension.interface import Field
from relayfw.extension.stage import Context, Stage
from relayfw.graph.flatten import CLOSED, TERMINAL, FlatScheme, Joined, Output, Source, stages_read
from relayfw.graph.language import equation, labels
from relayfw.graph.language.lowering import lowered
from relayfw.graph.language.sheet import SheetRow, setting_sheet
from relayfw.graph.language.syntax import ExpressionError
from relayfw.graph.node import Node, blamed_on, count_lanes, lane_settings, set_up
from relayfw.graph.scheme import Entry, Scheme
from relayfw.graph.settings import PerLane, Settings
from relayfw.graph.state_signals import state_wire
from relayfw.graph.terminal import TERMINAL_PORTS, terminal_signals
from relayfw.graph.topology import Topology
from relayfw.graph.wires import Signal, Wire, selected, whole, wire
from relayfw.grid.network import Network
from relayfw.grid.quantities import line_data, system_data
from relayfw.kernel import ir

End = Literal["local", "remote"]

_LEAST_OVERSAMPLING = 4
_LEAST_ANALOG_SAMPLES_PER_CYCLE = 384
_MOST_LOOP_PASSES = 8
_OUTPUT_TYPES: dict[str, tuple[str, Callable[[ir.Type], bool]]] = {
    "trip": ("one bool, or a list of them", lambda t: t.kind == "bool" and len(t.shape) <= 1),
    "phases": ("three bools", lambda t: t == ir.Type("bool", (3,))),
    "poles": ("three bools, or one", lambda t: t in (ir.BOOL, ir.Type("bool", (3,)))),
    "close": ("three bools, or one", lambda t: t in (ir.BOOL, ir.Type("bool", (3,)))),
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
    elements: Mapping[str, Wire]
    """The bools that people see first, in the scheme's order."""
    system_read: frozenset[str]
    """The members of `system` that its settings were worked out from."""

    @cached_property
    def sheet(self) -> Mapping[str, SheetRow]:
        return setting_sheet(self.flat, self.network)

    @cached_property
    def terminal_ports(self) -> frozenset[str]:
        """Those that some stage reads."""
        read = (each for node in self.nodes.values() for wire in node.inputs.values() for each in wire.signals)
        return frozenset(each.port for each in read if each.stage == TERMINAL)

    @property
    def input_columns(self) -> int:
        return max([len(CHANNELS), *(TERMINAL_PORTS[port].stop for port in self.terminal_ports)])

    @property
    def may_trip_no_pole(self) -> bool:
        """Whether `trip` can be true while `poles` names none, in which case all three open."""
        return "poles" in self.outputs and not set(self.outputs["trip"].taps) <= set(self.outputs["poles"].taps)

    @property
    def files(self) -> list[Path]:
        """The files that settings name."""
        values = [*self.settings.values(), *(each for node in self.nodes.values() for each in node.settings.values())]
        return list(dict.fromkeys(each for each in values if isinstance(each, Path)))

    def wire(self, text: str) -> Wire:
        """The signal that a scheme would name this way, or a stage's state."""
        entry, subject = Entry(text, self.flat.scheme.place), f'signal "{text}"'
        source = self.flat.source(entry, subject)
        try:
            return state_wire(source, self.nodes) or _wire(source, self.terminal, self.nodes, entry, subject)
        except ValueError as error:
            raise InputError(f"{subject}: {error}", entry.place) from None


def build_graph(
    scheme: Scheme, network: Network, *, end: End = "local", recorded: bool = False, most_adc_bits: int | None = None
) -> Graph:
    return _Builder(
        scheme, network if end == "local" else network.from_remote_end(), end, recorded, most_adc_bits
    ).build()


def _wire(
    source: Source, terminal: Mapping[str, Signal], nodes: Mapping[str, Node], entry: Entry, subject: str
) -> Wire:
    def wire_of(output: Output) -> Wire:
        ports = terminal if output.stage == TERMINAL else nodes[output.stage].outputs
        if output.port and output.port in ports:
            return whole(ports[output.port])
        first = whole(next(iter(ports.values())))
        is_single = len(ports) == 1 or output.stage == TERMINAL
        if output.port is None:
            if not is_single:
                raise ValueError(f'"{output.stage}" has several outputs; add one of .{", .".join(ports)}')
            return first
        known = labels.choices(first.labels) if is_single else []
        if not any(f".{each}".endswith(f".{output.port}") for each in known):
            what = "output or element" if known else "output"
            known += ["own"] * (output.stage in nodes and nodes[output.stage].domain == "channel")
            raise ValueError(unknown(f'{what} of "{output.stage}"', output.port, [*ports, *known]))
        return selected(first, output.port)

    try:
        return wire(source, wire_of)
    except ValueError as error:
        raise InputError(f"{subject}: {error}", entry.place) from None


class _Builder:
    def __init__(self, scheme: Scheme, network: Network, end: End, recorded: bool, most_adc_bits: int | None) -> None:
        self._flat = lowered(scheme)
        self._network = network
        self._end = end
        self._recorded = recorded
        self._warnings = [*scheme.warnings, *self._flat.renamed_kinds.warnings.values()]
        self._topology = Topology(self._flat)
        self._settings = Settings(self._flat, network)
        self._scheme_settings = self._settings.of_scheme()
        self._stage_settings = {name: self._settings.of_stage(name) for name in self._flat.stages}
        self._adc_rate_hz, self._oversample = self._configure_converters(most_adc_bits)
        self._terminal = terminal_signals(self._adc_rate_hz * self._oversample)
        self._nodes: dict[str, Node] = {}
        self._steady: set[str] = set()
        """The equations of settings alone, which suit a stage of any rate."""

    def build(self) -> Graph:
        self._build_nodes()
        for name, entry in self._flat.aliases.items():
            title = self._flat.title(name)
            _wire(self._flat.source(entry, title), self._terminal, self._nodes, entry, title)
        written = self._flat.scopes[""].outputs
        if "trip" not in written:
            raise InputError('the scheme needs [output] with trip = "stage"', self._flat.scheme.place)
        after_ms = self._duration_ms(self._flat.scheme.outputs, "report_after_ms")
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
            (*self._warnings, *self._settings.warnings),
            self._elements(),
            frozenset(self._settings.system_read),
        )

    def _elements(self) -> dict[str, Wire]:
        elements = {}
        for name, entry in self._flat.elements.items():
            try:
                elements[name] = self._digital(f"element {name}", entry, *_OUTPUT_TYPES["trip"])
            except InputError:
                # A derived scheme may remove or change what an inherited element shows.
                if not self._flat.scheme.inherits(entry):
                    raise
        return elements

    def _duration_ms(self, table: Mapping[str, Entry], key: str) -> float:
        entry = table.get(key, Entry(0, self._flat.scheme.place))
        value = self._settings.of_entry(entry, key, Field(False, limits={"ge": 0, "le": 1e6}, annotation=float))
        if isinstance(value, PerLane):
            raise InputError(f"{key} should be one number", entry.place)
        return float(value)

    def _configure_converters(self, most_bits: int | None) -> tuple[float, int]:
        converters = {
            name: self._stage_settings[name]
            for name, domain in self._topology.domains.items()
            if domain == "converter" and name != CLOSED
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
        try:
            self._settle_loops("float")
        except InputError as error:
            # Nothing may say that a loop carries bools until it has been gone round once.
            if not self._topology.loop_closers:
                raise
            reached = len(self._nodes)
            try:
                self._settle_loops("bool")
            except InputError as other:
                raise other if len(self._nodes) > reached else error from None

    def _settle_loops(self, usual: ir.Kind) -> None:
        """A loop's type and rate are guessed, and then corrected from what comes round, until they hold."""
        guesses = {name: self._first_guess(name, usual) for name in self._topology.loop_closers}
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

    def _first_guess(self, name: str, usual: ir.Kind) -> dict[str, Wire]:
        wanted = [
            (self._topology.classes[consumer].interface().inputs[port], isinstance(source, Output))
            for consumer, ports in self._topology.sources.items()
            for port, source in ports.items()
            if name in stages_read(source)
        ]
        kind: ir.Kind = next((declared.kind for declared, _ in wanted if declared.kind), usual)
        width = 3 if any(declared.is_array and direct for declared, direct in wanted) else 1
        guess = {}
        for port, declared in self._topology.classes[name].interface().inputs.items():
            split = declared.kind is None and width > 1
            guess_type = ir.Type(declared.kind or kind, (width,) if declared.is_array or split else ())
            source = self._topology.sources[name][port]
            names = source.names if isinstance(source, Joined) else ()
            guess_type = ir.Type(guess_type.kind, (len(names),)) if names else guess_type
            guess[port] = Wire(guess_type, (0,) * guess_type.size, names)
        return guess

    def _inputs(self, name: str) -> dict[str, Wire]:
        inputs, spec = {}, self._flat.stages[name]
        for port, declared in self._topology.classes[name].interface().inputs.items():
            entry, subject = spec.inputs.get(port, Entry(None, spec.place)), self._topology.subject(name, port)
            given = _wire(self._topology.sources[name][port], self._terminal, self._nodes, entry, subject)
            if issubclass(self._topology.classes[name], equation.Equation):
                inputs[port] = given
                continue
            kind = declared.kind or given.type.kind
            fits = ir.widest(kind, given.type.kind) == kind and (kind == "bool") == (given.type.kind == "bool")
            if not fits or (len(given.type.shape) > 1 and not declared.is_array):
                raise InputError(f"{subject} needs {declared}, but {entry.value!r:.60} is {given.type}", entry.place)
            inputs[port] = replace(given, type=ir.Type(kind, given.type.shape or ((1,) if declared.is_array else ())))
        return inputs

    def _rates(self, inputs: Mapping[str, Wire]) -> dict[str, set[float]]:
        return {
            port: {each.rate_hz for each in given.signals if each.rate_hz and each.stage not in self._steady}
            for port, given in inputs.items()
        }

    def _input_rate_hz(self, name: str, inputs: Mapping[str, Wire]) -> float:
        found = [(port, rate_hz) for port, rates in self._rates(inputs).items() for rate_hz in sorted(rates)]
        if not found:
            analog = self._topology.domains[name] in ("analog", "converter")
            return self._adc_rate_hz * (self._oversample if analog else 1)
        (slow, slow_hz), (fast, fast_hz) = min(found, key=itemgetter(1)), max(found, key=itemgetter(1))
        if slow_hz != fast_hz:
            if issubclass(self._topology.classes[name], equation.Equation):
                slower, faster = (self._flat.stages[name].inputs[port].value for port in (slow, fast))
                cause = f"{slower} runs at {slow_hz:g} Hz but {faster} at {fast_hz:g} Hz; write hold({slower})"
                raise self._topology.error(name, cause)
            other = "another part of it" if slow == fast else fast
            cause = f"input {slow} runs at {slow_hz:g} Hz but {other} runs at {fast_hz:g} Hz"
            raise self._topology.error(name, f'{cause}; put a "hold" stage between them', slow)
        return fast_hz

    def _stage(self, name: str, inputs: Mapping[str, Wire]) -> tuple[type[Stage], dict[str, Any]]:
        """Its class and its settings. An equation's depend on the types of its inputs."""
        stage_class, kind = self._topology.classes[name], self._flat.stages[name].kind
        if not issubclass(stage_class, equation.Equation):
            self._settings.require_input_units(name, {port: each.units for port, each in inputs.items()})
            return stage_class, self._stage_settings[name]
        assert kind
        if not stage_class.formula.ports:
            self._steady.add(name)
        try:
            return equation.typed(stage_class.formula, inputs, partial(self._settings.constant, kind))
        except ExpressionError as error:
            raise self._topology.error(name, str(error)) from None
        except RecursionError:
            raise self._topology.error(name, "it is nested too deeply") from None

    def _node(self, name: str, inputs: Mapping[str, Wire]) -> Node:
        domain, place = self._topology.domains[name], self._flat.stages[name].place
        stage_class, settings = self._stage(name, inputs)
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
        given = self._digital(f"output {name}", entry, *_OUTPUT_TYPES[name])
        if name == "trip" and any(tap is True for tap in given.taps):
            raise InputError("output trip is always true", entry.place)
        if name == "trip" and any(signal.stage in self._steady for signal in given.signals):
            raise InputError("output trip depends on settings alone, and on no signal", entry.place)
        return given

    def _digital(self, subject: str, entry: Entry, needs: str, fits: Callable[[ir.Type], bool]) -> Wire:
        given = _wire(self._flat.source(entry, subject), self._terminal, self._nodes, entry, subject)
        if not fits(given.type):
            raise InputError(f"{subject} needs {needs}, but {entry.value!r:.60} is {given.type}", entry.place)
        for signal in given.signals:
            if self._topology.domains.get(signal.stage, "analog") == "analog":
                cause = f'{subject} is the analog "{signal.stage}"; take it from after the ADC'
                raise InputError(cause, entry.place)
        return given
