"""From the cycles of each stage and a processor's limits to a budget, with its overruns in words."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from relayfw.graph.schedule import Plan
from relayfw.runtime.target import Budget, BudgetError, Target

_COSTLIEST_NAMED = 3


@dataclass(frozen=True)
class Limits:
    """What a processor has."""

    target: str
    cycles_per_second: float
    ram_bytes: int
    program_bytes: int | None = None
    adc_rate_hz: float = math.inf
    adc_channels: int | None = None
    word_bytes: int = 1
    """More than 1 for a processor whose memory is spoken of in words."""


@dataclass(frozen=True)
class Demand:
    """What a relay needs."""

    stage_cycles: Mapping[str, int]
    overhead_cycles: int
    """Spent on every tick outside the stages."""
    ram_bytes: int
    stage_ram_bytes: Mapping[str, int]
    program_bytes: int | None = None
    margin: float = 0.0
    """The fraction by which every tick's cycles are raised."""


def make_budget(plan: Plan, demand: Demand, limits: Limits, method: str) -> Budget:
    rate_hz = plan.graph.adc_rate_hz
    ticks = np.full(plan.hyperperiod, float(demand.overhead_cycles))
    for name, cycles in demand.stage_cycles.items():
        ticks[plan.slots[name].phase :: plan.slots[name].period] += float(cycles)
    tick = int(ticks.argmax())
    due = {
        name: cycles
        for name, cycles in demand.stage_cycles.items()
        if tick % plan.slots[name].period == plan.slots[name].phase
    }
    margin = math.ceil(ticks[tick] * demand.margin)
    worst, available = int(ticks[tick]) + margin, math.floor(limits.cycles_per_second / rate_hz + 1e-9)

    overruns, warnings = [], []
    if rate_hz > limits.adc_rate_hz:
        overruns.append(f"{rate_hz:,.0f} Hz is faster than the ADC's limit of {limits.adc_rate_hz:,.0f} Hz")
    if worst > available:
        overruns.append(
            f"the worst tick takes {worst:,} cycles, {worst - available:,} more than the {available:,} "
            f"in a sampling period at {rate_hz:,.0f} Hz (costliest stages: {_costliest(due)})"
        )
    word = limits.word_bytes
    if demand.ram_bytes > limits.ram_bytes:
        largest = _costliest({name: -(-size // word) for name, size in demand.stage_ram_bytes.items()})
        overruns.append(f"{_shortage('RAM', demand.ram_bytes, limits.ram_bytes, word)} (largest stages: {largest})")
    if demand.program_bytes and limits.program_bytes and demand.program_bytes > limits.program_bytes:
        overruns.append(_shortage("program", demand.program_bytes, limits.program_bytes, word))
    if limits.adc_channels and plan.adc_channels > limits.adc_channels:
        warnings.append(f"{plan.adc_channels} ADC channels need a second converter; one has {limits.adc_channels}")
    return Budget(
        target=limits.target,
        method=method,
        rate_hz=rate_hz,
        cycles_worst=worst,
        cycles_mean=min(float(ticks.mean()) * (1 + demand.margin), worst),
        cycles_available=available,
        overhead_cycles=demand.overhead_cycles + margin,
        ram_bytes=demand.ram_bytes,
        ram_available_bytes=limits.ram_bytes,
        highest_rate_hz=min(limits.adc_rate_hz, math.floor(limits.cycles_per_second / max(worst, 1))),
        stages=dict(demand.stage_cycles),
        stage_ram_bytes=dict(demand.stage_ram_bytes),
        overruns=tuple(overruns),
        warnings=tuple(warnings),
        worst_tick=tick,
        worst_tick_stages=tuple(due),
        margin_cycles=margin,
        extra_delay_ms=plan.extra_delay_ms,
        program_bytes=demand.program_bytes,
        program_available_bytes=limits.program_bytes,
        word_bytes=word,
    )


def measured_budget(target: Target, plan: Plan, budget: Budget | None) -> Budget | None:
    """Raises BudgetError if the machine code overruns where the model did not."""
    measured = budget and target.measure(plan, budget)
    if measured and not measured.fits:
        cause = f"{plan.graph.flat.scheme.name} does not fit {target.name}: {'; '.join(measured.overruns)}"
        raise BudgetError(cause, measured)
    return measured


def budget_facts(budget: Budget) -> dict[str, str]:
    """The headline figures, in words."""
    available = max(budget.cycles_available, 1)
    facts = {
        "worst tick": f"{budget.cycles_worst:,} of {budget.cycles_available:,} cycles ({budget.load:.1%})",
        "mean": f"{budget.cycles_mean:,.0f} cycles ({budget.cycles_mean / available:.1%})",
    }
    if budget.cycles_counted is not None:
        facts["counted"] = f"{budget.cycles_counted:,} cycles in relay_step's worst tick, from the assembly"
    facts["RAM"] = _memory(budget.ram_bytes, budget.ram_available_bytes, budget.word_bytes)
    if budget.program_bytes is not None:
        facts["program"] = _memory(budget.program_bytes, budget.program_available_bytes, budget.word_bytes)
    facts["highest rate"] = (
        f"{budget.highest_rate_hz:,.0f} Hz at this cost a tick; it samples at {budget.rate_hz:,.0f} Hz"
    )
    if budget.extra_delay_ms:
        facts["staggering"] = f"delays a decision by up to {budget.extra_delay_ms:.3g} ms"
    return facts


def _memory(size_bytes: int, available_bytes: int | None, word_bytes: int) -> str:
    limit = f" of {available_bytes // word_bytes:,}" if available_bytes else ""
    return f"{-(-size_bytes // word_bytes):,}{limit} {'words' if word_bytes > 1 else 'bytes'}"


def _shortage(what: str, size_bytes: int, available_bytes: int, word_bytes: int) -> str:
    return (
        f"it needs {_memory(size_bytes, None, word_bytes)} of {what}, "
        f"{-((available_bytes - size_bytes) // word_bytes):,} more than the {available_bytes // word_bytes:,} "
        "of memory there are"
    )


def _costliest(costs: Mapping[str, int]) -> str:
    ranked = sorted(costs.items(), key=lambda each: -each[1])[:_COSTLIEST_NAMED]
    return ", ".join(f"{name} {cost:,}" for name, cost in ranked) or "none"


def costliest(costs: Mapping[str, int], most: int) -> list[tuple[str, int]]:
    """The stages by their cost, with all but about `most` of them summed in one row."""
    rows = sorted(costs.items(), key=lambda each: -each[1])
    rest = rows[most:]
    return [*rows[:most], (f"({len(rest)} other stages)", sum(cost for _, cost in rest))] if len(rest) > 1 else rows
