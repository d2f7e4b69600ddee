"""Signals, and the wires that take their elements to an input."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from relayfw.graph.flatten import Joined, Output, Selection, Selector, Source
from relayfw.graph.language import labels
from relayfw.kernel import ir

MOST_WIDTH = 100_000


@dataclass(frozen=True)
class Signal:
    """One output of one stage."""

    stage: str
    port: str
    type: ir.Type
    rate_hz: float | None
    """None only while a loop's rate is still being worked out."""
    units: tuple[str, ...]
    labels: tuple[str, ...]

    @property
    def name(self) -> str:
        return f"{self.stage}.{self.port}"


Tap = tuple[Signal, int]
"""An element of a signal, counted as if the signal were flat."""


@dataclass(frozen=True)
class Wire:
    type: ir.Type
    taps: tuple[Tap | bool | int | float, ...]
    own_labels: tuple[str, ...] = ()
    """If they are not those of its signals' elements."""

    @cached_property
    def signals(self) -> list[Signal]:
        return list({tap[0].name: tap[0] for tap in self.taps if isinstance(tap, tuple)}.values())

    @cached_property
    def start(self) -> int | None:
        """Where the wire begins, if it is an unbroken run of one signal and so needs no copying."""
        first = self.taps[0]
        if not isinstance(first, tuple) or first[0].type.kind != self.type.kind:
            return None
        unbroken = all(
            isinstance(tap, tuple) and tap[0] is first[0] and tap[1] == first[1] + k for k, tap in enumerate(self.taps)
        )
        return first[1] if unbroken else None

    @property
    def units(self) -> tuple[str, ...]:
        return tuple(tap[0].units[tap[1]] if isinstance(tap, tuple) else "" for tap in self.taps)

    @property
    def labels(self) -> tuple[str, ...]:
        return self.own_labels or tuple(tap[0].labels[tap[1]] if isinstance(tap, tuple) else "" for tap in self.taps)

    def trace(self, traces: Mapping[str, Any], samples: int) -> Any:
        """The wire's values over time, from those of its signals."""
        result: Any = np.empty((samples, len(self.taps)), ir.DTYPES[self.type.kind])
        for column, tap in enumerate(self.taps):
            result[:, column] = traces[tap[0].name].reshape(samples, -1)[:, tap[1]] if isinstance(tap, tuple) else tap
        return result.reshape(samples, *self.type.shape)


def whole(signal: Signal) -> Wire:
    return Wire(signal.type, tuple((signal, k) for k in range(signal.type.size)))


def wire(source: Source, wire_of: Callable[[Output], Wire]) -> Wire:
    """Raises ValueError for a selection or a list that makes no sense."""
    if isinstance(source, Output):
        return wire_of(source)
    if isinstance(source, Selection):
        return selected(wire(source.source, wire_of), source.selector)
    if isinstance(source, Joined):
        return _joined([wire(each, wire_of) for each in source.sources], source.names)
    if isinstance(source, int) and not ir.INT_MIN <= source <= ir.INT_MAX:
        raise ValueError(f"{source} does not fit a 32-bit int")
    constant_type = ir.type_of(source)
    assert constant_type is not None
    return Wire(constant_type, (source,))


def selected(base: Wire, selector: Selector | tuple[Selector, ...]) -> Wire:
    if not base.type.shape:
        if selector == base.labels[0]:
            return base
        cause = f'has no element "{selector}"' if isinstance(selector, str) else "cannot be indexed"
        raise ValueError(f"the signal is a single {base.type}, which {cause}")
    if isinstance(selector, tuple):
        pieces = [selected(base, each) for each in selector]
        joined = _joined(pieces)
        # Two groups with the same labels inside them keep their names.
        is_clear = len(set(joined.labels)) == len(joined.labels) or not all(isinstance(e, str) for e in selector)
        return joined if is_clear else _joined(pieces, [str(each) for each in selector])
    if isinstance(selector, str):
        found = labels.find(base.labels, selector)
        shape = () if None in found.values() else (len(found),)
        inner = tuple(selector if each is None else each for each in found.values())
        return Wire(ir.Type(base.type.kind, shape), tuple(base.taps[k] for k in found), inner)
    if isinstance(selector, slice) and (isinstance(selector.start, str) or isinstance(selector.stop, str)):
        run = labels.between(base.labels, selector.start, selector.stop)
        return _run(base, (len(run),), slice(run.start, run.stop))
    return _indexed(base, selector)


def _run(base: Wire, shape: tuple[int, ...], elements: slice) -> Wire:
    return Wire(ir.Type(base.type.kind, shape), base.taps[elements], base.own_labels[elements])


def _indexed(base: Wire, selector: int | slice) -> Wire:
    length, *rest = base.type.shape
    if isinstance(selector, slice):
        rows = range(length)[selector]
        fits = bool(rows) and all(abs(each or 0) <= length for each in (selector.start, selector.stop))
    else:
        fits = -length <= selector < length
        rows = range(selector % length, selector % length + 1)
    if not fits:
        raise ValueError(f"the signal has elements 0 to {length - 1}, and a range stops before its second number")
    width = base.type.size // length
    shape = (len(rows), *rest) if isinstance(selector, slice) else tuple(rest)
    return _run(base, shape, slice(rows.start * width, rows.stop * width))


def _joined(wires: list[Wire], names: Sequence[str] = ()) -> Wire:
    kinds = {each.type.kind for each in wires}
    if "bool" in kinds and len(kinds) > 1:
        raise ValueError(f"the list mixes bools and numbers: {', '.join(str(each.type) for each in wires)}")
    if sum(len(each.taps) for each in wires) > MOST_WIDTH:
        raise ValueError(f"a wire may carry {MOST_WIDTH:,} values at most")
    taps = tuple(tap for each in wires for tap in each.taps)
    pieces: list[Sequence[str]] = [each.labels for each in wires]
    if names:
        pieces = [
            labels.grouped(name, each.labels, bool(each.type.shape)) for name, each in zip(names, wires, strict=True)
        ]
    return Wire(ir.Type(ir.widest(*kinds), (len(taps),)), taps, tuple(label for each in pieces for label in each))
