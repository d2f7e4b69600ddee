"""The parts of a run's report that do not depend on the event: the budget and the settings."""

from typing import Any

from relayfw.graph.describe import SHEET_HEADINGS, sheet_rows, value_text, wiring
from relayfw.graph.schedule import Plan
from relayfw.report.page import COLOURS, Page
from relayfw.report.timelines import QUIET_COLOUR
from relayfw.report.wording import rate_text, shortened
from relayfw.runtime.budgeting import costliest
from relayfw.runtime.target import Budget

_MOST_BARS = 20


def add_budget(page: Page, target: str, budget: Budget | None) -> None:
    page.heading("Budget")
    if budget is None:
        page.text(
            f"The target {target} has no limits. Give a processor as --target to see what each stage costs.", "quiet"
        )
        return
    page.text(
        f"On {budget.target}, the worst tick takes {budget.cycles_worst:,} of {budget.cycles_available:,} cycles "
        f"({budget.load:.1%}) and the mean tick {budget.cycles_mean:,.0f}. "
        f"RAM: {budget.ram_bytes:,} of {budget.ram_available_bytes:,} bytes."
    )
    cycles = [*costliest(budget.stages, _MOST_BARS), ("(interrupt, ADC and margin)", budget.overhead_cycles)]
    with page.columns():
        page.figure(_bars(cycles, "Cycles along the worst branch"))
        page.figure(_bars(costliest(budget.stage_ram_bytes, _MOST_BARS), "Bytes of RAM"))
    if budget.extra_delay_ms:
        page.text(
            f"Slow stages are staggered, which delays a decision by up to {budget.extra_delay_ms:.2f} ms. "
            f"The worst tick runs only {', '.join(budget.worst_tick_stages)}."
        )
    page.text(budget.method, "quiet")


def add_settings(page: Page, plan: Plan) -> None:
    page.heading("Settings")
    if plan.graph.settings:
        page.table([each.capitalize() for each in SHEET_HEADINGS], sheet_rows(plan.graph))
    with page.folded(f"The {len(plan.graph.nodes)} stages, in the order that they run, as set at the local end"):
        page.table(
            ["Stage", "Kind", ">Rate", "Inputs", "Settings"],
            [
                (
                    name,
                    node.kind,
                    rate_text(node.rate_hz),
                    "; ".join(f"{port} ← {shortened(wiring(wire), 120)}" for port, wire in node.inputs.items()),
                    "; ".join(f"{key} = {value_text(each)}" for key, each in node.settings.items() if each is not None),
                )
                for name, node in plan.graph.nodes.items()
            ],
        )


def _bars(rows: list[tuple[str, int]], title: str) -> dict[str, Any]:
    bars = {
        "type": "bar",
        "orientation": "h",
        "x": [cost for _, cost in rows],
        "y": [name for name, _ in rows],
        "marker": {"color": [QUIET_COLOUR if name.startswith("(") else COLOURS[0] for name, _ in rows]},
        "texttemplate": "%{x:,}",
        "textposition": "outside",
        "cliponaxis": False,
        "hoverinfo": "skip",
    }
    layout = {
        "height": 90 + 19 * len(rows),
        "margin": {"t": 28, "r": 48},
        "xaxis": {"title": {"text": title}},
        "yaxis": {"type": "category", "autorange": "reversed", "dtick": 1, "ticksuffix": " "},
    }
    return {"data": [bars], "layout": layout}
