"""The relay itself as C: the digital stages, behind `relay_init` and `relay_step`."""

from functools import cached_property

from relayfw.graph.schedule import Plan
from relayfw.graph.wires import Signal
from relayfw.kernel import ir
from relayfw.kernel.ctext import Dialect, Member, Names, Struct, indented
from relayfw.kernel.emit import PREAMBLE, Emitter, complex_typedef
from relayfw.runtime.section import Section, carried_wires, port_members

_INIT = "void relay_init(const relay_settings *settings, relay_state *state)"
_STEP = (
    "void relay_step(const relay_settings *settings, relay_state *state, const relay_inputs *in, relay_outputs *out)"
)
_API_NAMES = ("init", "step", "settings", "state", "inputs", "outputs", "signals", "previous")


class Firmware:
    """No value of a setting appears in the header or the source, so they serve every network."""

    def __init__(self, plan: Plan, dialect: Dialect) -> None:
        self.plan = plan
        self.dialect = dialect
        self.names = Names(f"relay_{name}" for name in _API_NAMES)
        self._emitter = Emitter(dialect, self.names)
        self.fed_by = [
            signal
            for slot in (*plan.in_domain("converter"), *plan.in_domain("channel"))
            for signal in slot.node.outputs.values()
        ]
        """The signals that `relay_inputs` holds: the ADC's samples, and what the channels deliver."""
        inputs = {each.name: Member(each.type, note=_legend(each)) for each in self.fed_by}
        self.inputs = Struct("relay_inputs", dialect, inputs)
        decisions = {
            name: Member(ir.BOOL if name == "trip" else wire.type) for name, wire in plan.graph.outputs.items()
        }
        self.sent = port_members(plan.in_domain("channel"))
        self.outputs = Struct("relay_outputs", dialect, decisions | self.sent)
        self.section = Section(
            "relay",
            plan.in_domain("digital"),
            self._emitter,
            plan.warm_up_ticks,
            lambda signal: f"in->{self.inputs.c_names[signal.name]}",
        )

    @cached_property
    def header(self) -> str:
        lines = [
            "#ifndef RELAY_H",
            "#define RELAY_H",
            "",
            "#include <stdbool.h>",
            "",
            "#ifndef RELAY_API",
            "#define RELAY_API",
            "#endif",
            "",
            complex_typedef(self.dialect),
            "",
            *self.section.declarations(),
            *self.inputs.declaration(),
            *self.outputs.declaration(),
            "/* Call once, and again to start afresh. */",
            f"RELAY_API {_INIT};",
            "",
            "/* Call once for each sample. The relay cannot trip until its windows have filled. */",
            f"RELAY_API {_STEP};",
            "",
            "#endif",
        ]
        return "\n".join(lines) + "\n"

    @cached_property
    def source(self) -> str:
        section = self.section
        tick = [*section.call_lines(section.slots), *self._output_lines(), *section.end_of_tick_lines()]
        lines = [
            '#include "relay.h"',
            "",
            PREAMBLE,
            *self._emitter.definitions,
            f"RELAY_API {_INIT}",
            "{",
            *indented(["(void)settings;", *section.init_lines()]),
            "}",
            "",
            f"RELAY_API {_STEP}",
            "{",
            *indented(["(void)in;", *tick]),
            "}",
        ]
        return "\n".join(lines) + "\n"

    def _output_lines(self) -> list[str]:
        section, wires = self.section, dict(self.plan.graph.outputs)
        trip = wires.pop("trip")
        any_trips = " || ".join(section.element(tap, trip) for tap in trip.taps)
        wires |= carried_wires(self.plan.in_domain("channel"))
        return [
            f"out->trip = {section.is_warm()} && ({any_trips});",
            *(
                line
                for key, wire in wires.items()
                for line in section.store_lines(f"out->{self.outputs.c_names[key]}", wire)
            ),
        ]


def _legend(signal: Signal) -> str:
    elements = [
        f"{label} in {unit}" if label and unit else label or unit
        for label, unit in zip(signal.labels, signal.units, strict=True)
    ]
    return ", ".join(elements) if any(elements) and len(elements) <= 12 else ""
