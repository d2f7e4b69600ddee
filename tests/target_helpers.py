"""The shipped schemes and the DSK's file, for tests of targets."""

from importlib.resources import files

import pytest

from relayfw import Relay
from relayfw.extension.registry import registry
from relayfw.extension.shipped_files import shipped

DSK_FILE = files("relayfw_targets").joinpath("processors/dsk.toml").read_text(encoding="utf-8")


def every_scheme(quick):
    """All are long tests but one."""
    return [pytest.param(name, marks=[] if name == quick else [pytest.mark.long]) for name in shipped("scheme")]


def few_samples(scheme):
    """Settings for an export, which interprets every sample, and so would take many minutes at a MHz."""
    return {"adc.rate_hz": "2000 per_cycle"} if Relay(scheme, target="python").plan.graph.adc_rate_hz > 1e5 else {}


def on_any_c67x(scheme, settings=None):
    """On a DSK of any speed, since a scheme that samples too fast for the real one still has to compile."""
    dsk = registry().targets.find("dsk")
    faster = {
        "processor": dsk.facts.processor.model_copy(update={"clock_hz": 1e12}),
        "adc": dsk.facts.adc.model_copy(update={"highest_rate_hz": 1e8}),
    }
    return Relay(scheme, target=type(dsk)("dsk", dsk.facts.model_copy(update=faster)), settings=settings)
