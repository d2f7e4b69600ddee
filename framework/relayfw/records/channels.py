"""Which of a record's channels stand for VA to IC: as the user wrote, or as the names and waveforms leave no doubt."""

import re
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from relayfw.base.errors import InputError, Place, unknown
from relayfw.base.record import Record
from relayfw.base.shell import command_line
from relayfw.base.waveforms import CHANNELS
from relayfw.records.live_sets import alternating, narrowed
from relayfw.records.phase_sets import PhaseSet, phase_sets, quantity_of
from relayfw.records.units import electrical_unit, folded, is_per_unit

QUANTITIES = {"V": "voltage", "I": "current"}

_MOST_CHARACTERS = 2000
_MOST_TERMS = 16
_MOST_SETS_LISTED = 12
_FACTOR = re.compile(r"((?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,2})?) ?\* ?")


class Term(NamedTuple):
    factor: float
    channel: int
    """An index into the record's analog channels."""


Choice = dict[str, tuple[Term, ...]]
"""For each of CHANNELS that the record supplies, the terms of its sum."""


def choose_channels(
    record: Record, needed: Collection[str], written: str | None, option: str, frequency_hz: float, warnings: list[str]
) -> Choice:
    """`written` is the value of the command-line option named `option`."""
    quantities = [quantity for quantity in QUANTITIES if any(name[0] == quantity for name in needed)]
    if written is None:
        return _automatic(record, quantities, option, frequency_hz, warnings)
    choice = _parsed(record, written, Place(option))
    for quantity in quantities:
        if f"{quantity}A" not in choice:
            cause = f"the scheme needs {QUANTITIES[quantity]}s too; give six channels, as VA,VB,VC,IA,IB,IC"
            raise InputError(cause, Place(option))
    return choice


def describe(record: Record, terms: tuple[Term, ...]) -> str:
    """A sum as --channels takes it."""
    text = "".join(
        f"{'-' if factor < 0 else '+'}{'' if abs(factor) == 1 else f'{abs(factor):g}*'}{_label(record, index)}"
        for factor, index in terms
    )
    return text.removeprefix("+")


def _label(record: Record, index: int) -> str:
    name = record.analog[index].name
    alike = sum(_spaced(channel.name) == _spaced(name) for channel in record.analog)
    return name if name and alike == 1 and "," not in name else f"#{index + 1}"


def _names(record: Record, found: PhaseSet) -> str:
    return ",".join(_label(record, index) for index in found.indexes)


def _spaced(name: str) -> str:
    return " ".join(name.split())


def _automatic(record: Record, quantities: list[str], option: str, frequency_hz: float, warnings: list[str]) -> Choice:
    found = phase_sets(record.analog)
    candidates = {}
    for quantity in QUANTITIES:
        sets = alternating(record, [each for each in found if each.quantity == quantity])
        sets = [each for each in sets if each.plain] or sets
        candidates[quantity], reason = narrowed(record, sets, frequency_hz)
        if len(sets) > len(candidates[quantity]) == 1 and quantity in quantities:
            warnings.append(
                f"of {len(sets)} sets of {QUANTITIES[quantity]}s, only {_names(record, candidates[quantity][0])} "
                f"{reason}, so they were taken; {option} names others"
            )
    for quantity in quantities:
        if not candidates[quantity]:
            names = ", ".join(_label(record, index) for index in range(min(len(record.analog), 24)))
            raise InputError(
                f"the scheme needs three phase {QUANTITIES[quantity]}s, and none were recognised among: "
                f"{names or 'no analog channels'}{', ...' if len(record.analog) > 24 else ''}. "
                f"If they are there, name them with {option} VA,VB,VC,IA,IB,IC",
                Place(str(record.path)),
            )
    if any(len(candidates[quantity]) > 1 for quantity in quantities):
        raise InputError(_doubt(record, [candidates[each] for each in quantities], option), Place(str(record.path)))
    return {
        quantity + phase: (Term(1.0, index),)
        for quantity, sets in candidates.items()
        if len(sets) == 1 and (quantity in quantities or _is_whole(record, sets[0]))
        for phase, index in zip("ABC", sets[0].indexes, strict=True)
    }


def _is_whole(record: Record, found: PhaseSet) -> bool:
    """A set that the scheme never reads is taken only if it cannot refuse or shorten the replay."""
    channels = [record.analog[index] for index in found.indexes]
    return all(np.isfinite(each.values).all() and not is_per_unit(each.unit) for each in channels)


def _doubt(record: Record, candidates: list[list[PhaseSet]], option: str) -> str:
    def peak(each: PhaseSet) -> float:
        return max(float(np.fmax.reduce(np.abs(record.analog[index].values), initial=0.0)) for index in each.indexes)

    lines, example = ["several sets of channels could be the line's:"], []
    for sets in candidates:
        lines += [
            f"  {QUANTITIES[each.quantity]}s {_names(record, each)} "
            f"(peak {peak(each):.6g} {record.analog[each.indexes[0]].unit})"
            for each in sets[:_MOST_SETS_LISTED]
        ]
        if len(sets) > _MOST_SETS_LISTED:
            lines.append(f"  and {len(sets) - _MOST_SETS_LISTED} more; `relayfw inspect` lists every channel")
        largest = max(map(peak, sets))
        example.append(_names(record, next(each for each in sets if peak(each) >= 0.05 * largest)))
    lines.append("Choose, adding the currents of two breakers as IAW+IAX. For example:")
    return "\n".join([*lines, f"  {option} {command_line([','.join(example)])}"])


def _parsed(record: Record, written: str, place: Place) -> Choice:
    if len(written) > _MOST_CHARACTERS:
        raise InputError(f"the list is longer than the limit of {_MOST_CHARACTERS:,} characters", place)
    items = written.split(",")
    if len(items) not in (3, 6):
        cause = f"give six channels as VA,VB,VC,IA,IB,IC, or the three currents alone, not {len(items)}"
        raise InputError(cause, place)
    sums = [_sum(record, _spaced(item), place) for item in items]
    voltages_only = all(quantity_of(record.analog[terms[0].channel]) == "V" for terms in sums)
    roles = CHANNELS if len(sums) == 6 else CHANNELS[:3] if voltages_only else CHANNELS[3:]
    for role, terms in zip(roles, sums, strict=True):
        for channel in (record.analog[term.channel] for term in terms):
            unit = electrical_unit(channel.unit)
            if unit and unit[0] != role[0]:
                cause = f'"{channel.name}" is in {channel.unit}, so it cannot be the {QUANTITIES[role[0]]} {role}'
                raise InputError(f"{cause}; the order is VA,VB,VC,IA,IB,IC", place)
    return dict(zip(roles, sums, strict=True))


def _sum(record: Record, text: str, place: Place) -> tuple[Term, ...]:
    """Names may hold + and - themselves, so each term is the longest stretch that names a channel."""
    terms: list[Term] = []
    rest = text
    while not terms or rest:
        sign = 1.0
        if rest[:1] in ("+", "-", "−") and not _named(record, rest):
            sign, rest = (1.0 if rest[0] == "+" else -1.0), rest[1:].lstrip()
        if (factor := _FACTOR.match(rest)) and not _named(record, rest):
            sign, rest = sign * float(factor[1]), rest[factor.end() :]
        ends = [len(rest), *(operator.start() for operator in reversed(list(re.finditer(r"(?<=.)[-+−]", rest))))]
        end, matches = next(((end, found) for end in ends if (found := _named(record, rest[:end]))), (0, []))
        if not matches:
            cause = unknown("channel", rest.partition("+")[0].strip(), (channel.name for channel in record.analog))
            raise InputError(f"{record.path.name} has an {cause}", place)
        if len(matches) > 1:
            numbers = " or ".join(f"#{index + 1}" for index in matches)
            raise InputError(f'{len(matches)} channels are named "{rest[:end].strip()}"; write {numbers}', place)
        terms.append(Term(sign, matches[0]))
        if len(terms) > _MOST_TERMS:
            raise InputError(f"a sum has more than the limit of {_MOST_TERMS} terms", place)
        rest = rest[end:]
    return tuple(terms)


def _named(record: Record, name: str) -> list[int]:
    name = name.strip()
    if re.fullmatch(r"#[0-9]{1,5}", name) and 1 <= int(name[1:]) <= len(record.analog):
        return [int(name[1:]) - 1]
    names = [_spaced(channel.name) for channel in record.analog] if name else []
    exact = [index for index, each in enumerate(names) if each == name]
    return exact or [index for index, each in enumerate(names) if folded(each) == folded(name)]
