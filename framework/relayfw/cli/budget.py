"""A budget, as a person reads it."""

from rich.text import Text

from relayfw.cli.output import console, table
from relayfw.runtime.budgeting import budget_facts, costliest
from relayfw.runtime.target import Budget

_MOST_STAGES = 8
_BAR_WIDTH = 24


def print_budget(budget: Budget, *, every_stage: bool = False) -> None:
    """The worst tick's costliest stages, or else every stage with its memory."""
    verdict = ("fits", "bold green") if budget.fits else ("does not fit", "bold red")
    console.print()
    console.print(Text.assemble(f"Budget on {budget.target}: ", verdict))
    for label, fact in budget_facts(budget).items():
        console.print(Text.assemble((f"  {label:14}", "dim"), fact))

    in_worst_tick = budget.worst_tick_stages or tuple(budget.stages)
    ranked = sorted(budget.stages, key=lambda name: -budget.stages[name])
    in_tick = {name: cycles for name, cycles in budget.stages.items() if name in in_worst_tick}
    rows = costliest(in_tick, len(in_tick) if every_stage else _MOST_STAGES)
    rows.append(("(interrupt, ADC and outputs)", budget.overhead_cycles - budget.margin_cycles))
    if budget.margin_cycles:
        rows.append(("(margin)", budget.margin_cycles))
    others = [(name, budget.stages[name]) for name in ranked if every_stage and name not in in_worst_tick]
    longest = max(1, *(cycles for _, cycles in rows + others))
    for heading, listed in (("worst tick", rows), ("other ticks", others)):
        if listed:
            costs = table(heading, ">cycles", *([">bytes"] if every_stage else []), "")
            for name, cycles in listed:
                memory = f"{budget.stage_ram_bytes[name]:,}" if name in budget.stage_ram_bytes else ""
                bar = Text("■" * round(_BAR_WIDTH * cycles / longest), "cyan")
                costs.add_row(name, f"{cycles:,}", *([memory] if every_stage else []), bar)
            console.print()
            console.print(costs)
    if every_stage and budget.binary_points:
        points = table("variable", ">fraction bits", ">range", ">step")
        for name, bits in budget.binary_points.items():
            points.add_row(name, str(bits), f"±{2.0 ** (8 * budget.word_bytes - 1 - bits):.4g}", f"{2.0**-bits:.3g}")
        console.print()
        console.print(points)
    console.print(Text(budget.method, "dim"))
