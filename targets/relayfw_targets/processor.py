"""A processor that is described by a TOML file: it runs the relay's C on the host, and prices it."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from pydantic import Field

from relayfw.backend import (
    FLOAT32,
    Budget,
    Firmware,
    Operation,
    OperationCounter,
    Plan,
    Program,
    Table,
    Target,
    data_bytes,
    host_program,
    read_toml,
    stage_bytes,
    stage_operations,
)

_COSTLIEST_NAMED = 3


class Core(Table):
    description: str
    clock_hz: float = Field(gt=0)
    interrupt_cycles: int = Field(ge=0)


class Adc(Table):
    bits: int = Field(ge=2)
    channels: int = Field(ge=1)
    highest_rate_hz: float = Field(gt=0)
    cycles_per_channel: int = Field(ge=0)


class Memory(Table):
    ram_bytes: int = Field(gt=0)
    on_chip_bytes: int = Field(gt=0)


class ProcessorFile(Table):
    processor: Core
    adc: Adc
    memory: Memory
    cycles: dict[Operation, float]


class Processor(Target):
    def __init__(self, name: str, facts: ProcessorFile) -> None:
        self.name = name
        self.description = facts.processor.description
        self.adc_bits = facts.adc.bits
        self.facts = facts

    def load(self, plans: Sequence[Plan]) -> Program:
        return host_program(plans, FLOAT32)

    def budget(self, plan: Plan) -> Budget:
        core, adc, memory = self.facts.processor, self.facts.adc, self.facts.memory
        rate_hz, firmware = plan.graph.adc_rate_hz, Firmware(plan, FLOAT32)
        counter = OperationCounter(self.facts.cycles)
        overhead = core.interrupt_cycles + adc.cycles_per_channel * plan.adc_channels
        ticks = np.full(plan.hyperperiod, float(overhead))
        stages = {}
        for slot in plan.in_domain("digital"):
            stages[slot.node.name] = math.ceil(counter.cycles(stage_operations(slot, counter)))
            ticks[slot.phase :: slot.period] += float(stages[slot.node.name])
        worst, available = int(ticks.max()), math.floor(core.clock_hz / rate_hz)
        ram_bytes, stage_ram_bytes = data_bytes(firmware), stage_bytes(firmware)

        overruns, warnings = [], []
        if rate_hz > adc.highest_rate_hz:
            overruns.append(f"{rate_hz:,.0f} Hz is faster than the ADC's limit of {adc.highest_rate_hz:,.0f} Hz")
        if worst > available:
            overruns.append(
                f"the worst tick takes {worst:,} cycles, {worst - available:,} more than the {available:,} "
                f"in a sampling period at {rate_hz:,.0f} Hz (costliest stages: {_costliest(stages)})"
            )
        if ram_bytes > memory.ram_bytes:
            overruns.append(
                f"it needs {ram_bytes:,} bytes of RAM, {ram_bytes - memory.ram_bytes:,} more than the "
                f"{memory.ram_bytes:,} of memory there are (largest stages: {_costliest(stage_ram_bytes)})"
            )
        elif ram_bytes > memory.on_chip_bytes:
            warnings.append(
                f"{ram_bytes:,} bytes of data do not fit the {memory.on_chip_bytes:,} on the chip, "
                "and the cycle model leaves out the waits of external memory"
            )
        if plan.adc_channels > adc.channels:
            warnings.append(f"{plan.adc_channels} ADC channels need a second converter; one has {adc.channels}")
        return Budget(
            target=self.name,
            method="These cycles come from a model of the compiled code, not from hardware.",
            rate_hz=rate_hz,
            cycles_worst=worst,
            cycles_mean=float(ticks.mean()),
            cycles_available=available,
            overhead_cycles=overhead,
            ram_bytes=ram_bytes,
            ram_available_bytes=memory.ram_bytes,
            highest_rate_hz=min(adc.highest_rate_hz, math.floor(core.clock_hz / max(worst, 1))),
            stages=stages,
            stage_ram_bytes=stage_ram_bytes,
            overruns=tuple(overruns),
            warnings=tuple(warnings),
        )


def read_processor(path: Path) -> Processor:
    return Processor(path.stem, read_toml(path).validate(ProcessorFile))


def _costliest(costs: Mapping[str, int]) -> str:
    ranked = sorted(costs.items(), key=lambda each: -each[1])[:_COSTLIEST_NAMED]
    return ", ".join(f"{name} {cost:,}" for name, cost in ranked)
