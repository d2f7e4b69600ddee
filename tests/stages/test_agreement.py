"""Every registered stage gives the same outputs interpreted and compiled, on seeded random inputs."""

import numpy as np
import pytest

from relayfw.extension.registry import registry
from relayfw.testing import check_stage
from stage_examples import example

RETIRED = [pytest.mark.long, pytest.mark.filterwarnings("ignore:the stage kind")]


def test_no_plugin_is_broken():
    assert registry().problems() == []


@pytest.mark.parametrize(
    "kind", [*sorted(registry().stages), *(pytest.param(each, marks=RETIRED) for each in registry().stages.unlisted)]
)
def test_interpreted_and_compiled_outputs_agree(kind):
    ports = {port: str(declared) for port, declared in registry().stages.find(kind).interface().inputs.items()}
    for attempt in range(2):
        outputs = check_stage(**example(kind, ports, attempt))
        traces = outputs.values() if isinstance(outputs, dict) else [outputs]
        assert any(len(np.unique(each)) > 1 for each in traces), "the outputs never change, so nothing was compared"
