"""A retired kind gives the outputs that it gave in its last release.

retired.json holds each one's ports, and checksums of its outputs. To add kinds, run this file with that release's
Python: `PYTHONPATH=tests OLD/bin/python tests/stages/test_retired.py KIND...`.
"""

import json
import sys
from pathlib import Path

import numpy as np
import pytest

from relayfw.testing import run_stage
from relayfw_plugins import relayfw_stages
from stage_examples import example

STORE = Path(__file__).with_name("retired.json")
RELEASED = json.loads(STORE.read_bytes())


def checksums(kind, ports):
    """For each output, a sum with random weights, in which NaN counts as 1."""
    outputs, sums = run_stage(**example(kind, ports, 0)), {}
    for port, values in (outputs if isinstance(outputs, dict) else {"out": outputs}).items():
        parts = np.nan_to_num([values.real * 1.0, values.imag * 1.0], nan=1)
        sums[port] = float(np.sum(parts * np.random.default_rng(1).random(parts.shape)))
    return sums


def test_every_retired_kind_is_stored():
    from relayfw.extension.registry import registry

    assert set(registry().stages.unlisted) <= set(RELEASED)


@pytest.mark.filterwarnings("ignore:the stage kind")
@pytest.mark.parametrize("kind", RELEASED)
def test_a_retired_kind_gives_its_released_outputs(kind):
    assert checksums(kind, RELEASED[kind]["inputs"]) == pytest.approx(RELEASED[kind]["outputs"], rel=1e-9)


if __name__ == "__main__":
    for stage in relayfw_stages():
        if stage.kind in sys.argv[1:]:
            inputs = {port: str(declared) for port, declared in stage.interface().inputs.items()}
            RELEASED[stage.kind] = {"inputs": inputs, "outputs": checksums(stage.kind, inputs)}
    lines = (f"  {json.dumps(kind)}: {json.dumps(each)}" for kind, each in sorted(RELEASED.items()))
    STORE.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
