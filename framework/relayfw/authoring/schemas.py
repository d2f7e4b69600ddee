"""JSON Schema for the files that users write, for completion and checking in editors."""

from typing import Any, Literal

from pydantic import BaseModel

from relayfw.extension.interface import choices, without_none
from relayfw.extension.registry import registry
from relayfw.extension.stage import Stage
from relayfw.extension.stage_manual import describe_stage
from relayfw.graph.scheme_file import PartFile, SchemeFile
from relayfw.grid.network_file import NetworkFile
from relayfw.study.study_file import StudyFile

FileSort = Literal["scheme", "part", "network", "study"]

_DIALECT = "http://json-schema.org/draft-07/schema#"


def json_schema(sort: FileSort) -> dict[str, Any]:
    """A scheme's and a part's know the inputs and settings of every installed stage."""
    models: dict[str, type[BaseModel]] = {
        "scheme": SchemeFile,
        "part": PartFile,
        "network": NetworkFile,
        "study": StudyFile,
    }
    schema = {"$schema": _DIALECT, **models[sort].model_json_schema(), "title": f"relayfw {sort}"}
    if stage_table := schema["$defs"].get("StageTable"):
        kinds = dict(sorted(registry().stages.items()))
        stage_table["properties"]["kind"] = {"enum": list(kinds), "description": "What the stage is"}
        stage_table["allOf"] = [
            {"if": {"properties": {"kind": {"const": kind}}, "required": ["kind"]}, "then": _stage_schema(stage)}
            for kind, stage in kinds.items()
        ]
    return schema


def _stage_schema(stage: type[Stage]) -> dict[str, Any]:
    described = describe_stage(stage)
    inputs = {name: {"description": port["type"]} for name, port in described["inputs"].items()}
    properties: dict[str, Any] = {
        "kind": {"description": described["description"]},
        "in": {"properties": inputs, "additionalProperties": False},
    }
    for name, field in stage.interface().settings.items():
        about = described["settings"][name]
        words = [each for each in choices(without_none(field.annotation)) if isinstance(each, str)]
        properties[name] = {
            "description": f"{about['doc']} ({about['type']}; {about['default']})".strip(),
            **({"enum": words} if words else {"type": ["number", "string", "boolean", "array"]}),
        }
    return {"properties": properties, "additionalProperties": False}
