"""Every registered stage alone on the C67x, so that the prices are not right only for the shipped schemes."""

import tomllib
from pathlib import Path

import numpy as np
import pytest

from c67x_helpers import StageAlone, needs_c67x
from relayfw.backend import OperationCounter, ir, stage_operations
from relayfw.extension.registry import registry
from relayfw.testing import _node
from relayfw_targets.c67x.compiler import ARGUMENTS, c67x_compiler, compile_c67x
from relayfw_targets.c67x.counting import PathCounter, loop_passes

# A function of its own has a return, and may save registers, which a stage within relay_step shares with the others.
FRAME_CYCLES = 30


def example_node(stage):
    example = {}
    for path in (Path(__file__).parents[1] / "stages" / "examples").glob("*.toml"):
        example |= tomllib.loads(path.read_text(encoding="utf-8")).get(stage.kind, {})
    inputs = {}
    for port, declared in stage.interface().inputs.items():
        shape = np.atleast_1d(example.get("sizes", {}).get(port, [3] if declared.is_array else []))
        inputs[port] = np.zeros((1, *shape), ir.DTYPES[declared.kind or example.get("type", "float")])
    return _node(stage, inputs, example.get("settings", {}), example.get("rate_hz", 960), example.get("network"))[0]


@needs_c67x
@pytest.mark.long
@pytest.mark.parametrize("kind", sorted(kind for kind, each in registry().stages.items() if each.role == "process"))
def test_a_stage_needs_no_library_and_costs_about_what_the_model_says(kind):
    alone = StageAlone(example_node(registry().stages[kind]))
    assembly = compile_c67x(c67x_compiler(), alone.source)
    assert assembly.library_calls() == []
    counted = PathCounter(assembly, loop_passes(alone.source)).longest("run", ARGUMENTS, {})
    counter = OperationCounter(registry().targets.find("dsk").facts.prices)
    modelled = counter.cycles(stage_operations(alone.slot, counter))
    assert 0.8 * (counted - FRAME_CYCLES) <= modelled <= 2 * counted + FRAME_CYCLES
