"""The schedule, the budget and the README that go with exported C."""

import re
from collections.abc import Iterable, Sequence
from importlib.metadata import version
from pathlib import Path
from string import Template

from relayfw.graph.describe import wiring
from relayfw.graph.schedule import Plan
from relayfw.runtime.budgeting import budget_facts
from relayfw.runtime.target import Budget

TEMPLATES = Path(__file__).parent / "templates"

_DOMAINS = {
    "analog": "Ahead of the ADC. The hardware must supply these.",
    "converter": "The ADC and any binary inputs, whose samples go into relay_inputs.",
    "channel": "Channels. The link must carry each input from relay_outputs to the other end's relay_inputs.",
}


def schedule_text(plan: Plan) -> str:
    rate_hz = plan.graph.adc_rate_hz
    lines = [
        f"One tick is one sample, at {rate_hz:,.10g} Hz. The schedule's period, in ticks, is {plan.hyperperiod}.",
        f"The relay may trip from tick {plan.warm_up_ticks} on.",
        f"Staggering delays a decision by up to {plan.extra_delay_ms:.3g} ms.",
    ]
    for domain, heading in _DOMAINS.items():
        rows = [
            (
                slot.node.name,
                slot.node.kind,
                ", ".join(f"{k} = {v}" for k, v in slot.node.settings.items() if v is not None),
            )
            for slot in plan.in_domain(domain)
        ]
        lines += ["", heading, *_columns(rows)] if rows else []
    stages = [
        (
            slot.node.name,
            slot.node.kind,
            f"{slot.node.rate_hz:g}",
            slot.timing,
            str(slot.start),
            "; ".join(f"{port}: {wiring(wire)}" for port, wire in slot.node.inputs.items()),
        )
        for slot in plan.in_domain("digital")
    ]
    lines += [
        "",
        "In relay_step, in this order.",
        *_columns([("stage", "kind", "Hz", "runs", "from tick", "inputs"), *stages]),
    ]
    lines += ["", "Outputs.", *_columns([(name, wiring(wire)) for name, wire in plan.graph.outputs.items()])]
    return "\n".join(lines) + "\n"


def budget_text(budget: Budget) -> str:
    stages = [
        (name, f"{cycles:,}", f"{budget.stage_ram_bytes.get(name, 0):,}", "yes" * (name in budget.worst_tick_stages))
        for name, cycles in budget.stages.items()
    ]
    overhead = ("(interrupt, ADC, outputs and margin)", f"{budget.overhead_cycles:,}", "", "yes")
    lines = [f"Budget on {budget.target}.", *_columns(list(budget_facts(budget).items())), ""]
    lines += [*_columns([("stage", "cycles", "bytes", "in the worst tick"), *stages, overhead]), "", budget.method]
    return "\n".join([*lines, *(f"Warning: {each}." for each in budget.warnings)]) + "\n"


def readme_text(plan: Plan, notes: str, **names: str) -> str:
    rate_hz = plan.graph.adc_rate_hz
    text = Template((TEMPLATES / "README.md").read_text(encoding="utf-8")).substitute(
        {key: re.sub(r"[][\\`*_<>|&#]", r"\\\g<0>", " ".join(name.split())) for key, name in names.items()},
        version=version("relayfw"),
        rate_hz=f"{rate_hz:.10g}",
        warm_up_ticks=plan.warm_up_ticks,
        warm_up_ms=f"{1e3 * plan.warm_up_ticks / rate_hz:.0f}",
    )
    return f"{text}\n{notes}" if notes else text


def _columns(rows: Sequence[Sequence[str]]) -> Iterable[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ("  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
