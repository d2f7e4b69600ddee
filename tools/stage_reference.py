"""Writes docs/stages.md from the built-in stages' own classes."""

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
        lines += [f"## Family: {name}", "", *(line for each in group for line in entry(*each))]
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
