"""The binary points that a scheme gives under `[target.NAME]`."""

import re
from collections.abc import Collection
from difflib import get_close_matches
from typing import NamedTuple

from relayfw import InputError
from relayfw.backend import Entry, unknown
from relayfw_targets.fixed_point.layout import Layout
from relayfw_targets.fixed_point.points import MOST_POINT, largest_finite, point_for_constant, variable_names

_MISSPELT = 0.8


class Overrules(NamedTuple):
    points: dict[str, int]
    warnings: list[str]


def read_overrules(layout: Layout, target: str) -> Overrules:
    """A local's name follows its stage's code, so one that has gone since it was pinned is only warned of."""
    scheme, meanings = layout.plan.graph.flat.scheme, _meanings(layout)
    points: dict[str, int] = {}
    warnings: list[str] = []
    today = scheme.source.translator(warnings.append) if scheme.source else str
    given = scheme.target_options.get(target, {})
    options = {name if name in meanings else today(name): entry for name, entry in given.items()}
    gone = [name for name in options if name not in meanings]
    is_pasted = 2 * len(gone) < len(options)
    for name, entry in sorted(options.items(), key=lambda each: "[" in each[0]):
        if name in gone and not is_pasted and _is_slip(name, meanings):
            raise InputError(unknown("fixed-point variable", name, meanings), entry.place)
        value = _point(name, entry)
        for variable in meanings.get(name, ()):
            size = largest_finite(layout.constants.get(variable, layout.initial.get(variable, 0.0)))
            if size and value > (most := point_for_constant(size)):
                cause = f'"{variable}" has to hold {size:g}, so its binary point can be {most} at most, not {value}'
                raise InputError(cause, entry.place)
            points[variable] = value
    if gone:
        names = ", ".join(f'"{name}"' for name in gone)
        warnings.append(
            f"{options[gone[0]].place}: the stages' code has no {names}, so those binary points are not used;"
            " `relayfw check` lists the variables that it has"
        )
    return Overrules(points, list(dict.fromkeys(warnings)))


def _meanings(layout: Layout) -> dict[str, list[str]]:
    """A name without its lanes, such as "dft.out" for "dft[0:3].out", stands for every part of the stage.

    A ring's name stands for its values.
    """
    meanings: dict[str, list[str]] = {}
    for variable in variable_names(layout):
        names = {variable, re.sub(r"\[.*\]", "", variable)}
        for name in names | {each.removesuffix(".values") for each in names if each.count(".") > 1}:
            meanings.setdefault(name, []).append(variable)
    return meanings


def _is_slip(name: str, known: Collection[str]) -> bool:
    """Whether it is in no stage, or is spelt nearly as one of its stage's variables is."""
    stage, _, word = name.rpartition(".")
    words = [each.removeprefix(f"{stage}.") for each in known if each.startswith(f"{stage}.")]
    # Temporaries of one sort are numbered, and there may be fewer of them now.
    return not words or (not re.search(r"_\d+$", word) and bool(get_close_matches(word, words, 1, _MISSPELT)))


def _point(name: str, entry: Entry) -> int:
    value = entry.value
    if isinstance(value, bool) or not isinstance(value, int) or abs(value) > MOST_POINT:
        cause = f'the binary point of "{name}" is its number of fraction bits, a whole number'
        raise InputError(f"{cause} from {-MOST_POINT} to {MOST_POINT}, not {value!r:.40}", entry.place)
    return value
