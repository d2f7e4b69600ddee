"""Writes docs/stages.md from the built-in stages' own classes."""

# ruff: noqa: E501

from itertools import groupby
from pathlib import Path

from relayfw.extension.registry import registry
from relayfw.extension.stage_manual import describe_stage
from relayfw_plugins import relayfw_stages

PAGE = Path(__file__).parent.parent / "docs" / "stages.md"
INTRODUCTION = """\
# Stage reference

`python tools/stage_reference.py` writes this page from the code, and `relayfw stages KIND` prints the same for any
installed stage. `[]` marks an array, and `any` takes any scalar type. A stage whose ports are single values is repeated
when an array is wired to it. An input shown with a value need not be wired.
"""
CHOOSING = {
    "direction": """\
Three kinds use the sign of Δv·Δi, on different signals and with different rules.

| Kind | Takes | Use it for |
|---|---|---|
| `power_direction` | The power in each phase or mode | One decision for each event, against fixed levels, which then stands for a set time |
| `energy_direction` | Space vectors of the samples, and their noise | A decision that must exceed what noise could give, and that later samples may overturn |
| `change_energy` | Phasors | No decision, but the energy with which `impedance_direction` tells a capacitance from a source |
""",
    "selection": """\
Three kinds name the faulted phases, each from different evidence.

| Kind | Judges | Use it for |
|---|---|---|
| `phase_selector` | The change of current in each pair of phases | A distance relay, since it also names the loops to measure |
| `pattern_selector` | The shape that the incoming wave traces | Single-pole tripping on the first front, at any source strength |
| `share_selector` | Each phase's own disturbance, against a level | The published relays, in which it is also the starter |
""",
}


def plain(text: str) -> str:
    """Equations hold stars and bars, which Markdown would take for emphasis and columns."""
    return text.replace("*", "\\*").replace("|", "\\|")


def entry(kind: str, stage: dict) -> list[str]:
    inputs = [
        f"`{name}` {port['type']}" + ("" if port["default"] == "required" else f" = {port['default']}")
        for name, port in stage["inputs"].items()
    ]
    outputs = [f"`{name}` {port['type']}" for name, port in stage["outputs"].items()]
    lines = [f"### {kind}", "", plain(stage["description"]), ""]
    lines += [f"Inputs: {', '.join(inputs)}. Outputs: {', '.join(outputs)}.", ""]
    rows = [
        f"| `{name}` | {each['type']} | {plain(each['default'])} | {plain(each['doc'])} |"
        for name, each in stage["settings"].items()
    ]
    return [*lines, "| Setting | Type | Default | Meaning |", "|---|---|---|---|", *rows, ""] if rows else lines


def page() -> str:
    listed = [each for each in relayfw_stages() if each.kind in registry().stages]
    stages = sorted(((each.kind, describe_stage(each)) for each in listed), key=lambda each: each[1]["family"])
    families = {name: list(group) for name, group in groupby(stages, lambda each: each[1]["family"].replace("_", " "))}
    lines = [INTRODUCTION, "| Family | Kinds |", "|---|---|"]
    lines += [
        f"| {name} | {', '.join(f'[{kind}](#{kind})' for kind, _ in group)} |" for name, group in families.items()
    ]
    lines.append("")
    for name, group in families.items():
        lines += [f"## Family: {name}", "", *([CHOOSING[name]] if name in CHOOSING else [])]
        lines += [line for each in group for line in entry(*each)]
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
