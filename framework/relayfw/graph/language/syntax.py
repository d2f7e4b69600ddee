"""From the text of an expression or an equation to a syntax tree: Python's grammar, with units and hyphenated names."""

import ast
import keyword
import re
import unicodedata
from collections.abc import Collection
from contextlib import suppress
from functools import lru_cache

from relayfw.base.errors import unknown
from relayfw.graph.language.units import WORDS

MOST_CHARACTERS = 1000

FUNCTIONS_OF_ONE = ("abs", "conj", "angle_deg", "sqrt", "exp", "log", "sin", "cos", "tan")
FUNCTIONS = (*FUNCTIONS_OF_ONE, "atan2", "min", "max", "any", "all", "sum", "mean")
"""Those that work on signals. Any other name that is called is a stage's kind."""

UNIT = "_unit_"
"""`20 ms` is parsed as `20 * _unit_ms`."""
_TIE = "\N{UNDERTIE}"
"""Stands for the hyphen in a name, since Python takes it for a letter."""
_MARK = "\N{CHARACTER TIE}"
"""Follows a keyword of Python's that is part of a dotted name, as in zone2.in.x."""

_TOKEN = re.compile(
    r"""(?P<text>"[^"]*"|'[^']*')"""
    r"|(?P<number>0[xXoObB][\da-fA-F_]+|(?:\d[\d_]*\.?[\d_]*|\.\d[\d_]*)(?:[eE][-+]?\d[\d_]*)?[jJ]?)"
    rf"|(?P<name>[\w{_TIE}{_MARK}]+)"
    r"|(?P<percent>%(?=\s*(?:$|[,)\]*/<>=]|(?:and|or|if|else)\b)))"
    r"|(?P<sign>&&|\|\||[!=]=|\S)"
)
_MEANT = {"&&": "and", "||": "or", "!": "not", "AND": "and", "OR": "or", "NOT": "not", "xor": "!=", "XOR": "!="}


class ExpressionError(Exception):
    """The caller adds the file, the line and the setting."""


class ListArithmetic(ExpressionError):
    """A setting cannot do arithmetic on a list, but an equation can."""


def tied(text: str, hyphenated: Collection[str]) -> str:
    """The text with the hyphens of these names made part of them, so that they are not subtractions."""
    for name in sorted(hyphenated, key=len, reverse=True) if "-" in text else ():
        text = re.sub(rf"(?<![\w{_TIE}]){re.escape(name)}(?![\w{_TIE}])", name.replace("-", _TIE), text)
    return re.sub(rf"(?<![\w.])[^\W\d][\w{_TIE}]*(?:\.[\w{_TIE}{_MARK}]+)+", _with_keywords_marked, text)


def _with_keywords_marked(path: re.Match[str]) -> str:
    return ".".join(word + _MARK * keyword.iskeyword(word) for word in path[0].split("."))


@lru_cache(maxsize=16384)
def shown(text: str | ast.expr) -> str:
    """As the user would write it."""
    text = text if isinstance(text, str) else ast.unparse(text)
    return text.replace(f" * {UNIT}percent", " %").replace(f" * {UNIT}", " ").replace(_TIE, "-").replace(_MARK, "")


def units_in(text: str) -> list[str]:
    """The units that are written in an expression, if it is one."""
    try:
        return re.findall(rf"{UNIT}(\w+)", _with_units(text[:MOST_CHARACTERS]))
    except ExpressionError:
        return []


def called_kind(equation: object) -> str:
    """The kind that an equation is one call of, or ""."""
    with suppress(ExpressionError):
        match parse(re.sub("#.*", "", str(equation))):
            case ast.Call(ast.Name(name)) if name not in FUNCTIONS:
                return name
    return ""


@lru_cache(maxsize=4096)
def parse(text: str, what: str = "a number or valid arithmetic") -> ast.expr:
    """The tree is shared, so it must not be changed."""
    if len(shown(text)) > MOST_CHARACTERS:
        raise ExpressionError(f"an expression may have {MOST_CHARACTERS} characters at most")
    try:
        return ast.parse(_with_units(" ".join(text.split())), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise ExpressionError(f'"{shown(text):.80}" is not {what}{_hint(text)}') from None


def _with_units(text: str) -> str:
    """A word that follows a value, where Python would need an operator, is that value's unit."""
    result, end = "", 0
    before: list[re.Match[str]] = []
    for token in _TOKEN.finditer(text):
        word = "percent" if token.lastgroup == "percent" else unicodedata.normalize("NFKC", token[0])
        follows_value = bool(before) and _ends_value(before[-1])
        if follows_value and word in WORDS:
            _require_whole_value(before, word)
            result, end = f"{result}{text[end : token.start()].rstrip()} * {UNIT}{word}", token.end()
        elif follows_value and before[-1].lastgroup == "number" and _is_name(token) and word not in _MEANT:
            raise ExpressionError(unknown("unit", word, WORDS))
        before.append(token)
    return result + text[end:]


def _is_name(token: re.Match[str]) -> bool:
    return token.lastgroup == "name" and not keyword.iskeyword(token[0])


def _ends_value(token: re.Match[str]) -> bool:
    return _is_name(token) or token.lastgroup == "number" or token[0] in ")]"


def _require_whole_value(before: list[re.Match[str]], word: str) -> None:
    """`1/4 cycle` is a quarter of a cycle, but `x / 4 cycles` could be read either way."""
    if len(before) >= 3 and before[-2][0] == "/" and {each.lastgroup for each in before[-3::2]} != {"number"}:
        raise ExpressionError(f"put brackets round what is in {word}: x / (2 {word}), or (x / 2) {word}")


def _hint(text: str) -> str:
    words = [token[0] for token in _TOKEN.finditer(text)]
    for word in words:
        if word in _MEANT:
            return f'; write "{_MEANT[word]}" for "{word}"'
    if re.search(r"=[<>]|<>|^[^(]*[^<>=!(]=[^=]", text):
        return "; compare with ==, !=, <= or >="
    if words.count("(") != words.count(")") or words.count("[") != words.count("]"):
        return "; its brackets do not match"
    return '; a condition is written "a if test else b"' if "if" in words else ""
