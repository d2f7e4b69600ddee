"""The estimator."""

import numpy as np

from relayfw import Context, Floats, Stage, setting, state


class LeastSquaresPhasor(Stage):
    """The fundamental's phasor from a least-squares fit, over a window that may be shorter than a cycle.

    It fits x(t) = Re Σ X_h · exp(jhωt) + Σ c_p · t^p, with t = 0 at the newest sample, and gives X_1. The polynomial
    stands for a decaying offset. A shorter window is faster, and passes more of whatever the model leaves out.
    """

    kind = "least_squares_phasor"
    window_cycles: float = setting(0.75, gt=0, le=4, doc="The window's length")
    offset_terms: int = setting(1, ge=0, le=3, doc="1 fits a constant, 2 a ramp as well")
    highest_harmonic: int = setting(1, ge=1, doc="Harmonics up to this one are fitted, and so rejected")
    window: Floats = state()

    def setup(self, ctx: Context) -> None:
        samples = round(self.window_cycles * ctx.rate_hz / ctx.system.frequency_hz)
        angles = -2 * np.pi * ctx.system.frequency_hz / ctx.rate_hz * np.arange(samples)
        columns = [wave(h * angles) for h in range(1, self.highest_harmonic + 1) for wave in (np.cos, np.sin)]
        model = np.column_stack([*columns, *(angles**p for p in range(self.offset_terms))])
        if samples < model.shape[1] or np.linalg.cond(model) > 1e6:
            raise ValueError(f"{samples} samples cannot fit {model.shape[1]} unknowns; lengthen the window")
        cosine, sine = np.linalg.pinv(model)[:2]
        self.weights = cosine - 1j * sine
        self.window = np.zeros(samples)
        self.fill_samples = samples

    def step(self, x: float) -> complex:
        phasor = 0j
        for age in range(len(self.window) - 1, 0, -1):
            self.window[age] = self.window[age - 1]
            phasor += self.weights[age] * self.window[age]
        self.window[0] = x
        return complex(phasor + self.weights[0] * x)
