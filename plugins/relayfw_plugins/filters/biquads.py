"""The base of recursive filters: a cascade of second-order sections, and the designs that give them."""

import cmath
import math
from collections.abc import Sequence

import numpy as np

from relayfw import Context, Floats, Stage, state

_SETTLED = 1e-4


class BiquadCascade(Stage):
    """A subclass's `setup` calls `use_sections`."""

    memory: Floats = state()

    def use_sections(self, sections: Sequence[Sequence[float]], ctx: Context) -> None:
        """Each section is b0, b1, b2, a1, a2, of (b0 + b1/z + b2/z²) / (1 + a1/z + a2/z²)."""
        self.sections = np.array(sections, dtype=np.float64)
        self.memory = np.zeros((len(sections), 2))
        # A last section of the first order, as an odd order has, takes half the work.
        self.full_sections = len(sections) - (sections[-1][2] == sections[-1][4] == 0)
        self.running_hz = ctx.rate_hz
        slowest = max(abs(-a1 + sign * cmath.sqrt(a1 * a1 - 4 * a2)) / 2 for *_, a1, a2 in sections for sign in (1, -1))
        if slowest >= 1:
            raise ValueError("the filter is unstable")
        # Repeated poles lengthen the tail, so each further section is given a quarter as long again.
        tail = math.log(_SETTLED) / math.log(max(slowest, 1e-9)) * (0.75 + 0.25 * len(sections))
        self.fill_samples = 2 * len(sections) + math.ceil(tail)

    def gain(self, frequency_hz: float) -> float:
        w = cmath.exp(-2j * math.pi * frequency_hz / self.running_hz)
        return float(
            math.prod(abs((b0 + (b1 + b2 * w) * w) / (1 + (a1 + a2 * w) * w)) for b0, b1, b2, a1, a2 in self.sections)
        )

    def step(self, x: float) -> float:
        for k in range(self.full_sections):
            y = self.sections[k, 0] * x + self.memory[k, 0]
            self.memory[k, 0] = self.sections[k, 1] * x - self.sections[k, 3] * y + self.memory[k, 1]
            self.memory[k, 1] = self.sections[k, 2] * x - self.sections[k, 4] * y
            x = y
        for k in range(self.full_sections, len(self.sections)):
            y = self.sections[k, 0] * x + self.memory[k, 0]
            self.memory[k, 0] = self.sections[k, 1] * x - self.sections[k, 3] * y
            x = y
        return x


def check_below_nyquist(frequency_hz: float, ctx: Context) -> None:
    if frequency_hz >= ctx.rate_hz / 2:
        raise ValueError(f"{frequency_hz:g} Hz is not below half of the {ctx.rate_hz:g} Hz at which it runs")


def prewarped(frequency_hz: float, ctx: Context) -> float:
    """tan(π f / rate), which puts a bilinear design's corner exactly at f."""
    check_below_nyquist(frequency_hz, ctx)
    return math.tan(math.pi * frequency_hz / ctx.rate_hz)


def butterworth_sections(order: int, corner: float, *, highpass: bool = False) -> list[list[float]]:
    """For a prewarped corner. The closed form spares every run the second that importing scipy.signal takes."""
    sign, level = (-1.0, 1.0) if highpass else (1.0, corner)
    sections = []
    for pair in range(order // 2):
        damping = 2 * math.sin(math.pi * (2 * pair + 1) / (2 * order)) * corner
        scale = 1 / (1 + damping + corner**2)
        b0 = level**2 * scale
        sections.append([b0, 2 * sign * b0, b0, 2 * (corner**2 - 1) * scale, (1 - damping + corner**2) * scale])
    if order % 2:
        b0 = level / (1 + corner)
        sections.append([b0, sign * b0, 0.0, (corner - 1) / (corner + 1), 0.0])
    return sections
