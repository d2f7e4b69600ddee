"""Each shipped scheme's budget beside its machine code. Run `python benchmarks/budgets.py [--write] [SCHEME...]`.

It needs the C67x compiler and the cortex-m4 extra. With --write, the table replaces the one in docs/targets.md.
It exits with status 1 if a model is out of bounds.
"""

import re
import sys
from pathlib import Path

from relayfw import Relay
from relayfw.extension.registry import registry
from relayfw.extension.shipped_files import shipped
from relayfw.runtime.playback import Playback
from relayfw.runtime.target import BudgetError
from relayfw_targets.c67x.compiler import c67x_compiler

PAGE = Path(__file__).parents[1] / "docs" / "targets.md"
HEADINGS = (
    "Scheme", "Hz", "`dsk` model", "Counted", "Ratio", "Budget", "Load",
    "`cortex-m4` model", "Executed", "Load", "Flash", "RAM",
)  # fmt: skip


def step_cycles(target, plan, budget):
    """The model's figure for `relay_step` alone, which is what the machine code is compared with."""
    return budget.cycles_worst - budget.margin_cycles - target.interrupt_and_adc_cycles(plan)


def most_instructions(relay):
    """In any tick of the scheme's default fault, at either end."""
    on_host = Relay(relay.scheme).simulate()
    plans = on_host.playback.plans
    program = relay.target.load(plans)
    for device in program.devices:
        device.count_instructions()
    Playback(plans, program, on_host.waveforms).record(plans[0].graph.outputs["trip"].signals)
    return max(device.most_instructions for device in program.devices)


def row(scheme):
    dsk, plan = registry().targets.find("dsk"), Relay(scheme).plan
    budget = dsk.budget(plan)
    model, counted = step_cycles(dsk, plan, budget), dsk.measure(plan, budget).cycles_counted
    sound = counted <= model and budget.cycles_worst <= 2 * counted
    cells = [f"`{scheme}`", f"{budget.rate_hz:,.0f}", f"{model:,}", f"{counted:,}", f"{model / counted:.2f}"]
    cells += [f"{budget.cycles_worst:,}", f"{budget.load:.0%}" if budget.fits else "does not fit"]
    try:
        m4 = Relay(scheme, target="cortex-m4")
    except BudgetError:
        return [*cells, "", "", "does not fit", "", ""], sound
    model, executed, budget = step_cycles(m4.target, m4.plan, m4.budget), most_instructions(m4), m4.budget
    cells += [f"{model:,}", f"{executed:,}", f"{budget.load:.0%}", f"{budget.program_bytes:,}", f"{budget.ram_bytes:,}"]
    return cells, sound and executed <= model


def main(arguments):
    if c67x_compiler() is None:
        sys.exit("tic6x-elf-gcc is not on the PATH or in RELAYFW_C6X_CC; tools/build-c6x-gcc makes it")
    lines, unsound = [f"| {' | '.join(HEADINGS)} |", "|---|" + "--:|" * (len(HEADINGS) - 1)], []
    print(*lines, sep="\n")
    for scheme in [each for each in arguments if each != "--write"] or shipped("scheme"):
        cells, sound = row(scheme)
        unsound += [] if sound else [scheme]
        lines.append(f"| {' | '.join(cells)} |")
        print(lines[-1], flush=True)
    if "--write" in arguments:
        page = PAGE.read_text(encoding="utf-8")
        table = re.compile(r"^\| Scheme \| Hz \|.*\n(\|.*\n)*", re.MULTILINE)
        PAGE.write_text(table.sub(lambda _: "\n".join(lines) + "\n", page, count=1), encoding="utf-8")
    if unsound:
        sys.exit(f"the model is out of bounds for {', '.join(unsound)}")


if __name__ == "__main__":
    main(sys.argv[1:])
