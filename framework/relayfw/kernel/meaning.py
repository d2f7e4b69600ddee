"""What the translator tells the interpreter: the types that it gave a function's expressions, call by call."""

from __future__ import annotations

import ast
from dataclasses import dataclass, field
from types import CodeType
from typing import Any

from relayfw.kernel.semantics import Form

Site = tuple[CodeType, type, int, int, int | None, int | None]
"""One expression of one function."""


def site(code: CodeType, node: ast.expr) -> Site:
    return code, type(node), node.lineno, node.col_offset, node.end_lineno, node.end_col_offset


@dataclass(eq=False)
class Meaning:
    forms: dict[Site, Form] = field(default_factory=dict)
    """The expressions whose value Python might hold in a narrower type than C does."""
    calls: dict[Site, Meaning] = field(default_factory=dict)
    """For each expression that runs the user's own code, the meaning of that code there."""
    interpreted: dict[Any, Any] = field(default_factory=dict)
    """The interpreter's functions, kept for as long as the translation is."""
