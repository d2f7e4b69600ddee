"""A C67x processor: its budget is checked against the assembly, and its export has a seam for the DSK's interrupt."""

import math
from dataclasses import replace
from string import Template

from relayfw.backend import FLOAT32, Budget, Export, Firmware, Plan, comment, subscripts
from relayfw_targets.c67x.compiler import FLAGS, c67x_compiler, compile_c67x, worst_tick_cycles
from relayfw_targets.c67x.flow import UncountableError
from relayfw_targets.processor import Processor, template

_CODE_BITS = 16


class C67x(Processor):
    def measure(self, plan: Plan, budget: Budget) -> Budget:
        compiler = c67x_compiler()
        if compiler is None:
            return budget
        firmware = Firmware(plan, FLOAT32)
        assembly = compile_c67x(compiler, firmware.source, firmware.header)
        try:
            counted = worst_tick_cycles(firmware, assembly)
        except UncountableError as error:
            return replace(budget, warnings=(*budget.warnings, f"the assembly's cycles were not counted: {error}"))
        demand = self.demand(firmware)
        demand = replace(demand, program_bytes=assembly.size_bytes + firmware.code.settings.dtype.itemsize)
        modelled = budget.cycles_worst - budget.margin_cycles - self.interrupt_and_adc_cycles(plan)
        warnings = []
        if counted > modelled:
            warnings.append(f"the assembly takes {counted - modelled:,} cycles more than the model; they are included")
            demand = replace(demand, overhead_cycles=demand.overhead_cycles + counted - modelled)
        method = f"{self.method} GCC's assembly gives the count and the program's size."
        budget = self.budget_for(plan, demand, method)
        return replace(budget, cycles_counted=counted, warnings=(*budget.warnings, *warnings))

    def export(self, plan: Plan) -> Export:
        export = super().export(plan)
        files = {
            "target.mk": template("c67x.mk").replace("@FLAGS@", " ".join(FLAGS)),
            "dsk_interrupt.c": Template(template("dsk_interrupt.c")).substitute(_converter(plan, export)),
        }
        return replace(export, files=files, notes=template("c67x.md"))


def _converter(plan: Plan, export: Export) -> dict[str, object]:
    """The C that turns the converter's codes into the relay's inputs, as the scheme's ADC stages define them."""
    scales: list[str] = []
    reads: list[str] = []
    for slot in plan.adcs:
        for signal in slot.node.outputs.values():
            for k in range(signal.type.size):
                stage = slot.node.copies[k if slot.node.lanes else 0]
                channel, quantum = len(scales), getattr(stage, "quantum", math.nan)
                label = comment(" in ".join(filter(None, (signal.labels[k], signal.units[k]))) or signal.name)
                if math.isnan(quantum):
                    scales.append(f"    BOARD_UNITS_PER_CODE({channel}), {label}")
                else:
                    bits = getattr(stage, "bits", _CODE_BITS)
                    scales.append(f"    {FLOAT32.initializer(quantum * 2.0 ** (bits - _CODE_BITS))}, {label}")
                element = export.inputs[signal.name].member + subscripts(signal.type, k)
                reads.append(f"    relay_dsk_inputs.{element} = (float)codes[{channel}] * units_per_code[{channel}];")
    return {
        "rate_hz": f"{plan.graph.adc_rate_hz:.10g}",
        "channels": len(scales),
        "scales": "\n".join(scales),
        "reads": "\n".join(reads),
    }
