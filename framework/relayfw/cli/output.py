"""Printing, shared by every command."""

import json
import math
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Annotated, Any

import typer
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

# Markup is off because names from users' files may hold square brackets.
_REDRAW_S = 0.1

console = Console(markup=False, highlight=False, emoji=False)
error_console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)

JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]


def print_json(document: dict[str, Any]) -> None:
    print(json.dumps(_finite(document), indent=2, allow_nan=False))


def print_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        error_console.print(Text.assemble(("warning: ", "yellow"), warning))


def table(*headings: str, title: str = "") -> Table:
    """A compact table. A heading that starts with ">" is for a column of numbers."""
    result = Table(box=box.SIMPLE_HEAD, title=title or None, title_justify="left", pad_edge=False, show_edge=False)
    for heading in headings:
        result.add_column(heading.removeprefix(">"), justify="right" if heading[:1] == ">" else "left", overflow="fold")
    return result


def _finite(value: Any) -> Any:
    """JSON has no NaN or infinity, so they become null."""
    if isinstance(value, dict):
        return {key: _finite(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def printable(text: str) -> str:
    """A name must not send control codes to the terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


@contextmanager
def progress_bar(what: str) -> Iterator[Callable[[int, int], None]]:
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

    # It draws from this thread, since workers are forked and must not inherit another thread's locks.
    bar = Progress(
        *(what, BarColumn(), MofNCompleteColumn(), TimeRemainingColumn()),
        console=error_console,
        auto_refresh=False,
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
        disable=not error_console.is_terminal,
    )
    drawn_at = 0.0

    def show(done: int, total: int) -> None:
        nonlocal drawn_at
        task = bar.task_ids[0] if bar.task_ids else bar.add_task("", total=total, completed=done)
        bar.update(task, completed=done)
        if time.monotonic() > drawn_at + _REDRAW_S:
            bar.refresh()
            drawn_at = time.monotonic()

    with bar:
        yield show
