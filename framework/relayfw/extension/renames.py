"""Old names of stage kinds and of modules. Each still works, warns with its successor, and is in no listing."""

import sys
import warnings
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from importlib import import_module
from types import ModuleType
from typing import Any


@dataclass(frozen=True)
class RenamedKind:
    """A stage of the kind `old` is built as one of the kind `new`. The tables go from old names to new ones.

    If a plugin still has a class for `old`, that class runs instead, and `new` is only advice, in any words.
    If `old` and `new` are the same, only some of the kind's ports or settings have new names.
    """

    old: str
    new: str
    _: KW_ONLY
    inputs: Mapping[str, str] = field(default_factory=dict)
    outputs: Mapping[str, str] = field(default_factory=dict)
    """A stage's only output is called "out"."""
    settings: Mapping[str, str] = field(default_factory=dict)
    presets: Mapping[str, Any] = field(default_factory=dict)
    """The values of the new kind's settings that make it act as the old one did. A scheme may still change them."""


def renamed_warning(old: str, new: str) -> str:
    return f'"{old}" is now called "{new}"'


def renamed_module(old: str, *new: str) -> None:
    """Let what is now in the modules `new` be imported from `old`.

    Call it in the `__init__` of the package that held `old`, or of `old` itself if that has become a package.
    """
    module = sys.modules.setdefault(old, ModuleType(old))
    package, _, name = old.rpartition(".")
    if package in sys.modules:
        vars(sys.modules[package]).setdefault(name, module)
    warned: set[str] = set()

    def member(name: str) -> Any:
        # Tools that look through every loaded module ask for the first sort of name, and imports for the second.
        is_probe = name.startswith("__") or f"{old}.{name}" in new
        for successor in () if is_probe else new:
            if name in (members := vars(import_module(successor))):
                if successor not in warned:
                    warned.add(successor)
                    home = getattr(members[name], "__module__", None)
                    warnings.warn(
                        f"{old}.{name} has moved to {home if home in new else successor}",
                        DeprecationWarning,
                        stacklevel=2,
                    )
                return members[name]
        raise AttributeError(f"module {old!r} has no attribute {name!r}")

    vars(module)["__getattr__"] = member
