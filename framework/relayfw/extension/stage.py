"""The base class of every stage, and what its `setup` can see."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self, TypeVar

from relayfw.base.line import LineData, SystemData
from relayfw.extension.copying import running_copy
from relayfw.extension.drawing import Drawing, View
from relayfw.extension.interface import REQUIRED, Field, Interface, read_interface
from relayfw.kernel.frontend.fields import field_value
from relayfw.kernel.ir import Type

Value = TypeVar("Value", bool, int, float, complex)
"""Annotates a port that takes any scalar type. The outputs so annotated have the type of the first such input."""

CLOCK_PORT = "time_ms"

Role = Literal["process", "transducer", "converter", "channel"]


def setting(
    default: Any = REQUIRED,
    *,
    doc: str = "",
    ge: float | None = None,
    gt: float | None = None,
    le: float | None = None,
    lt: float | None = None,
    unit: str = "",
) -> Any:
    """Declare a value that a scheme may set. A number's default may be an expression, such as "line.z1".

    If its name does not end in its unit, `unit` gives that, or the name of the input whose unit it has.
    """
    limits = {"ge": ge, "gt": gt, "le": le, "lt": lt}
    return Field(False, default, doc, {name: limit for name, limit in limits.items() if limit is not None}, unit=unit)


def state(initial: Any = REQUIRED) -> Any:
    """Declare a value that `step` changes and keeps between samples. With no initial value, `setup` gives one."""
    return Field(True, initial)


@dataclass(frozen=True)
class Context:
    """A stage's surroundings."""

    rate_hz: float
    """How often `step` is called."""
    input_rate_hz: float
    adc_rate_hz: float
    line: LineData
    system: SystemData
    end: Literal["local", "remote"]
    input_types: Mapping[str, Type]
    input_units: Mapping[str, str]

    @property
    def samples_per_cycle(self) -> int:
        """Refuses a rate that is no whole multiple of the system frequency."""
        samples = self.rate_hz / self.system.frequency_hz
        if samples < 1 or not math.isclose(samples, round(samples), rel_tol=1e-9):
            raise ValueError(
                f"it needs a whole number of samples a cycle, but {self.rate_hz:g} Hz gives {samples:.4g}; "
                'write the rate as "N * system.frequency_hz"'
            )
        return round(samples)

    def samples(self, duration_ms: float) -> int:
        """The fewest samples that last at least this long."""
        return math.ceil(duration_ms * 1e-3 * self.rate_hz - 1e-9)

    def shape(self, port: str) -> tuple[int, ...]:
        return self.input_types[port].shape

    def require_size(self, size: int, *ports: str) -> None:
        for port in ports:
            if self.shape(port) != (size,):
                raise ValueError(f"input {port} needs {size} values, but gets {self.input_types[port]}")

    def zeros(self, port: str, *shape: int) -> Any:
        """A zero of an input's element type, or an array of them."""
        return Type(self.input_types[port].kind, shape).zeros()


class Stage:
    """One step of a relay. Subclasses give a `kind` and a `step`, whose parameters are the inputs.

    A stage written for one value is repeated, each copy with its own state, when an array is wired to it.
    """

    kind: ClassVar[str]
    role: ClassVar[Role] = "process"
    """Replay bypasses a transducer. A converter ends the analog part. A channel's inputs are the other end's,
    except one called `time_ms`, which is the time since the inception or the trigger."""
    reads_previous: ClassVar[bool] = False
    """The inputs are those of the sample before, which lets the stage close a loop."""
    units: Mapping[str, str | tuple[str, ...]] = {}
    """The unit of each output ("out" if there is only one), or the name of the input whose unit it keeps."""
    labels: Mapping[str, str | tuple[str, ...]] = {}
    """Names for the elements of each output, or the name of the input whose labels it keeps."""

    ideal_gain: float = 1.0
    """What a transducer multiplies by when replay bypasses its model."""
    fill_samples: int = 0
    """How many samples pass before the outputs mean anything. The stages after this one wait that long."""

    def __init__(self, **settings: Any) -> None:
        interface = self.interface()
        for name, declared in (interface.settings | interface.state).items():
            setattr(self, name, settings.pop(name) if name in settings else copy.copy(declared.default))
        if settings:
            raise TypeError(f"{type(self).__name__} has no setting {', '.join(settings)}")

    @classmethod
    def interface(cls) -> Interface:
        return _interface(cls)

    def fresh_copy(self) -> Self:
        """A copy that can run without changing this one. What cannot be copied, such as an open file, is shared."""
        return running_copy(self)

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            """A kernel's field inside an object has a dotted name, such as "history.values"."""
            return field_value(self, name) if "." in name else object.__getattribute__(self, name)

    def setup(self, ctx: Context) -> None:
        """Design coefficients and size the state, in full Python. Raise ValueError to refuse the settings."""

    def output_rate_hz(self, input_rate_hz: float, adc_rate_hz: float) -> float:
        """The rate at which this stage runs. It sees the latest value of each input."""
        return input_rate_hz

    def gain(self, frequency_hz: float) -> float:
        """A filter's gain for a sine wave, from which `check` warns of aliasing."""
        return 1.0

    def decided_by(self, inputs: Mapping[str, Any]) -> tuple[str, int] | None:
        """For a stage that only passes a decision on: the input, and the element of it, that made the decision."""
        return None

    def explain(self, inputs: Mapping[str, Any]) -> str:
        """Why the stage operated, in a few words, given its inputs at that moment."""
        return ""

    def draw(self, view: View) -> Sequence[Drawing]:
        """Pictures for a report, beyond the plot against time that every output gets."""
        return ()


class Converter(Stage):
    """The base of ADC stages. The stages ahead of one are analog, and run `oversample` times as fast."""

    role = "converter"
    rate_hz: float = setting(gt=0, le=1e8, doc="Sampling rate")
    bits: int = setting(16, ge=2, le=31, doc="Resolution; a processor lowers it to that of its own converter")
    oversample: int | None = setting(
        None, ge=1, le=1024, doc="Analog samples for each one taken; by default at least 4, and 384 a cycle"
    )

    clips_at: float = math.inf
    """The size of an output that is at the end of the range. A run warns if one gets there."""


_interface: Callable[[type], Interface] = cache(read_interface)
