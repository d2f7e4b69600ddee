"""Test vectors: what a relay was given in one run, and what it did, as C."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from relayfw.graph.wires import whole
from relayfw.kernel.ctext import FLOAT32, Names, comment, indented, wrapped
from relayfw.kernel.support import FLOAT_MACROS
from relayfw.runtime.commands import Commands
from relayfw.runtime.playback import Playback
from relayfw.runtime.target import Export, Port
from relayfw.runtime.tick_code import carried_wires

_CHECKPOINTS = 32
_C_TYPES = {"b": "bool", "f": "float"}


def vectors_header(export: Export, playback: Playback, end: int, caption: str) -> str:
    plan, ticks = playback.plans[end], playback.ticks(end)
    signals = {each.name: whole(each) for node in plan.graph.nodes.values() for each in node.outputs.values()}
    outputs = {**plan.graph.outputs, **carried_wires(plan.in_domain("channel"))}
    wires = [*(signals[name] for name in (*export.inputs, *export.signals)), *outputs.values()]
    playback.record(each for wire in wires for each in wire.signals)

    decided = {name: playback.trace(wire, end) for name, wire in outputs.items()}
    commands = Commands(plan, lambda wire: playback.trace(wire, end))
    decided["trip"] = commands.trip
    if "poles" in decided:
        decided["poles"] |= commands.opening if decided["poles"].ndim > 1 else commands.trip
    if "close" in decided:
        decided["close"] = commands.closing if decided["close"].ndim > 1 else commands.closing[:, 0]
    stride = max(1, ticks // _CHECKPOINTS)
    checks = [("test_outputs", port, _stored(decided[name], port), 1) for name, port in export.outputs.items()]
    checks += [
        ("test_state", port, _stored(playback.trace(signals[name], end)[stride - 1 :: stride], port), stride)
        for name, port in export.signals.items()
    ]
    inputs = [_stored(playback.trace(signals[name], end), port) for name, port in export.inputs.items()]
    outcome = f"trips on sample {decided['trip'].argmax()}" if decided["trip"].any() else "does not trip"
    lines = [
        comment(f"{caption} Only selftest.c includes this."),
        "",
        FLOAT_MACROS,
        f"#define TEST_TICKS {ticks}L",
        f"#define TEST_CHECKS {len(checks)}",
        f'#define TEST_OUTCOME "the relay {outcome}"',
        "",
        "static const relay_inputs test_inputs[TEST_TICKS] = {",
        *indented("{" + ", ".join(map(FLOAT32.initializer, row)) + "}," for row in zip(*inputs, strict=True)),
        "};",
        "",
        *_check_lines(checks),
    ]
    return "\n".join(wrapped(lines)) + "\n"


def _stored(trace: Any, port: Port) -> Any:
    """The values as the C holds them. In fixed point, NaN is the least word."""
    dtype: np.dtype[Any] = np.dtype(port.dtype)
    if dtype.kind == "b":
        return trace
    quantum = np.reshape(port.quantum, trace.shape[1:]) if np.size(port.quantum) > 1 else np.ravel(port.quantum)[0]
    parts = [each / quantum for each in ((trace.real, trace.imag) if np.iscomplexobj(trace) else (trace,))]
    values = np.stack(parts, axis=-1) if len(parts) > 1 else parts[0]
    if dtype.kind != "f":
        limits = np.iinfo(dtype)
        values = np.nan_to_num(np.round(values), nan=limits.min, posinf=limits.max, neginf=-limits.max)
        values = np.clip(values, limits.min, limits.max)
    with np.errstate(over="ignore"):
        return values.astype(dtype)


def _check_lines(checks: list[tuple[str, Port, Any, int]]) -> Iterator[str]:
    names, entries = Names(), []
    for holder, port, values, every_ticks in checks:
        name, place = names.new(f"expected_{port.member}"), f"{holder}.{port.member}"
        c_type = _C_TYPES.get(values.dtype.kind) or {1: "signed char", 2: "short", 4: "int"}[values.itemsize]
        flat = values.ravel().astype(np.int8) if values.dtype.kind == "b" else values.ravel()
        texts = [FLOAT32.initializer(each) for each in flat]
        per_line = 110 // (2 + max(map(len, texts)))
        yield f"static const {c_type} {name}[{len(texts)}] = {{"
        yield from indented(", ".join(texts[k : k + per_line]) + "," for k in range(0, len(texts), per_line))
        yield from ("};", "")
        is_float = values.dtype.kind == "f"
        largest = float(np.abs(flat[np.isfinite(flat)]).max(initial=0)) if is_float else 0.0
        fields = [f'"{port.member}"', f"&{place}", name, f"sizeof {place}", str(every_ticks)]
        entries.append("{" + ", ".join([*fields, *map(FLOAT32.initializer, (is_float, largest))]) + "},")
    yield from ("static const test_check test_checks[TEST_CHECKS] = {", *indented(entries), "};")
