"""Two stages as a researcher writes them in numpy, each beside the same sums written out with care as loops."""

import math

import numpy as np

from relayfw import Floats, Relay, Stage, setting, state


class Kalman(Stage):
    """A phasor and a decaying offset, from one channel."""

    kind = "kalman"
    noise: float = setting(0.01)
    x: Floats = state()
    p: Floats = state()

    def setup(self, ctx):
        c, s = math.cos(2 * math.pi / ctx.samples_per_cycle), math.sin(2 * math.pi / ctx.samples_per_cycle)
        self.f, self.h = np.array([[c, -s, 0], [s, c, 0], [0, 0, 0.95]]), np.array([1.0, 0.0, 1.0])
        self.q, self.x, self.p = 1e-3 * np.eye(3), np.zeros(3), np.eye(3)

    def step(self, z: float) -> complex:
        x = self.f @ self.x
        p = self.f @ self.p @ self.f.T + self.q
        ph = p @ self.h
        gain = ph / (self.h @ ph + self.noise)
        self.x = x + gain * (z - self.h @ x)
        self.p = p - np.outer(gain, ph)
        return complex(self.x[0], self.x[1])


class LoopedKalman(Kalman):
    kind = "looped_kalman"

    def step(self, z: float) -> complex:
        x, fp, ph = np.zeros(3), np.zeros(3), np.zeros(3)
        p = np.zeros((3, 3))
        error, variance = z, self.noise
        for i in range(3):
            total = 0.0
            for k in range(3):
                total += self.f[i, k] * self.x[k]
            x[i] = total
            error -= self.h[i] * total
            for j in range(3):
                total = 0.0
                for k in range(3):
                    total += self.f[i, k] * self.p[k, j]
                fp[j] = total
            seen = 0.0
            for j in range(3):
                total = self.q[i, j]
                for k in range(3):
                    total += fp[k] * self.f[j, k]
                p[i, j] = total
                seen += total * self.h[j]
            ph[i] = seen
            variance += self.h[i] * seen
        for i in range(3):
            gain = ph[i] / variance
            self.x[i] = x[i] + gain * error
            for j in range(3):
                self.p[i, j] = p[i, j] - gain * ph[j]
        return complex(self.x[0], self.x[1])


class Network(Stage):
    """Six inputs, sixteen rectified units and ten outputs."""

    kind = "network"

    def setup(self, ctx):
        rng = np.random.default_rng(0)
        self.w1, self.w2 = rng.normal(size=(16, 6)) / 1e5, rng.normal(size=(10, 16))
        self.b1, self.b2 = rng.normal(size=16), rng.normal(size=10)

    def step(self, z: Floats) -> Floats:
        hidden = np.maximum(self.w1 @ z + self.b1, 0)
        return self.w2 @ hidden + self.b2


class LoopedNetwork(Network):
    kind = "looped_network"

    def step(self, z: Floats) -> Floats:
        hidden, scores = np.zeros(16), np.zeros(10)
        for i in range(16):
            total = self.b1[i]
            for k in range(6):
                total += self.w1[i, k] * z[k]
            hidden[i] = max(total, 0.0)
        for i in range(10):
            total = self.b2[i]
            for k in range(16):
                total += self.w2[i, k] * hidden[k]
            scores[i] = total
        return scores


PAIRS = {"Kalman estimator": (Kalman, LoopedKalman, "adc.IA"), "6-16-10 network": (Network, LoopedNetwork, "adc")}


def relay_of(stage, wire, target):
    scheme = {
        "scheme": {"network": "moose-400kv"},
        "stage": {
            "adc": {"kind": "adc", "in": {"x": "terminal.vi"}, "rate_hz": 800},
            "trial": {"kind": stage, "in": {"z": wire}},
        },
        "output": {"trip": "abs(adc.IA) > 5000"},
    }
    return Relay(scheme, target=target)
