"""The ring buffer and the countdown, as plain Python."""

from collections import deque

import numpy as np
import pytest

from relayfw import Countdown, Ring


@pytest.mark.parametrize("length", [1, 2, 5])
@pytest.mark.parametrize("initial", [0.0, 0j, 0, False, np.zeros(3)], ids=repr)
def test_a_ring_is_a_queue_of_fixed_length(length, initial):
    ring, queue = Ring(length, initial), deque([initial] * length)
    for value in np.random.default_rng(1).integers(0, 9, (12, *np.shape(initial))).astype(np.asarray(initial).dtype):
        assert np.array_equal(ring.oldest, queue[0])
        queue.append(value)
        assert np.array_equal(ring.push(value), queue.popleft())
        assert np.array_equal(ring.window(), queue)
        assert np.array_equal(ring.dot(np.tile(np.arange(length), 2)), np.arange(length) @ np.array(queue))
        assert np.array_equal([ring[age] for age in range(len(ring))], list(reversed(queue)))
    assert ring.values.dtype == np.asarray(initial).dtype


def test_an_empty_ring_is_refused():
    with pytest.raises(ValueError, match="at least 1"):
        Ring(0)


def test_a_countdown_stretches_a_pulse():
    countdown = Countdown(3)
    assert "".join("-#"[countdown.tick(each == "#")] for each in "-#----#-#---") == "-###--#####-"


def test_a_countdown_says_when_a_condition_has_lasted():
    countdown = Countdown(3, running=True)
    assert "".join("-#"[countdown.lasted(each == "#")] for each in "##-####-###") == "-----##---#"
