"""What a study may write where one value is needed: the value, a range, or a list of either."""

import hashlib
import math
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Discriminator, Field, Tag, model_validator

from relayfw.base.tomlfile import Table

MOST_STEPS = 10_000


class Range(Table):
    """Any number between two, or `steps` evenly spaced ones that include both."""

    start: float = Field(alias="from", ge=-1e100, le=1e100)
    to: float = Field(ge=-1e100, le=1e100)
    steps: int | None = Field(default=None, ge=2, le=MOST_STEPS)
    log: bool = Field(default=False, description="Even in the logarithm")

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.start > self.to:
            raise ValueError(f'"from" ({self.start:g}) should not be above "to" ({self.to:g})')
        if self.log and self.start <= 0:
            raise ValueError('with log = true, "from" should be above 0')
        return self

    def at(self, fraction: float) -> float:
        """Rounded, so that a case's command line is short, and the same on every machine."""
        if self.start == self.to:
            return self.start
        if self.log:
            value = float(f"{self.start * (self.to / self.start) ** fraction:.5g}")
        else:
            span = self.to - self.start
            value = round(self.start + span * fraction, 5 - math.ceil(math.log10(span)))
        return min(max(value, self.start), self.to)


class Pool(tuple[Any, ...]):
    """Values that a draw takes as one option, and a grid one by one."""


def _form(value: Any) -> str:
    return "<list>" if isinstance(value, list) else "<range>" if isinstance(value, dict | Range) else "<one>"


_Number = Annotated[Annotated[float, Tag("<one>")] | Annotated[Range, Tag("<range>")], Discriminator(
    lambda value: "<range>" if isinstance(value, dict | Range) else "<one>"
)]  # fmt: skip
Numbers = Annotated[
    Annotated[float, Tag("<one>")]
    | Annotated[Range, Tag("<range>")]
    | Annotated[list[_Number], Field(min_length=1), Tag("<list>")],
    Discriminator(_form),
]
Words = Annotated[
    Annotated[str, Tag("<one>")] | Annotated[list[str], Field(min_length=1), Tag("<list>")],
    Discriminator(lambda value: "<list>" if isinstance(value, list) else "<one>"),
]


def listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def within(least: float, most: float) -> AfterValidator:
    def check(numbers: Any) -> Any:
        for each in listed(numbers):
            for value in (each.start, each.to) if isinstance(each, Range) else (each,):
                if not least <= value <= most:
                    raise ValueError(f"should be from {least:g} to {most:g}, not {value:g}")
        return numbers

    return AfterValidator(check)


def options(value: Any) -> list[Any]:
    """Each is a value, a Pool of them, or a Range to draw from."""
    return [
        Pool(each.at(step / (each.steps - 1)) for step in range(each.steps))
        if isinstance(each, Range) and each.steps
        else each
        for each in listed(value)
    ]


def grid_points(choices: Sequence[Any]) -> list[Any]:
    return [point for each in choices for point in (each if isinstance(each, Pool) else (each,))]


def pick(axes: Mapping[str, Sequence[Any]], stream: str, grid_index: int | None = None) -> dict[str, Any]:
    """One value an axis. Each has its own random numbers, so adding an axis leaves the others' draws as they were."""
    picked = {}
    for name, choices in reversed(list(axes.items())):
        first, second = fractions(f"{stream}/{name}")
        if grid_index is None:
            choice = choices[int(first * len(choices))]
        else:
            grid_index, index = divmod(grid_index, len(choices))
            choice = choices[index]
        if isinstance(choice, Pool):
            choice = choice[int(second * len(choice))]
        picked[name] = choice.at(second) if isinstance(choice, Range) else choice
    return dict(reversed(picked.items()))


def fractions(stream: str) -> tuple[float, float]:
    """Two numbers in [0, 1). A hash, unlike a library's generator, never changes with a release."""
    bits = int.from_bytes(hashlib.blake2b(stream.encode(), digest_size=12).digest())
    return (bits >> 48) / 2**48, (bits & (2**48 - 1)) / 2**48
