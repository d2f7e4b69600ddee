"""The stages behind the language's own words for a signal's past."""

from collections.abc import Mapping
from typing import Any

from relayfw.extension.memory import Ring
from relayfw.extension.stage import Context, Stage, Value, setting, state


class Rising(Stage):
    """True for the one sample on which its input becomes true."""

    kind = "rising"
    # An input that is true from the start has not risen.
    was_false: bool = state(False)

    def step(self, x: bool) -> bool:
        rose = x and self.was_false
        self.was_false = not x
        return rose

    def decided_by(self, inputs: Mapping[str, Any]) -> tuple[str, int]:
        return "x", 0


class Falling(Stage):
    """True for the one sample on which its input becomes false."""

    kind = "falling"
    was_true: bool = state(False)

    def step(self, x: bool) -> bool:
        fell = self.was_true and not x
        self.was_true = x
        return fell


class Previous(Stage):
    """Its input's value one sample ago."""

    kind = "previous"
    reads_previous = True

    def step(self, x: Value) -> Value:
        return x


class OwnCopy(Stage):
    """What this end sent, as old as what the channel delivers from the other."""

    kind = "own_copy"
    reads_previous = True
    delay_ms: float = setting(ge=0, doc="The channel's; rounded up to whole samples, and at least one")
    line: Ring = state()

    def setup(self, ctx: Context) -> None:
        self.line = Ring(max(1, ctx.samples(self.delay_ms)), ctx.zeros("x"))
        self.fill_samples = len(self.line) - 1

    def step(self, x: Value) -> Value:
        self.line.push(x)
        delayed: Value = self.line.oldest
        return delayed


WORDS: dict[str, type[Stage]] = {each.kind: each for each in (Rising, Falling, Previous)}
