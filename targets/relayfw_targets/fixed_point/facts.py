"""The file that describes a fixed-point processor."""

from typing import Annotated, Literal, Self, get_args

from pydantic import Field, model_validator

from relayfw.backend import Table

Operation = Literal[
    "interrupt",
    "sample",
    "output",
    "call",
    "copy",
    "literal",
    "constant",
    "index",
    "row",
    "index_check",
    "branch",
    "truth",
    "logic",
    "loop_pass",
    "load",
    "product",
    "shift",
    "round",
    "store",
    "abs",
    "negate",
    "beyond",
    "beyond_sum",
    "beyond_product",
    "order",
    "divide",
    "normalise",
    "sqrt",
    "polynomial",
]
Instructions = dict[str, Annotated[int, Field(ge=0, le=100_000)]]


class Core(Table):
    description: str
    cycle_ns: float = Field(ge=1e-3, le=1e9)
    adc_bits: int = Field(ge=2, le=16)


class Memory(Table):
    data_words: int = Field(gt=0)
    program_words: int = Field(gt=0)
    reserved_words: int = Field(ge=0)


class Instruction(Table):
    cycles: int = Field(ge=0, le=1000)
    words: int = Field(ge=1, le=1000)


class Facts(Table):
    fixed_point: Core
    memory: Memory
    instructions: dict[str, Instruction]
    """Those that take more than one cycle or one word."""
    inline: dict[Operation, Instructions]
    subroutines: dict[Operation, Instructions]

    @model_validator(mode="after")
    def _every_operation_is_priced(self) -> Self:
        if missing := [each for each in get_args(Operation) if each not in self.inline | self.subroutines]:
            raise ValueError(f"give the instructions of {', '.join(missing)} under [inline] or [subroutines]")
        return self
