"""A processor that is described by a TOML file: it runs the relay's C on the host, and prices it."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from relayfw.backend import (
    FLOAT32,
    Budget,
    Demand,
    Export,
    Firmware,
    Limits,
    OperationCounter,
    Plan,
    Program,
    Target,
    code_operations,
    data_bytes,
    host_program,
    make_budget,
    stage_bytes,
    stage_operations,
    tick_operations,
)
from relayfw_targets.facts import ProcessorFile


class Processor(Target):
    method = "These cycles come from a model of the compiled code, not from hardware."

    def __init__(self, name: str, facts: ProcessorFile) -> None:
        self.name = name
        self.description = facts.processor.description or name
        self.adc_bits = facts.adc.bits
        self.facts = facts

    def load(self, plans: Sequence[Plan]) -> Program:
        return host_program(plans, FLOAT32)

    def export(self, plan: Plan) -> Export:
        return Firmware(plan, FLOAT32).export()

    def budget(self, plan: Plan) -> Budget:
        return self.budget_for(plan, self.demand(Firmware(plan, FLOAT32)), self.method)

    def interrupt_and_adc_cycles(self, plan: Plan) -> int:
        return self.facts.processor.interrupt_cycles + self.facts.adc.cycles_per_channel * plan.adc_channels

    def demand(self, firmware: Firmware) -> Demand:
        plan, counter = firmware.plan, OperationCounter(self.facts.prices)
        code_bytes = math.ceil(code_operations(plan) * self.facts.memory.code_bytes_per_operation)
        return Demand(
            {
                slot.node.name: math.ceil(counter.cycles(stage_operations(slot, counter)))
                for slot in plan.in_domain("digital")
            },
            self.interrupt_and_adc_cycles(plan) + math.ceil(counter.cycles(tick_operations(plan))),
            data_bytes(firmware),
            stage_bytes(firmware),
            code_bytes + firmware.code.settings.dtype.itemsize,
            self.facts.processor.margin,
        )

    def budget_for(self, plan: Plan, demand: Demand, method: str) -> Budget:
        adc, memory = self.facts.adc, self.facts.memory
        limits = Limits(
            self.name,
            self.facts.processor.clock_hz,
            memory.ram_bytes,
            memory.program_bytes,
            adc.highest_rate_hz,
            adc.channels,
        )
        budget = make_budget(plan, demand, limits, method)
        resident = demand.ram_bytes + (demand.program_bytes or 0)
        if memory.on_chip_bytes and resident > memory.on_chip_bytes and demand.ram_bytes <= memory.ram_bytes:
            warning = (
                f"{resident:,} bytes of code and data do not fit the {memory.on_chip_bytes:,} on the chip, "
                "and the cycle model leaves out the waits of external memory"
            )
            return replace(budget, warnings=(*budget.warnings, warning))
        return budget


def template(name: str) -> str:
    return (Path(__file__).parent / "templates" / name).read_text(encoding="utf-8")
