"""Every registered stage gives the same outputs interpreted and compiled, on seeded random inputs.

A stage that needs settings, array sizes or a network has a table in examples/, named after its kind.
"""

import tomllib
import zlib
from pathlib import Path

import numpy as np
import pytest

from relayfw.extension.registry import registry
from relayfw.testing import check_stage

STEPS = 240
EXAMPLES = {
    kind: example
    for path in (Path(__file__).parent / "examples").glob("*.toml")
    for kind, example in tomllib.loads(path.read_text(encoding="utf-8")).items()
}


def random_input(rng, kind, shape, scale):
    if kind == "bool":
        # Runs of one value, so that timers and counters get somewhere.
        return np.cumsum(rng.random(shape) < 0.06, axis=0) % 2 == 1
    if kind == "int":
        return (np.arange(STEPS) % 23).reshape(STEPS, *[1] * (len(shape) - 1)) + np.zeros(shape, int)
    values = rng.normal(size=shape) + (1j * rng.normal(size=shape) if kind == "complex" else 0)
    # A dead line comes first, which is where divisions by zero are.
    values[:20] = 0
    return values * scale


def test_no_plugin_is_broken():
    assert registry().problems() == []


@pytest.mark.parametrize(
    "kind",
    [*sorted(registry().stages), *(pytest.param(each, marks=pytest.mark.long) for each in registry().stages.unlisted)],
)
def test_interpreted_and_compiled_outputs_agree(kind):
    stage, example = registry().stages.find(kind), EXAMPLES.get(kind, {})
    for attempt in range(2):
        rng = np.random.default_rng([zlib.crc32(kind.encode()), attempt])
        inputs = {}
        for port, declared in stage.interface().inputs.items():
            size = example.get("sizes", {}).get(port, 3 if declared.is_array else None)
            shape = (STEPS,) if size is None else (STEPS, *np.atleast_1d(size))
            scale = example.get("scales", {}).get(port, 1.0)
            inputs[port] = random_input(rng, declared.kind or example.get("type", "float"), shape, scale)
        outputs = check_stage(
            kind, inputs, example.get("settings"), rate_hz=example.get("rate_hz", 960), network=example.get("network")
        )
        traces = outputs.values() if isinstance(outputs, dict) else [outputs]
        assert any(len(np.unique(each)) > 1 for each in traces), "the outputs never change, so nothing was compared"
