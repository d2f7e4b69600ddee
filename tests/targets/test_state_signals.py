"""A stage's state, read as a signal."""

import numpy as np
import pytest

from relayfw import Floats, InputError, Relay, Ring, Stage, state
from small_schemes import current_step


class Watcher(Stage):
    count: int = state(0)
    turned: complex = state(0j)
    positive: bool = state(False)
    pair: Floats = state(np.zeros(2))
    unused: float = state(0.0)

    def step(self, x: float) -> bool:
        self.count += 1
        self.turned = 1j * x
        self.positive = x > 0
        self.pair[1] = self.pair[0]
        self.pair[0] = x
        return x > 1e9


class Shift(Stage):
    """Plain arithmetic, whose copies the host lays side by side."""

    pair: Floats = state(np.zeros(2))

    def step(self, x: float) -> float:
        self.pair[1] = self.pair[0]
        self.pair[0] = x
        return x


class Comb(Stage):
    history: Ring = state()

    def setup(self, ctx):
        self.history = Ring(3)

    def step(self, x: float) -> float:
        return x - self.history.push(x)


def run(target, **stages):
    scheme = {
        "scheme": {"network": "moose-400kv"},
        "stage": {
            "analog": {"kind": Shift, "in.x": "terminal.i"},
            "adc": {"kind": "adc", "in.x": "analog", "rate_hz": 800},
            "shift": {"kind": Shift, "in.x": "adc"},
            "watch": {"kind": Watcher, "in.x": "adc"},
            "one": {"kind": Watcher, "in.x": "adc[1]"},
            **stages,
        },
        "output": {"trip": "watch"},
    }
    return Relay(scheme, target=target).run(current_step(1000, 3000))


@pytest.mark.parametrize("target", ["python", "sim", "dsk"])
def test_each_sort_of_state_is_what_step_left(target):
    result = run(target)
    x = result.signal("adc")
    assert (np.diff(result.signal("watch.count"), axis=0) == 1).all()
    assert np.array_equal(result.signal("watch.positive"), x > 0)
    np.testing.assert_allclose(result.signal("watch.turned"), 1j * x, rtol=1e-6)
    for name in ("watch.pair", "shift.pair"):
        np.testing.assert_allclose(result.signal(name)[1:], np.stack([x[1:], x[:-1]], axis=-1), rtol=1e-6)
    np.testing.assert_allclose(result.signal("one.pair[1]")[1:], x[:-1, 1], rtol=1e-6)
    np.testing.assert_allclose(result.signal("watch.turned.IB"), result.signal("one.turned"))
    assert np.array_equal(result.signal("analog.pair")[:, :, 0], result.signal("terminal.i"))


@pytest.mark.parametrize("target", ["python", "sim", "dsk"])
def test_the_state_of_a_held_object_has_a_dotted_name(target):
    result = run(target, comb={"kind": Comb, "in.x": "adc[0]"})
    latest = np.lib.stride_tricks.sliding_window_view(result.signal("adc[0]"), 3)
    np.testing.assert_allclose(np.sort(result.signal("comb.history.values")[2:]), np.sort(latest), rtol=1e-6)
    with pytest.raises(InputError, match=r'did you mean "history.values"'):
        result.signal("comb.history.value")


def test_state_that_cannot_be_read_is_refused():
    with pytest.raises(InputError, match="only numbers and arrays that step uses"):
        run("python").signal("watch.unused")
    with pytest.raises(InputError, match=r'unknown output.* "count"'):
        run("python", late={"kind": Shift, "in.x": "watch.count"})


@pytest.mark.parametrize("target", [pytest.param(each, marks=pytest.mark.long) for each in ("cortex-m4", "tms32010")])
def test_a_target_that_keeps_its_state_elsewhere_says_so(target):
    with pytest.raises(InputError, match="state, which this target cannot record"):
        run(target).signal("watch.count")
