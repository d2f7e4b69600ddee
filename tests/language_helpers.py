"""A front end to write equations on, and waveforms whose samples are known."""

import numpy as np

from relayfw import Relay, Terminal, Waveforms

FRONT = """\
[scheme]
network = "moose-400kv"

[stage.adc]
kind = "adc"
in.x = "terminal.vi"
rate_hz = "20 per_cycle"
bits = 31

[stage.dft]
kind = "dft"
in.x = "adc"
"""
FIRST_LINE = FRONT.count("\n") + 1
"""Of whatever follows FRONT."""


def scheme(logic="", *, trip="abs(adc.IA) > 5e4", more=""):
    return f'{FRONT}[logic]\n{logic}\n[output]\ntrip = "{trip}"\n{more}\n'


def relay(logic="", *, target="python", settings=None, network=None, **parts):
    return Relay(scheme(logic, **parts), network, target, settings=settings)


def graph(*arguments, **options):
    return relay(*arguments, **options).plans[0].graph


def pulses(**spans_ms):
    """100 A in each named channel from one time until just before another. The ADC samples once a millisecond."""
    time_s = np.arange(-60 * 20, 80 * 20) / 20e3
    vi = np.zeros((len(time_s), 6))
    for channel, (start, stop) in spans_ms.items():
        during = (time_s > (start - 0.5) / 1e3) & (time_s < (stop - 0.5) / 1e3)
        vi[during, ["VA", "VB", "VC", "IA", "IB", "IC"].index(channel)] = 100
    return Waveforms(Terminal(time_s, vi), None, 50.0)


def true_at_ms(result, name):
    return [round(each) for each in result.time_ms()[result.signal(name)]]
