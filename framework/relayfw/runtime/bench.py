"""The world around one relay, as C for the host: analog stages, ADCs, channels and the loop over time."""

from functools import cached_property
from typing import Any

import numpy as np

from relayfw.graph.node import Node
from relayfw.graph.state_signals import StateSignal
from relayfw.graph.terminal import TERMINAL_PORTS
from relayfw.graph.wires import Signal
from relayfw.kernel.ctext import FLOAT64, Member, Struct, indented
from relayfw.kernel.emit import Emitter, complex_typedef
from relayfw.kernel.support import FLOAT_MACROS
from relayfw.kernel.toolchain import HOST_PRELUDE
from relayfw.runtime.firmware import Firmware
from relayfw.runtime.tick_code import TickCode, carried_wires, copy_lines

_HEAD = """\
#define RELAY_API RELAY_INLINE
#define RELAY_HOSTED
static __thread bool index_fault;
#define RELAY_INDEX_FAULT() (index_fault = true)
#include "relay.c"
#ifndef BENCH_RELAY_STEP
#define BENCH_RELAY_INIT relay_init
#define BENCH_RELAY_STEP relay_step
#endif
#ifndef RELAY_FLOAT_MODE_ENTER
#define RELAY_FLOAT_MODE_ENTER()
#define RELAY_FLOAT_MODE_LEAVE()
#endif
"""

_LOOP = """\
typedef char layouts_agree[sizeof(bench_end) == {end_bytes} ? 1 : -1];

typedef struct {{ long long offset, bytes; char *trace; }} bench_probe;

typedef struct bench_run {{
    bench_end *end;
    const double *samples;
    long long ticks, probe_count;
    const bench_probe *probes;
    void (*advance)(struct bench_run *, long long, long long);
    char *sent, *received;
    double start_ms, tick_ms;
    long long index_fault;
}} bench_run;

RELAY_EXPORT void advance(bench_run *run, long long first, long long stop)
{{
    bench_end *end = run->end;
    RELAY_FLOAT_MODE_ENTER();
    index_fault = false;
    if (first == 0) bench_init(end);
    for (long long tick = first; tick < stop; tick++) {{
        bench_tick(end, run->samples + tick * {values_per_tick}, run->start_ms + tick * run->tick_ms);
        for (long long k = 0; k < run->probe_count; k++) {{
            const bench_probe *probe = &run->probes[k];
            const char *value = (const char *)end + probe->offset;
            if (probe->bytes == 1) probe->trace[tick] = *value;
            else __builtin_memcpy(probe->trace + tick * probe->bytes, value, probe->bytes);
        }}
    }}
    run->index_fault |= index_fault;
    RELAY_FLOAT_MODE_LEAVE();
}}

/* The two ends keep step, and each hears what the other sent on the tick before. */
RELAY_EXPORT void advance_both(bench_run *local, bench_run *remote, long long first, long long stop)
{{
    for (long long tick = first; tick < stop; tick++) {{
        for (int k = 0; k < 2; k++) {{
            bench_run *run = k ? remote : local;
            if (tick < run->ticks) run->advance(run, tick, tick + 1);
            else __builtin_memset(run->sent, 0, sizeof(bench_link));
        }}
        __builtin_memcpy(local->received, remote->sent, sizeof(bench_link));
        __builtin_memcpy(remote->received, local->sent, sizeof(bench_link));
    }}
}}
"""


class Bench:
    def __init__(self, firmware: Firmware, head: str = "") -> None:
        self._head = head
        self.firmware = firmware
        plan = firmware.plan
        self._relay_source = firmware.source
        self._emitter = Emitter(FLOAT64, firmware.names, "bench_")
        slots = [slot for slot in plan.slots.values() if slot.node.domain != "digital"]
        self.code = TickCode("bench", slots, self._emitter, plan.warm_up_ticks, _terminal)
        self.link = Struct("bench_link", FLOAT64, firmware.sent)
        members = {
            "bench_settings": self.code.settings,
            "bench_state": self.code.state,
            "relay_settings": firmware.code.settings,
            "relay_state": firmware.code.state,
            "in": firmware.inputs,
            "out": firmware.outputs,
            "sent": self.link,
            "received": self.link,
        }
        self.end = Struct("bench_end", FLOAT64, {name: Member(each) for name, each in members.items()})
        self._places: dict[str, tuple[list[int], np.dtype[Any]]] = {}

    def memory(self) -> Any:
        """One end's memory as bytes, with its settings filled in."""
        return self._memory_at_start.copy()

    def locate(self, signal: Signal) -> tuple[list[int], np.dtype[Any]]:
        """The offsets of a signal's pieces in an end's memory, and the layout of each."""
        if signal.name not in self._places:
            self._places[signal.name] = self._place(signal)
        return self._places[signal.name]

    def _place(self, signal: Signal) -> tuple[list[int], np.dtype[Any]]:
        on_bench = signal.stage in self.code.stages
        member, code = ("bench_state", self.code) if on_bench else ("relay_state", self.firmware.code)
        if not isinstance(signal, StateSignal):
            return [self.end.offset(member) + code.signal_offset(signal)], code.signals.dtype[signal.name]
        # A repeated stage's state is not in one run, so each element is a piece.
        memory: Any = np.empty(1, self.end.dtype)
        state = memory[member][signal.stage][signal.port]
        state = np.moveaxis(state, -1, 1) if code.stages[signal.stage].is_interleaved else state
        first = state.ctypes.data - memory.ctypes.data
        return [first + int(np.dot(index, state.strides)) for index in np.ndindex(state.shape)], state.dtype

    @cached_property
    def _memory_at_start(self) -> Any:
        """As bytes, since numpy copies a struct field by field."""
        memory: Any = np.zeros(1, self.end.dtype)
        memory["bench_settings"] = self.code.settings_values()
        memory["relay_settings"] = self.firmware.code.settings_values()
        return memory.view(np.uint8)

    @cached_property
    def files(self) -> dict[str, str]:
        pointers = ["const bench_settings *settings = &end->bench_settings;", "bench_state *state = &end->bench_state;"]
        init = [*pointers, *self.code.init_lines(), "BENCH_RELAY_INIT(&end->relay_settings, &end->relay_state);"]
        tick, graph = [*pointers, *self._tick_lines()], self.firmware.plan.graph
        lines = [
            HOST_PRELUDE + self._head + "\n" + _HEAD,
            FLOAT_MACROS if self.firmware.dialect.preamble else "",
            "" if self.firmware.dialect is FLOAT64 else complex_typedef(FLOAT64),
            *self.code.declarations(),
            *self.link.declaration(),
            *self.end.declaration(),
            *self._emitter.definitions,
            *("static void bench_init(bench_end *end)", "{", *indented(init), "}", ""),
            *(
                "RELAY_INLINE void bench_tick(bench_end *restrict end, const double *restrict vi, double time_ms)",
                "{",
                *indented(tick),
                "}",
                "",
            ),
            _LOOP.format(end_bytes=self.end.dtype.itemsize, values_per_tick=graph.input_columns * graph.oversample),
        ]
        return {"bench.c": "\n".join(lines), "relay.c": self._relay_source, "relay.h": self.firmware.header}

    def _tick_lines(self) -> list[str]:
        firmware, code, link = self.firmware, self.code, self.link
        plan = firmware.plan
        lines = [
            f"for (int sample = 0; sample < {plan.graph.oversample}; sample++) {{",
            *indented([f"if (sample) vi += {plan.graph.input_columns};", *code.call_lines(plan.in_domain("analog"))]),
            "}",
            *code.call_lines(plan.in_domain("converter")),
            *code.call_lines(plan.in_domain("channel"), self._received),
        ]
        for signal in firmware.fed_by:
            target = f"end->in.{firmware.inputs.c_names[signal.name]}"
            lines += copy_lines(target, code.signal(signal), signal.type, firmware.dialect)
        lines.append("BENCH_RELAY_STEP(&end->relay_settings, &end->relay_state, &end->in, &end->out);")
        for key, wire in carried_wires(plan.in_domain("channel")).items():
            source = f"end->out.{firmware.outputs.c_names[key]}"
            lines += copy_lines(f"end->sent.{link.c_names[key]}", source, wire.type, FLOAT64)
        return [*lines, *code.end_of_tick_lines()]

    def _received(self, node: Node, port: str) -> str:
        return "time_ms" if node.is_clock(port) else f"end->received.{self.link.c_names[f'{node.name}.{port}']}"


def _terminal(signal: Signal) -> str:
    return f"(vi + {TERMINAL_PORTS[signal.port].start})"
