"""Changing a signal's rate or its age."""

from typing import Any

from relayfw import Context, Ring, Stage, Value, setting, state


class Decimate(Stage):
    """Keeps one sample in every `factor`. Put a low-pass filter ahead of it."""

    kind = "decimate"
    factor: int = setting(ge=1, le=1_000_000, doc="The input's rate over the output's")

    def output_rate_hz(self, input_rate_hz: float, adc_rate_hz: float) -> float:
        return input_rate_hz / self.factor

    def step(self, x: Value) -> Value:
        return x


class Hold(Stage):
    """Repeats a slow signal's latest value at a faster rate."""

    kind = "hold"
    units = {"out": "x"}
    factor: int | None = setting(None, ge=1, doc="The output's rate over the input's")
    rate_hz: float | None = setting(None, gt=0, doc="The output's rate; with neither setting, the ADC's")

    def output_rate_hz(self, input_rate_hz: float, adc_rate_hz: float) -> float:
        rate_hz = input_rate_hz * self.factor if self.factor else self.rate_hz or adc_rate_hz
        if rate_hz < input_rate_hz * (1 - 1e-9):
            raise ValueError(f'{rate_hz:g} Hz is slower than its input; use a "decimate" stage')
        return rate_hz

    def decided_by(self, inputs: Any) -> tuple[str, int]:
        return "x", 0

    def step(self, x: Value) -> Value:
        return x


class Delay(Stage):
    """Delays a signal by whole samples. A loop needs one.

    y[n] = x[n − samples].
    """

    kind = "delay"
    reads_previous = True
    samples: int = setting(1, ge=1, le=100_000_000, doc="The delay")
    line: Ring = state()

    def setup(self, ctx: Context) -> None:
        self.line = Ring(self.samples, ctx.zeros("x"))
        self.fill_samples = self.samples - 1

    def step(self, x: Value) -> Value:
        self.line.push(x)
        delayed: Value = self.line.oldest
        return delayed
