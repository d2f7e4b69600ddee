"""A 16-bit fixed-point processor: it calibrates a plan, lowers it to integer C, prices that and runs it on the host."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from weakref import WeakKeyDictionary

from relayfw import Budget, InputError, Target
from relayfw.backend import Export, Limits, Plan, Program, compiler, make_budget, read_toml
from relayfw_targets.fixed_point.calibration import Observer, calibrate, trial_warnings
from relayfw_targets.fixed_point.cost import WORD_BYTES, demand
from relayfw_targets.fixed_point.export import export
from relayfw_targets.fixed_point.facts import Facts
from relayfw_targets.fixed_point.layout import Layout
from relayfw_targets.fixed_point.lowering import Lowering
from relayfw_targets.fixed_point.overrules import read_overrules
from relayfw_targets.fixed_point.points import Histogram, Points, choose_points
from relayfw_targets.fixed_point.program import FixedPointProgram
from relayfw_targets.fixed_point.quantise import Sites

_METHOD = "These cycles and words come from a model of the instructions, not from an assembler or from hardware."
_UNCALIBRATED = " It leaves out some shifts, since no binary points were chosen."
_HOPELESS = 1.25
_NO_COMPILER = "needs a C compiler, and none was found; install gcc or clang, or: pip install ziglang"


class FixedPointProcessor(Target):
    def __init__(self, name: str, facts: Facts) -> None:
        self.name = name
        self.description = facts.fixed_point.description
        self.adc_bits = facts.fixed_point.adc_bits
        self.facts = facts
        self._seen: WeakKeyDictionary[Plan, Mapping[str, Histogram]] = WeakKeyDictionary()

    def budget(self, plan: Plan) -> Budget:
        layout = Layout(plan)
        # Binary points only change the shifts, so what is far from fitting is refused with no sweep.
        least = self._budget(Lowering(layout, self._points(layout, None), Sites()), _METHOD + _UNCALIBRATED)
        if max(least.load, least.ram_bytes / least.ram_available_bytes) > _HOPELESS:
            return least
        if not compiler():
            return replace(least, warnings=(*least.warnings, f"choosing binary points {_NO_COMPILER}"))
        points = self._points(layout, self._calibration(plan))
        budget = self._budget(Lowering(layout, points, Sites()), _METHOD)
        warnings = [*budget.warnings, *read_overrules(layout, self.name).warnings]
        if not plan.graph.network.sources:
            warnings.append("the network has no source, so the binary points allow for a strong one at each end")
        return replace(budget, binary_points=points.bits, warnings=tuple(warnings))

    def measure(self, plan: Plan, budget: Budget) -> Budget:
        return replace(budget, warnings=(*budget.warnings, *trial_warnings(plan, self))) if compiler() else budget

    def load(self, plans: Sequence[Plan]) -> Program:
        return FixedPointProgram(*self._lowered(plans), self.name)

    def unrounded(self, plans: Sequence[Plan]) -> Program:
        return Observer(self).load(plans)

    def export(self, plan: Plan) -> Export:
        [lowering], [points], sites = self._lowered([plan])
        return export(lowering, points, sites, self.name)

    def _lowered(self, plans: Sequence[Plan]) -> tuple[list[Lowering], list[Points], Sites]:
        if not compiler():
            raise InputError(f'the target "{self.name}" {_NO_COMPILER}')
        seen, sites, layouts = self._calibration(plans[0]), Sites(), list(map(Layout, plans))
        points = [self._points(layout, seen) for layout in layouts]
        return [Lowering(*each, sites) for each in zip(layouts, points, strict=True)], points, sites

    def _calibration(self, plan: Plan) -> Mapping[str, Histogram]:
        if plan not in self._seen:
            self._seen[plan] = calibrate(plan, self)
        return self._seen[plan]

    def _points(self, layout: Layout, seen: Mapping[str, Histogram] | None) -> Points:
        points = choose_points(layout, seen or {}, read_overrules(layout, self.name).points)
        return replace(points, bits=dict.fromkeys(points.bits, 0)) if seen is None else points

    def _budget(self, lowering: Lowering, method: str) -> Budget:
        memory = self.facts.memory
        limits = Limits(
            self.name,
            1e9 / self.facts.fixed_point.cycle_ns,
            WORD_BYTES * memory.data_words,
            WORD_BYTES * memory.program_words,
            word_bytes=WORD_BYTES,
        )
        budget = make_budget(lowering.layout.plan, demand(lowering, self.facts), limits, method)
        wide = [
            f'stage "{name}" needs the int {n:,}, which 16 bits do not hold' for name, n in lowering.too_wide.items()
        ]
        return replace(budget, overruns=(*budget.overruns, *wide))


def read_fixed_point(path: Path) -> FixedPointProcessor:
    return FixedPointProcessor(path.stem, read_toml(path).validate(Facts))
