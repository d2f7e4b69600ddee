"""Holding a setting to its declared range, and guessing the unit in which a wrong number was meant."""

from typing import Any

import numpy as np

from relayfw.graph.language.units import REACHES, Bases, UnitError, convert

Limits = tuple[float | None, float | None]

_MISTAKEN_FOR = {
    **dict.fromkeys(REACHES, ("secondary_ohm", "%", "ohm")),
    "ohm": ("secondary_ohm",),
    "secondary_ohm": ("ohm",),
    "A": ("secondary_a", "kA"),
    "secondary_a": ("A",),
    "current_pu": ("secondary_a", "A"),
    "V": ("secondary_v", "kV"),
    "voltage_pu": ("secondary_v", "%"),
    "pu": ("%",),
    "ms": ("s",),
    "s": ("ms",),
    "cycles": ("ms",),
}
_IN_WORDS = {
    "secondary_ohm": "secondary ohms",
    "ohm": "primary ohms",
    "secondary_a": "secondary amperes",
    "A": "primary amperes",
    "secondary_v": "secondary volts",
    "%": "a percentage",
    "s": "seconds",
}
# Rounding in a conversion must not put a value that is on a limit outside it.
_SLACK = 1e-9


def out_of_range(name: str, value: Any, written: Any, unit: str, limits: Limits, bases: Bases) -> str | None:
    """What is wrong, if anything. Each number of a list is held to the range, and a complex one by its size."""
    numbers = np.ravel(np.array(value, object)).tolist()
    if not all(isinstance(each, int | float | complex) and not isinstance(each, bool) for each in numbers):
        return f"should be a number, since it has a range, not {value!r:.60}"
    sizes = (abs(each) if isinstance(each, complex) else each for each in numbers)
    if (number := next((each for each in sizes if not _within(each, limits)), None)) is None:
        return None
    least, most = (None if each is None else f"{each:g}" for each in limits)
    allowed = f"from {least} to {most}" if least and most else f"at least {least}" if least else f"at most {most}"
    in_unit = f" of {REACHES[unit]}" if unit in REACHES else f" {unit}".rstrip()
    if isinstance(written, str):
        return f'should be {allowed}{in_unit}, not {number:g} ("{written:.60}")'
    return f"should be {allowed}{in_unit}, not {number:g}{_hint(name, number, unit, limits, bases)}"


def _within(number: float, limits: Limits) -> bool:
    least, most = limits
    slack = _SLACK * abs(number)
    return (least is None or number >= least - slack) and (most is None or number <= most + slack)


def _hint(name: str, number: float, unit: str, limits: Limits, bases: Bases) -> str:
    guesses = []
    for word in _MISTAKEN_FOR.get(unit, ()) if number > 0 else ():
        try:
            fits = _within(number / 100 if word == "%" else convert(number, word, unit, bases), limits)
        except UnitError:
            # With no ratios to try it by, a secondary value cannot be ruled out.
            fits = word.startswith("secondary") and not (bases.ratio("ct_ratio") and bases.ratio("vt_ratio"))
        if fits:
            guesses.append((_IN_WORDS.get(word, word), f'"{number:g} {word}"'))
    if not guesses:
        return ""
    (words, text), *others = guesses
    alternatives = "".join(f", or {each} for {meaning}" for meaning, each in others)
    return f". It looks like {words}; if so, write {name} = {text}{alternatives}"
