"""The kinds of value that the tables of a network file share."""

import math
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

LEAST_OHM = 1e-6
MOST_OHM = 1e12


def _two_numbers(value: Any) -> Any:
    if not isinstance(value, list) or len(value) != 2:
        raise ValueError(f"should be two numbers, [R, X], not {value!r:.60}")
    return value


def _passive(pair: list[float]) -> list[float]:
    if pair[0] < 0:
        raise ValueError(f"the resistance should not be negative, but is {pair[0]:g}")
    if not LEAST_OHM <= math.hypot(*pair) <= MOST_OHM:
        raise ValueError(f"the impedance should be between {LEAST_OHM:g} and {MOST_OHM:g} ohms, not {pair}")
    return pair


def _not_capacitive(pair: list[float]) -> list[float]:
    if pair[1] < 0:
        raise ValueError(f"the reactance should not be negative, but is {pair[1]:g}")
    return pair


def _inductive(pair: list[float]) -> list[float]:
    if pair[1] <= 0:
        raise ValueError(f"the reactance should be greater than 0, not {pair[1]:g}")
    return pair


def _quotient(value: Any) -> Any:
    if not isinstance(value, list):
        return value
    if len(value) != 2 or not all(type(each) in (int, float) and 0 < each < 1e9 for each in value):
        raise ValueError(f"should be a number or two positive numbers, [primary, secondary], not {value!r:.60}")
    return value[0] / value[1]


Impedance = Annotated[list[float], BeforeValidator(_two_numbers), AfterValidator(_passive)]
SourceImpedance = Annotated[Impedance, AfterValidator(_not_capacitive)]
LineImpedance = Annotated[Impedance, AfterValidator(_inductive)]
Positive = Annotated[float, Field(gt=0, le=1e9)]
_Pair = Annotated[list[Positive], Field(min_length=2, max_length=2)]
Ratio = Annotated[Positive, BeforeValidator(_quotient, json_schema_input_type=Positive | _Pair)]
Fraction = Annotated[float, Field(ge=0, le=1)]
Name = Annotated[str, Field(min_length=1, max_length=100)]
