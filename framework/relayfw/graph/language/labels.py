"""Finding the elements of an array by their labels."""

import re
from collections.abc import Sequence

from relayfw.base.errors import unknown


def as_name(label: str) -> str:
    """A label as a wire writes it: "mode 1" is mode_1."""
    return re.sub(r"[^\w.]", "_", label)


def grouped(group: str, labels: Sequence[str], is_array: bool) -> list[str]:
    """The labels of one named piece of a table: its name, followed by each element's own label or index."""
    return [f"{group}.{label or k}" for k, label in enumerate(labels)] if is_array else [group]


def choices(labels: Sequence[str]) -> list[str]:
    """What may be asked for."""
    return [each for label in map(as_name, labels) if label for each in (label.partition(".")[0], label)]


def find(labels: Sequence[str], name: str) -> dict[int, str | None]:
    """The element with this label, as {index: None}; or a group's elements, each with its label inside the group."""
    names = [as_name(each) for each in labels]
    exact = [k for k, each in enumerate(names) if each == name]
    group = [k for k, each in enumerate(names) if each.startswith(f"{name}.")]
    if group and not exact:
        return {k: labels[k][len(name) + 1 :] for k in group}
    found = exact or [k for k, each in enumerate(names) if each.endswith(f".{name}")]
    if len(found) > 1:
        raise ValueError(
            f'{len(found)} elements are labelled "{name}"; say which, as in .{names[found[0]]}'
            if not exact
            else f'{len(found)} elements are labelled "{name}"; join them with a table that names each piece, '
            'as in { near = "...", far = "..." }, or use an index'
        )
    if not any(names):
        raise ValueError(f'the elements have no labels, so there is no "{name}"; use an index such as [0]')
    if not found:
        raise ValueError(unknown("element", name, choices(labels)))
    return {found[0]: None}


def between(labels: Sequence[str], first: str | None, last: str | None) -> range:
    """From one label to another, both included."""
    start = min(find(labels, first)) if first else 0
    stop = max(find(labels, last)) + 1 if last else len(labels)
    if stop <= start:
        raise ValueError(f'"{first}" comes after "{last}"; list them, as in [{first}, {last}]')
    return range(start, stop)
