"""A CT or VT with no error."""

from relayfw import Context, Stage, setting


class IdealTransducer(Stage):
    """A perfect CT or VT.

    y = x / ratio. With the default ratio of 1, the relay works in primary values.
    """

    kind = "ideal_transducer"
    role = "transducer"
    ratio: float = setting(1.0, gt=0, doc="Primary over secondary")

    def setup(self, ctx: Context) -> None:
        self.ideal_gain = 1 / self.ratio

    def step(self, x: float) -> float:
        return x * self.ideal_gain
