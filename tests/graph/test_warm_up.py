"""A relay commands nothing until all of its windows are full."""

import pytest

from relayfw import Relay
from small_schemes import current_step, write


def test_an_element_that_is_ready_early_waits_for_the_slowest(tmp_path):
    early = '[logic]\nflowing = "any(abs(adc) > 100)"\n\n[output]\ntrip = "flowing"'
    result = Relay(write(tmp_path, old='[output]\ntrip = "any_phase"', new=early), target="python").run(
        current_step(1000, 1000, cycles=1)
    )
    assert result.pole_commands() == pytest.approx(dict.fromkeys("ABC", result.time_ms()[0]))
