"""Writing a command so that it can be pasted into the user's shell."""

import os
import re
import shlex
import sys
from collections.abc import Iterable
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
