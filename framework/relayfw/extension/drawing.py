"""How a stage says what a report should draw for it. Plain data, so that no stage imports a plotting library."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from relayfw.base.arrays import Floats


@dataclass(frozen=True)
class Curve:
    name: str
    x: Any
    y: Any
    style: Literal["line", "outline", "points"] = "line"
    """An outline is a characteristic or a limit. Outlines set the axes' range, so a far-off locus cannot hide them."""
    time_ms: Any = None
    """When each point was, for a curve whose x is not time. The report rings the point at the trip."""


@dataclass(frozen=True)
class Drawing:
    """The drawings of several stages share one plot if they have the same title."""

    title: str
    x_label: str
    y_label: str
    curves: Sequence[Curve]
    equal_axes: bool = False


@dataclass(frozen=True)
class View:
    """What one stage saw and gave during a run, with a row for each time that it ran.

    A stage that is repeated over an array draws once for each lane, and sees that lane's values as its `step` does.
    """

    name: str
    time_ms: Floats
    inputs: Mapping[str, Any]
    outputs: Mapping[str, Any]
    labels: Mapping[str, tuple[str, ...]]
    """The names of each port's elements."""
