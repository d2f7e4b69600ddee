"""Figures as JSON that is safe inside a script element, with labels that plotly shows as they are written."""

import base64
import html
import json
import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

_TEMPLATE_TAGS = re.compile(r"&lt;(br|/?b|/?extra)&gt;")
_TYPED_ARRAYS = ("f4", "f8", "i1", "i2", "i4", "u1", "u2", "u4")


def embedded_json(figures: Any) -> str:
    text = json.dumps(_prepared(figures, ""), separators=(",", ":"), allow_nan=False)
    # With no "<" left, nothing can close the element or open a comment in it.
    return text.replace("<", "\\u003c")


def _prepared(value: Any, key: str) -> Any:
    if isinstance(value, Mapping):
        return {name: _prepared(each, name) for name, each in value.items()}
    if isinstance(value, np.ndarray) and value.ndim == 1 and value.size and value.dtype.str[1:] in _TYPED_ARRAYS:
        packed = value.astype(value.dtype.newbyteorder("<")).tobytes()
        return {"dtype": value.dtype.str[1:], "bdata": base64.b64encode(packed).decode()}
    if isinstance(value, np.ndarray | np.generic):
        return _prepared(value.tolist(), key)
    if isinstance(value, list | tuple | range):
        return [_prepared(each, key) for each in value]
    if isinstance(value, str):
        return _label(value, is_template=key in ("hovertemplate", "texttemplate"))
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _label(text: str, *, is_template: bool) -> str:
    """Plotly reads tags, links and %{fields} in any label."""
    escaped = html.escape(text, quote=False).replace("\n", "<br>")
    return _TEMPLATE_TAGS.sub(r"<\1>", escaped) if is_template else escaped.replace("%{", "&#37;{")
