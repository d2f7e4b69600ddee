"""The integer C for `relayfw build`, with what a word of each port means."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from relayfw.backend import Export, Firmware, Port
from relayfw_targets.fixed_point.csource import word_dialect
from relayfw_targets.fixed_point.lowering import Lowering
from relayfw_targets.fixed_point.points import LARGEST, Points
from relayfw_targets.fixed_point.quantise import Sites

_NOTES = """\
## Fixed point

Every number is an `int16_t`. A word w with binary point p means w / 2^p. `relay.h` gives the step of each input, so
scale the converter's codes to it. `binary-points.toml` lists every variable, and can be pasted into the scheme to keep
these points. In a result of a division, such as a distance, ±32767 is infinite and -32768 is "no value".

Define `RELAY_SATURATED(site)` when you compile `relay.c` to be told of each value that does not fit its word.

| Site | Variable |
|---:|---|
"""


def export(lowering: Lowering, points: Points, sites: Sites, target: str) -> Export:
    layout, graph = lowering.layout, lowering.layout.plan.graph
    plain = Firmware(lowering.plan, word_dialect([lowering.plan])).export()
    signals = {
        signal.name: [layout.variable((signal, k)) for k in range(signal.type.size)]
        for node in graph.nodes.values()
        if node.domain != "analog"
        for signal in node.outputs.values()
    }
    outputs = {name: layout.variables(f"output.{name}", wire) for name, wire in graph.outputs.items()}
    for node in (each for each in layout.edges if each.domain == "channel"):
        outputs |= {f"{node.name}.{x}": layout.variables(f"{node.name}.in.{x}", w) for x, w in node.inputs.items()}

    def scaled(ports: Mapping[str, Port], variables: Mapping[str, Sequence[str]]) -> dict[str, Port]:
        steps = {
            name: np.array([2.0 ** -points[each] for each in variables[name]]) for name in ports if name in variables
        }
        return {name: replace(ports[name], quantum=x if np.ptp(x) else float(x[0])) for name, x in steps.items()}

    return replace(
        plain,
        inputs=scaled(plain.inputs, signals),
        outputs=scaled(plain.outputs, outputs),
        signals=scaled(plain.signals, signals),
        files={"binary-points.toml": _as_toml(points, target)},
        notes=_NOTES + "".join(f"| {site} | `{variable}` |\n" for variable, site in sites.items()),
    )


def _as_toml(points: Points, target: str) -> str:
    lines = [
        f"{_quoted(name)} = {bits}    # to {LARGEST * 2.0**-bits:.4g}, in steps of {2.0**-bits:.3g}"
        for name, bits in points.bits.items()
    ]
    table = target if target.isidentifier() else _quoted(target)
    return "\n".join(["# Each variable's binary point: its number of fraction bits.", f"[target.{table}]", *lines, ""])


def _quoted(name: str) -> str:
    return json.dumps(name, ensure_ascii=False)
