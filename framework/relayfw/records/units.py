"""Units of voltage, current and time, as files spell them."""

import re
import unicodedata

_ELECTRICAL = re.compile(
    r"(k|kilo|к|千|m|milli|м|mega|)(v|volts?|в|b|伏|a|amps?|amperes?|а|安)"
    r"(?:[_.-]?\(?(?:pri|prim|primary|sec|peak|pk|ac)\)?)?\.?"
)
_PREFIXES = {"k": 1e3, "kilo": 1e3, "к": 1e3, "千": 1e3, "m": 1e-3, "milli": 1e-3, "м": 1e-3, "mega": 1e6, "": 1.0}
_SECONDS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds", "seg", "sek", "с", "сек", "秒"), 1.0),
    **dict.fromkeys(("ms", "msec", "millisecond", "milliseconds", "мс", "毫秒"), 1e-3),
    **dict.fromkeys(("us", "μs", "usec", "μsec", "microsecond", "microseconds", "мкс", "微秒"), 1e-6),
    **dict.fromkeys(("ns", "nsec", "nanosecond", "nanoseconds", "нс"), 1e-9),
}
_UNSTATED = ("", "-", "_", "none", "n/a", "na", "?", "nounits")
_PER_UNIT = ("pu", "p.u.", "p.u", "о.е.")
_OTHERS = ("hz", "deg", "°", "rad", "w", "kw", "mw", "var", "kvar", "mvar", "kva", "mva", "ohm", "ω", "%")


def folded(text: str) -> str:
    return unicodedata.normalize("NFKC", text).strip().lower()


def electrical_unit(unit: str) -> tuple[str, float] | None:
    """The quantity, "V" or "I", and the factor to volts or amperes."""
    match = _ELECTRICAL.fullmatch(folded(unit).replace(" ", ""))
    if match is None:
        return None
    factor = 1e6 if unit.strip() == "MV" else _PREFIXES[match[1]]
    return "V" if match[2][0] in "vвb伏" else "I", factor


def secondary_and_primary(unit: str) -> tuple[str, str]:
    """The two halves of a unit such as V/kV. Any other unit serves both sides."""
    secondary, _, primary = (each.strip() for each in unit.partition("/"))
    first, second = electrical_unit(secondary), electrical_unit(primary)
    return (secondary, primary) if first and second and first[0] == second[0] else (unit, unit)


def seconds_in(unit: str) -> float | None:
    return _SECONDS.get(folded(unit).rstrip("."))


def is_unstated(unit: str) -> bool:
    return folded(unit) in _UNSTATED


def is_per_unit(unit: str) -> bool:
    return folded(unit) in _PER_UNIT


def is_unit(text: str) -> bool:
    return bool(electrical_unit(text) or seconds_in(text)) or folded(text) in (*_PER_UNIT, *_OTHERS)
