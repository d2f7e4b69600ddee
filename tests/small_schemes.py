"""A small scheme that tests change one line of, and waveforms whose answer is plain."""

import numpy as np

from relayfw import Terminal, Waveforms

OVERCURRENT = """\
[scheme]
network = "moose-400kv"

[settings]
pickup_a = 5000

[stage.antialias]
kind = "butterworth"
in.x = "terminal.i"
cutoff_hz = 200

[stage.adc]
kind = "adc"
in.x = "antialias"
rate_hz = "16 * system.frequency_hz"

[stage.dft]
kind = "dft"
in.x = "adc"

[stage.high]
kind = "threshold"
in.x = "dft"
level = "pickup_a"

[stage.any_phase]
kind = "any"
in.x = "high"

[output]
trip = "any_phase"
phases = "high"
"""


def write(folder, text=OVERCURRENT, name="mine.toml", *, old="", new=""):
    assert old in text
    (folder / name).write_text(text.replace(old, new, 1), encoding="utf-8")
    return folder / name


def current_step(before_a, after_a, *, frequency_hz=50.0, cycles=4):
    """Balanced currents whose phase B changes size at time zero."""
    time_s = np.arange(-2 * 512, cycles * 512) / (512 * frequency_hz)
    vi = np.zeros((len(time_s), 6))
    vi[:, 3:] = before_a * np.cos(2 * np.pi * (frequency_hz * time_s[:, None] - np.arange(3) / 3))
    vi[time_s >= 0, 4] *= after_a / before_a
    return Waveforms(Terminal(time_s, vi), None, frequency_hz)
