"""Commands as the user's shell has them: written to be pasted there, or read from a variable."""

import os
import re
import shlex
import shutil
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Literal

Shell = Literal["posix", "cmd", "powershell"]

_PLAIN_ON_WINDOWS = re.compile(r"--?[\w-]+|-[\d.]+|[\w./\\:][\w./\\:=+-]*")


def users_shell() -> Shell:
    """On Windows, Git Bash and its like set SHELL or MSYSTEM, and only cmd sets PROMPT."""
    if sys.platform != "win32" or os.environ.get("SHELL") or os.environ.get("MSYSTEM"):
        return "posix"
    return "cmd" if "PROMPT" in os.environ else "powershell"


def command_line(words: Iterable[object], shell: Shell | None = None) -> str:
    shell = shell or users_shell()
    return " ".join(_quoted(str(word), shell) for word in words)


def path_word(path: Path) -> str:
    """A path that cannot be taken for an option."""
    return f"./{path.as_posix()}" if path.as_posix().startswith("-") else path.as_posix()


def find_command(text: str) -> tuple[str, ...] | None:
    """A program and its options, or None if there is no such program. A path with spaces needs no quotes."""
    for end in (len(text), *(space.start() for space in reversed(list(re.finditer(r"\s+", text))))):
        if found := shutil.which(text[:end].strip()):
            return os.path.abspath(found), *_words(text[end:])  # noqa: PTH100
    program, *options = _words(text) or [""]
    return (os.path.abspath(found), *options) if (found := shutil.which(program)) else None  # noqa: PTH100


def _words(text: str) -> list[str]:
    words = shlex.shlex(text, posix=True)
    words.whitespace_split, words.commenters = True, ""
    words.escape = "" if sys.platform == "win32" else words.escape
    try:
        return list(words)
    except ValueError:
        return text.split()


def _quoted(word: str, shell: Shell) -> str:
    if shell == "posix":
        return shlex.quote(word)
    if _PLAIN_ON_WINDOWS.fullmatch(word):
        return word
    if shell == "powershell" and re.search(r'[$`"“”„]|\\$', word):
        return "'" + re.sub("['‘’‚‛]", r"\g<0>\g<0>", word) + "'"
    # Double quotes suit both shells, so a wrong guess seldom matters. cmd expands % even inside them.
    pieces = word.split("%") if shell == "cmd" else [word]
    return "^%".join('"' + re.sub(r'(\\+)("|$)', r"\1\1\2", each).replace('"', '""') + '"' for each in pieces)
