"""What every kind of element provides, and what it may ask while it is read from a file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self

from relayfw.base.errors import InputError
from relayfw.base.tomlfile import KeyPath, Table, TomlFile, key_name
from relayfw.grid.carson import Tower
from relayfw.grid.circuit import Circuit
from relayfw.grid.levels import Level, Link


@dataclass
class Reading:
    """A network file, part of the way through. `keys` lead to the table that is being read."""

    file: TomlFile
    frequency_hz: float
    base_mva: float
    keys: KeyPath = ()
    levels: Mapping[str, Level] = field(default_factory=dict)
    towers: dict[str, Tower] = field(default_factory=dict)
    elements: dict[str, dict[str, Any]] = field(default_factory=dict)
    """Those read so far, by kind and name."""
    warnings: list[str] = field(default_factory=list)

    def error(self, cause: str, *keys: str | int) -> InputError:
        return self.file.error(f"{key_name(self.keys)}: {cause}", *self.keys, *keys)

    def warn(self, cause: str, *keys: str | int) -> None:
        self.warnings.append(f"{self.file.place(*self.keys, *keys)}: {key_name(self.keys)}: {cause}")

    def one_of(self, table: Table, keys: Sequence[str], *, required: bool = True) -> str | None:
        """Which of several keys for one quantity the table has."""
        given = [key for key in keys if getattr(table, key) is not None]
        if len(given) > 1:
            raise self.error(f'give "{given[0]}" or "{given[1]}", not both', given[1])
        if required and not given:
            others = " or ".join(f'"{key}"' for key in keys[1:])
            raise self.error(f'"{keys[0]}" is missing; give that, or {others}')
        return given[0] if given else None

    def refuse(self, table: Table, keys: Sequence[str], cause: str) -> None:
        """For keys that would have no effect."""
        for key in keys:
            if key in table.model_fields_set:
                raise self.error(f'"{key}" {cause}', key)

    def kv_at(self, bus: str | None, line: str | None, at: float | None) -> float:
        """The nominal voltage of something that stands on a bus, or else on a line."""
        if (bus is None) == (line is None) or (line is None) != (at is None):
            raise self.error('give either "bus", or "line" and "at"')
        return self.levels[bus or self.elements["line"][line or ""].from_bus].kv


class Element:
    """A frozen dataclass. The branches that it adds to a circuit serve the steady state and the time loop alike."""

    kind: ClassVar[str]
    """The name of its tables in a file."""
    table: ClassVar[type[Table]]
    has_breaker: ClassVar[bool] = False
    sets_levels: ClassVar[bool] = False
    """It can join buses of different voltages, so it is read before their levels are known."""
    feeds: ClassVar[bool] = False
    """It is a source of power, on its `bus`."""

    @classmethod
    def read(cls, table: Any, reading: Reading) -> Self:
        raise NotImplementedError

    @property
    def link(self) -> Link | None:
        return None

    def breakers(self, name: str) -> dict[str, list[str]]:
        """The names that an event may use, each with the circuit's breakers that it means."""
        return {f"{self.kind}.{name}": [f"{self.kind}.{name}"]} if self.has_breaker else {}

    def cut_lines(self, circuit: Circuit, name: str) -> None:
        """Ask for the nodes and gaps that it needs on lines, before they are laid."""

    def add_to(self, circuit: Circuit, name: str) -> None:
        raise NotImplementedError
