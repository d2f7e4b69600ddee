"""Finding the three-phase sets of voltages and currents among a record's channels.

A set is three channels of one quantity whose names differ only in the phase's letter, wherever in the name that stands.
That needs no list of vendors, and passes over residual, sequence and phase-to-phase channels, which form no such set.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations, groupby
from typing import NamedTuple

from relayfw.base.record import AnalogChannel
from relayfw.records.units import electrical_unit, folded, is_per_unit, is_unstated

_LETTERINGS = (
    ("a", "b", "c"),
    ("l1", "l2", "l3"),
    ("red", "yellow", "blue"),
    ("red", "white", "blue"),
    ("r", "s", "t"),
    ("r", "y", "b"),
    ("r", "w", "b"),
    ("u", "v", "w"),
    ("1", "2", "3"),
)
_PHASE = "\0"
_LOOK_ALIKES = str.maketrans("авс", "abc")
_NO_WAVEFORM = re.compile(
    r"(?<![a-z])(mag|magnitude|ang|angle|phasor|dft|fund|thd|harm\w*|diff?|bias|rest\w*|avg|seq|real|imag)(?![a-z])"
    r"|rms|(?<=[iuv][abc])(mag|ang|dif)|[iuv](diff?|bias|rest)|有效值|幅值|相角|差流|差动"
)
_BETWEEN_PHASES = re.compile(r"(?<![a-z])[uv][ _]?(ab|bc|ca|l?12|l?23|l?31|l1-?l2|l2-?l3|l3-?l1|rs|st|tr)(?![a-z0-9])")
_PLAIN = re.compile(rf"(?:[iuv]|current|voltage)(?:ph|phase)?l?{_PHASE}[nge]?|(?:ph|phase){_PHASE}(?:current|voltage)")
_AFTER_QUANTITY = re.compile(rf"(?:(?<![a-z])[iuv]|phase|ph|phs|fase)[ _.:(-]?{_PHASE}|{_PHASE}相")
_ELEMENT = re.compile(rf"[:(\[]{_PHASE}[)\]]?$")
_LETTERED = re.compile(r"(?<![a-z])[iuv][ _]?[abc](?![a-z])")
_WORDS = {"V": re.compile("volt|tens|spannung|напр|电压"), "I": re.compile("curr|corr|cour|strom|ток|电流")}
_INITIAL = re.compile(r"(?<![a-z])[iuve]")


class PhaseSet(NamedTuple):
    quantity: str
    """Either "V" or "I"."""
    indexes: tuple[int, ...]
    """Of the channels of phases A, B and C."""
    plain: bool
    """Named by the quantity and the phase alone, like IA or UL1."""


def quantity_of(channel: AnalogChannel) -> str | None:
    """Either "V" or "I", by the unit or, where that does not tell, by the name."""
    if unit := electrical_unit(channel.unit):
        return unit[0]
    if not is_unstated(channel.unit) and not is_per_unit(channel.unit):
        return None
    name = folded(channel.name)
    for quantity, words in _WORDS.items():
        if words.search(name):
            return quantity
    # The kV of a name such as "220 kV" starts no word, so it is passed over. PSCAD calls its voltages Ea, Eb and Ec.
    marked = _LETTERED.search(name) or _INITIAL.search(name)
    return None if marked is None else "I" if marked[0][0] == "i" else "V"


def phase_sets(channels: Sequence[AnalogChannel]) -> list[PhaseSet]:
    """Every set, in the file's order."""
    found = []
    quantities = [quantity_of(channel) for channel in channels]
    for quantity in "VI":
        free = {
            index: name.translate(_LOOK_ALIKES)[:80]
            for index, channel in enumerate(channels)
            if quantities[index] == quantity
            and not _NO_WAVEFORM.search(name := folded(channel.name))
            and not _BETWEEN_PHASES.search(name.translate(_LOOK_ALIKES))
        }
        for numbered in (False, True):
            for lettering in _LETTERINGS[: 2 if numbered else None]:
                for template, indexes in _by_name(free, lettering, numbered):
                    if lettering[0] == "1" and _numbers_are_circuits(template, [channels[each] for each in indexes]):
                        continue
                    if all(index in free for index in indexes):
                        plain = _PLAIN.fullmatch(re.sub(r"[ _.:()-]", "", template))
                        found.append(PhaseSet(quantity, indexes, bool(plain)))
                        for index in indexes:
                            del free[index]
        by_field = list(_by_phase_field(channels, list(free)))
        unmarked = {index: name for index, name in free.items() if not any(index in each for each in by_field)}
        found += [PhaseSet(quantity, indexes, False) for indexes in (*by_field, *_by_repetition(unmarked))]
    return sorted(found, key=lambda each: each.indexes)


def _by_name(
    names: dict[int, str], lettering: tuple[str, ...], numbered: bool
) -> Iterator[tuple[str, tuple[int, ...]]]:
    """Possible sets, the likeliest first. With `numbered`, names may also differ in a number, as F1-IA and F2-IB do."""
    members: dict[str, tuple[list[int], ...]] = defaultdict(lambda: ([], [], []))
    for index, name in names.items():
        for phase, letter in enumerate(lettering):
            places = [match.start() for match in re.finditer(letter, name)][-6:]
            # ATP names a current by two nodes, and each has the phase's letter.
            for chosen in (*combinations(places, 1), *combinations(places, 2)):
                template = name
                for place in reversed(chosen):
                    template = template[:place] + _PHASE + template[place + len(letter) :]
                members[re.sub(r"\d+", "#", template) if numbered else template][phase].append(index)

    def likelihood(template: str) -> tuple[bool, int, int]:
        return not _AFTER_QUANTITY.search(template), template.count(_PHASE), len(template) - template.rindex(_PHASE)

    for template in sorted(members, key=likelihood):
        for indexes in zip(*members[template], strict=False):
            if len(set(indexes)) == 3:
                yield template, indexes


def _by_repetition(names: dict[int, str]) -> Iterator[tuple[int, ...]]:
    """PSCAD gives each phase of a three-phase signal the signal's own name."""
    for (name, _), run in groupby(enumerate(names), lambda each: (names[each[1]], each[1] - each[0])):
        indexes = tuple(index for _, index in run)
        if name and len(indexes) == 3:
            yield indexes


def _numbers_are_circuits(template: str, channels: list[AnalogChannel]) -> bool:
    """IA1, IA2 and IA3 are one phase of three feeders, and IN101 to IN103 are no phases at all."""
    fields = {_phase_field(channel) for channel in channels}
    if len(fields) == 3:
        return False
    one_letter = len(fields) == 1 and channels[0].phase.isalpha()
    marked = _AFTER_QUANTITY.search(template) or _ELEMENT.search(template)
    return one_letter or bool(_LETTERED.search(template)) or not marked


def _phase_field(channel: AnalogChannel) -> str:
    field = re.sub(r"^(phase|phs|ph)|[ _相-]", "", folded(channel.phase).translate(_LOOK_ALIKES))
    return re.sub(r"(?<=^[abc123])[nge]$|(?<=^l[123])[nge]$", "", field)


def _by_phase_field(channels: Sequence[AnalogChannel], indexes: list[int]) -> Iterator[tuple[int, ...]]:
    fields = {index: _phase_field(channels[index]) for index in indexes}
    for lettering in _LETTERINGS:
        yield from zip(*([index for index in indexes if fields[index] == each] for each in lettering), strict=False)
