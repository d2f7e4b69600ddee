"""What stages remember between samples: a ring buffer and a countdown. Both are in the kernel subset."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray


class Ring:
    """The latest `length` values. It starts full of `initial`, which is a number of any type, or a row of them.

    `ring[k]` is the value pushed k samples before the newest. `values` holds them all in no fixed order, which serves
    a sum or a maximum at no cost.
    """

    def __init__(self, length: int, initial: ArrayLike = 0.0) -> None:
        if length < 1:
            raise ValueError(f"a ring needs a length of at least 1, not {length}")
        self.values: NDArray[Any] = np.full((length, *np.shape(initial)), initial)
        self.next = 0

    def __len__(self) -> int:
        return len(self.values)

    def __iter__(self) -> Iterator[Any]:
        return iter(self.window())

    def __getitem__(self, age: int) -> Any:
        return self.values[self.next - 1 - age]

    @property
    def position(self) -> int:
        """Where in `values` the oldest is. The limits prove it to be in range, which is cheaper than checking."""
        return min(max(self.next, 0), len(self.values) - 1)

    @property
    def oldest(self) -> Any:
        """The value that the next push displaces."""
        return self.values[self.position]

    def push(self, value: Any) -> Any:
        """Store a value, and give back the one from `length` samples ago."""
        position = self.position
        displaced = self.values[position].copy()
        self.values[position] = value
        self.next = position + 1 if position < len(self.values) - 1 else 0
        return displaced

    def dot(self, weights_twice: NDArray[Any]) -> Any:
        """The weighted sum, with nothing copied. Give `np.tile(weights, 2)`, with the oldest value's weight first."""
        start = len(self.values) - self.position
        return weights_twice[start : start + len(self.values)] @ self.values

    def window(self) -> NDArray[Any]:
        """A copy of the values in the order of time, the oldest first."""
        ordered = np.empty_like(self.values)
        for k in range(len(self.values)):
            ordered[k] = self[len(self.values) - 1 - k]
        return ordered


class Countdown:
    """Runs for `samples` samples, counting the one in which it is started."""

    def __init__(self, samples: int, *, running: bool = False) -> None:
        self.samples = samples
        self.left = samples if running else 0

    @property
    def running(self) -> bool:
        return self.left > 0

    def start(self) -> None:
        self.left = self.samples

    def stop(self) -> None:
        self.left = 0

    def tick(self, restart: bool = False) -> bool:
        """Let one sample pass, or start again. Says whether it is running, so it stretches `restart`."""
        self.left = self.samples if restart else self.left - 1 if self.left > 0 else 0
        return self.left > 0

    def lasted(self, condition: bool) -> bool:
        """Let one sample pass. Says whether the condition has held for the last `samples`; make it `running`."""
        return not self.tick(not condition)
