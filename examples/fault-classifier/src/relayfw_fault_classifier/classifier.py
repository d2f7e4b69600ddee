"""The network. Training and the relay share `features`, so they cannot drift apart."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from relayfw import Bools, Complexes, Context, Floats, Stage, setting

TYPES = ("AG", "BG", "CG", "AB", "BC", "CA", "ABG", "BCG", "CAG", "ABC")
FEATURES = 7
PHASES = np.array([[phase in name for phase in "ABC"] for name in TYPES])


def features(change: Complexes) -> Floats:
    """The change in each phase's current, each pair's and the residual, over the largest of them."""
    sizes = np.abs(np.concatenate((change, change - np.roll(change, -1), np.array([change.sum()]))))
    return sizes / max(sizes.max(), 1e-6)


class Verdict(NamedTuple):
    type: int
    phases: Bools


class FaultClassifier(Stage):
    """The type of a fault, from the change in three current phasors. `type` counts from 0, for AG, to 9, for ABC.

    It is the largest of w2·tanh(w1·x + b1) + b2, where x is the `features`. It always names some type, so heed it only
    once something else has found a fault.
    """

    kind = "fault_classifier"
    weights: Path = setting(doc="An .npz file with w1, b1, w2 and b2, as train.py writes it")
    labels = {"phases": ("A", "B", "C")}

    def setup(self, ctx: Context) -> None:
        ctx.require_size(3, "change")
        with np.load(self.weights) as file:
            self.w1, self.b1, self.w2, self.b2 = (file[name] for name in ("w1", "b1", "w2", "b2"))
        shapes = (self.w1.shape, self.w2.shape, self.b2.shape)
        if shapes != ((len(self.b1), FEATURES), (len(TYPES), len(self.b1)), (len(TYPES),)):
            raise ValueError(f"{self.weights.name} is not a network from {FEATURES} features to {len(TYPES)} types")

    def step(self, change: Complexes) -> Verdict:
        hidden = np.tanh(self.w1 @ features(change) + self.b1)
        best = int(np.argmax(self.w2 @ hidden + self.b2))
        return Verdict(best, PHASES[best])
