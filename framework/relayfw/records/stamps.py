"""Dates and times of day, as whole nanoseconds."""

import re
from dataclasses import dataclass
from datetime import date, timedelta

SECOND_NS = 1_000_000_000
DAY_NS = 86_400 * SECOND_NS
ZONE_STEP_NS = 900 * SECOND_NS

_EPOCH = date(1970, 1, 1)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DATE = re.compile(r"(\d{1,4}|[a-z]{3,9}) *[-/. ] *(\d{1,2}|[a-z]{3,9}) *[-/., ] *(\d{1,4})")
_CLOCK = re.compile(r"(\d{1,2}) *: *(\d{1,2})(?: *: *(\d{1,2})(?:[.,:](\d{0,18}))?)? *([ap]m)?(?:z|[-+]\d\d:?\d\d)?$")
_NO_POINT = re.compile(r"(?<=\d:\d\d:)(\d\d?)(\d{3}|\d{6}|\d{9})$")
"""Seconds that run on into their fraction."""
_ZONE = re.compile(r"([-+]?)(\d{1,2})(?:[h:](\d{1,2})?)?")


@dataclass(frozen=True)
class Stamp:
    clock_ns: int
    """Since midnight."""
    decimals: int
    day_first: int | None
    """Days since 1970 if the day comes before the month; None where that is no date."""
    month_first: int | None

    def instant_ns(self, month_first: bool) -> int | None:
        day = self.month_first if month_first else self.day_first
        return None if day is None else day * DAY_NS + self.clock_ns


def parse_stamp(text: str) -> Stamp | None:
    """A time of day, perhaps after a date. None where there is no possible time of day."""
    text = text.strip(" \t,").lower()
    text = _NO_POINT.sub(lambda run: f"{run[1]}.{run[2]}", text)
    clock = _CLOCK.search(text) if len(text) < 80 else None
    if clock is None or text[: clock.start()][-1:] in (*"0123456789:",):
        return None
    hours, minutes, seconds, fraction = int(clock[1]), int(clock[2]), int(clock[3] or 0), clock[4] or ""
    if hours > 24 or minutes > 59 or seconds > 60:
        return None
    if clock[5]:
        hours = hours % 12 + 12 * (clock[5] == "pm")
    clock_ns = ((hours * 60 + minutes) * 60 + seconds) * SECOND_NS + int(fraction[:9].ljust(9, "0"))
    written = _DATE.fullmatch(text[: clock.start()].removesuffix("t").strip(" \t,"))
    if written is None:
        return Stamp(clock_ns, len(fraction), None, None)
    first, second, third = written.groups()
    if len(first) == 4 and first.isdigit():
        day = _days(first, second, third)
        return Stamp(clock_ns, len(fraction), day, day)
    return Stamp(clock_ns, len(fraction), _days(third, second, first), _days(third, first, second))


def _days(year: str, month: str, day: str) -> int | None:
    try:
        century = 0 if len(year) > 2 else 2000 if int(year) < 70 else 1900
        number = int(month) if month.isdigit() else _MONTHS.index(month[:3]) + 1
        days = (date(century + int(year), number, int(day)) - _EPOCH).days
    except ValueError:
        return None
    return days if 1900 <= century + int(year) < 2200 else None


def within_half_a_day(difference_ns: int) -> int:
    """The difference between two times of day, taken the short way round midnight."""
    return (difference_ns + DAY_NS // 2) % DAY_NS - DAY_NS // 2


def parse_zone(code: str) -> int | None:
    """Seconds ahead of UTC for a code such as -5h30."""
    zone = _ZONE.fullmatch(code.strip().lower())
    if zone is None or int(zone[2]) > 14:
        return None
    return (-1 if zone[1] == "-" else 1) * (int(zone[2]) * 3600 + int(zone[3] or 0) * 60)


def date_and_clock(instant_ns: int) -> tuple[date, str]:
    """The day, and the time of day with six decimals or, where it needs them, nine."""
    days, clock_ns = divmod(instant_ns, DAY_NS)
    seconds, fraction_ns = divmod(clock_ns, SECOND_NS)
    fraction = f"{fraction_ns:09}".removesuffix("000")
    return _EPOCH + timedelta(days), f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}.{fraction}"
