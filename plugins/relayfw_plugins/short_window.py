"""A phasor from less than a cycle."""

import numpy as np

from relayfw import Context, Floats, Stage, setting, state


class ShortWindowPhasor(Stage):
    """The phasor of the sine wave that, with a constant, best fits the latest part of a cycle.

    It minimises Σ (x[n − k] − c − Re(X·exp(−j2πk/N)))². The constant takes up a CVT's transient, which a half-cycle DFT
    would pass. Harmonics leak in, the more the shorter the window.
    """

    kind = "short_window_phasor"
    cycles: float = setting(0.5625, ge=0.25, le=1, doc="The window's length")
    window: Floats = state()

    def setup(self, ctx: Context) -> None:
        self.fill_samples = samples = max(round(self.cycles * ctx.samples_per_cycle), 3)
        angles = 2 * np.pi * np.arange(1 - samples, 1) / ctx.samples_per_cycle
        fit = np.linalg.pinv(np.column_stack([np.cos(angles), -np.sin(angles), np.ones(samples)]))
        self.weights = fit[0] + 1j * fit[1]
        self.window = np.zeros(samples)

    def step(self, x: float) -> complex:
        phasor: complex = self.weights[len(self.window) - 1] * x
        for k in range(len(self.window) - 1):
            phasor += self.weights[k] * self.window[k]
            self.window[k] = self.window[k + 1]
        self.window[len(self.window) - 2] = x
        return phasor
