"""Seeded random inputs for any stage.

A stage that needs settings, array sizes or a network has a table in stages/examples/, named after its kind.
"""

import tomllib
import zlib
from pathlib import Path

import numpy as np

STEPS = 240
EXAMPLES = {
    kind: example
    for path in (Path(__file__).parent / "stages" / "examples").glob("*.toml")
    for kind, example in tomllib.loads(path.read_text(encoding="utf-8")).items()
}


def _random_input(rng, kind, shape, scale):
    if kind == "bool":
        # Runs of one value, so that timers and counters get somewhere.
        return np.cumsum(rng.random(shape) < 0.06, axis=0) % 2 == 1
    if kind == "int":
        return (np.arange(STEPS) % 23).reshape(STEPS, *[1] * (len(shape) - 1)) + np.zeros(shape, int)
    values = rng.normal(size=shape) + (1j * rng.normal(size=shape) if kind == "complex" else 0)
    # A dead line comes first, which is where divisions by zero are.
    values[:20] = 0
    return values * scale


def example(kind, ports, attempt):
    """The arguments of `run_stage` and `check_stage`. `ports` has each input's type, such as "float[]" or "any"."""
    table, rng = EXAMPLES.get(kind, {}), np.random.default_rng([zlib.crc32(kind.encode()), attempt])
    inputs = {}
    for port, declared in ports.items():
        size = table.get("sizes", {}).get(port, 3 if declared.endswith("[]") else None)
        shape = (STEPS,) if size is None else (STEPS, *np.atleast_1d(size))
        element = declared.removesuffix("[]").replace("any", table.get("type", "float"))
        inputs[port] = _random_input(rng, element, shape, table.get("scales", {}).get(port, 1.0))
    surroundings = {"rate_hz": table.get("rate_hz", 960), "network": table.get("network")}
    return {"stage": kind, "inputs": inputs, "settings": table.get("settings"), **surroundings}
