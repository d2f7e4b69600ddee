"""The base class of the plugins that read records."""

from abc import ABC, abstractmethod
from pathlib import Path
from typing import ClassVar

from relayfw.base.record import Record


class Reader(ABC):
    """Reads one family of files. A plugin returns its readers from the hook `relayfw_readers`."""

    name: str
    fallback: ClassVar[bool] = False
    """A fallback is asked only when no other reader accepts the file."""

    @abstractmethod
    def accepts(self, path: Path) -> bool:
        """Whether the file is of this family, by its name or a glance at its content."""

    @abstractmethod
    def read(self, path: Path, encoding: str | None) -> Record:
        """The record, or an InputError. `encoding` is the user's choice, or None to guess."""
