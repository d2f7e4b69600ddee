"""The file that describes a processor."""

from pathlib import Path
from typing import Annotated, Literal, get_args

from pydantic import Field

from relayfw.backend import Operation, Table, read_toml, unknown

_MOST = 1e12


class Core(Table):
    description: str = ""
    family: Literal["c", "c67x", "cortex-m4"] = "c"
    clock_hz: float = Field(ge=1, le=_MOST)
    interrupt_cycles: int = Field(ge=0, le=_MOST)
    margin: float = Field(0.0, ge=0, le=100)


class Adc(Table):
    bits: int = Field(ge=2, le=31)
    channels: int = Field(ge=1)
    highest_rate_hz: float = Field(gt=0)
    cycles_per_channel: int = Field(ge=0, le=_MOST)


class Memory(Table):
    ram_bytes: int = Field(gt=0)
    on_chip_bytes: int | None = Field(None, gt=0)
    program_bytes: int | None = Field(None, gt=0)
    code_bytes_per_operation: float = Field(12.0, gt=0, le=1000)


class ProcessorFile(Table):
    processor: Core
    adc: Adc
    memory: Memory
    cycles: dict[str, Annotated[float, Field(ge=0, le=_MOST)]]

    @property
    def prices(self) -> dict[Operation, float]:
        return {operation: self.cycles[operation] for operation in get_args(Operation)}


def read_facts(path: Path) -> ProcessorFile:
    file = read_toml(path)
    if "processor" not in file.data:
        raise file.error("this is not a processor's file: it has no [processor] table")
    facts = file.validate(ProcessorFile)
    for name in facts.cycles:
        if name not in get_args(Operation):
            raise file.error(f"cycles: {unknown('operation', name, get_args(Operation))}", "cycles", name)
    if missing := [each for each in get_args(Operation) if each not in facts.cycles]:
        raise file.error(f"cycles: there is no price for {', '.join(missing)}", "cycles")
    return facts
