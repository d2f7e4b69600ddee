"""Running lowered plans, and giving their signals back as the original plan has them."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from relayfw import Floats, InputError, RelayError
from relayfw.backend import InterpretedProgram, Signal, Stepper, Tap, Traces, ir
from relayfw_targets.fixed_point.csource import CountingProgram, word_dialect
from relayfw_targets.fixed_point.layout import WHOLE
from relayfw_targets.fixed_point.lowering import Lowering
from relayfw_targets.fixed_point.points import LARGEST, NO_VALUE, Points
from relayfw_targets.fixed_point.quantise import Sites


class _Stepper:
    def __init__(self, advance: Callable[[int], list[Traces]]) -> None:
        self._advance = advance

    def advance(self, stop: int) -> list[Traces]:
        return self._advance(stop)


class LoweredProgram:
    warnings: tuple[str, ...] = ()

    def __init__(self, lowerings: Sequence[Lowering], program: CountingProgram) -> None:
        self._lowerings = lowerings
        self.compiled = program

    def run(self, inputs: Sequence[Floats], probes: Sequence[Signal], start_ms: float) -> list[Traces]:
        return self.stepper(inputs, probes, start_ms).advance(max(map(len, inputs)))

    def stepper(self, inputs: Sequence[Floats], probes: Sequence[Signal], start_ms: float) -> Stepper:
        taps = {each: [self._lowerings[0].tap((each, k)) for k in range(each.type.size)] for each in probes}
        lowered = {signal.name: signal for each in taps.values() for signal, _ in each}
        compiled = self.compiled.stepper(inputs, list(lowered.values()), start_ms)

        def advance(stop: int) -> list[Traces]:
            try:
                ends = compiled.advance(stop)
            except RelayError:
                # Only the original stages can name the line at fault.
                plans = [each.layout.plan for each in self._lowerings]
                InterpretedProgram(plans).stepper(inputs, (), start_ms).advance(stop)
                cause = "a stage used an index outside its array, which it does not in floating point"
                raise InputError(cause) from None
            return self._decoded(ends, taps)

        return _Stepper(advance)

    def _decoded(self, ends: list[Traces], taps: Mapping[Signal, list[Tap]]) -> list[Traces]:
        results: list[Traces] = [{} for _ in ends]
        for end, (traces, result) in enumerate(zip(ends, results, strict=True)):
            for signal, elements in taps.items():
                rows = len(traces[elements[0][0].name])
                values: Any = np.empty((rows, signal.type.size), ir.DTYPES[signal.type.kind])
                for k, (source, index) in enumerate(elements):
                    column = traces[source.name].reshape(rows, source.type.size)[:, index]
                    self._decode(column, values[:, k], end, signal, k)
                result[signal.name] = values.reshape(rows, *signal.type.shape)
        return results

    def _decode(self, column: Any, values: Any, end: int, signal: Signal, element: int) -> None:
        values[:] = column


class FixedPointProgram(LoweredProgram):
    def __init__(self, lowerings: Sequence[Lowering], points: Sequence[Points], sites: Sites, target: str) -> None:
        plans = [each.plan for each in lowerings]
        super().__init__(lowerings, CountingProgram(plans, word_dialect(plans), len(sites), 1))
        self._points = points
        self._sites = sites
        self._target = target

    def stepper(self, inputs: Sequence[Floats], probes: Sequence[Signal], start_ms: float) -> Stepper:
        lowered, counts = super().stepper(inputs, probes, start_ms), Counter[str]()

        def advance(stop: int) -> list[Traces]:
            try:
                return lowered.advance(stop)
            finally:
                taken = self.compiled.take_counts()[:, 0]
                counts.update({name: int(taken[site]) for name, site in self._sites.items()})
                self.warnings = tuple(self._saturation(name, count) for name, count in counts.items() if count)

        return _Stepper(advance)

    def _saturation(self, variable: str, count: int) -> str:
        points = self._points[0]
        bits = points.bits.get(variable)
        times = "once" if count == 1 else f"{count:,} times"
        fact = f'fixed point: "{variable}" saturated {times} at ±{LARGEST * 2.0 ** -(bits or 0):.4g}'
        if bits is None:
            return f"{fact}, the most that a 16-bit int holds"
        if variable in points.ratios:
            fact += " and counted as infinite, which is usual for a ratio near a zero denominator"
        return f'{fact}; for twice the range, put "{variable}" = {bits - 1} under [target.{self._target}]'

    def _decode(self, column: Any, values: Any, end: int, signal: Signal, element: int) -> None:
        layout, points = self._lowerings[end].layout, self._points[end]
        analog = layout.plan.slots[signal.stage].node.domain == "analog"
        variable = WHOLE if analog else layout.variable((signal, element))
        if variable == WHOLE:
            values[:] = column
            return
        parts = (column["re"], column["im"]) if column.dtype.names else (column.real, column.imag)
        for words, place in zip(parts, (values.real, values.imag)[: 1 + np.iscomplexobj(values)], strict=False):
            place[:] = words * 2.0 ** -points[variable]
            if variable in points.unbounded:
                place[words == LARGEST], place[words == -LARGEST], place[words == NO_VALUE] = np.inf, -np.inf, np.nan
