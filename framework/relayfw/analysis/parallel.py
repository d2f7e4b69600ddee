"""A function over many items on this machine's cores, in order, where a crash costs only the item that caused it."""

import multiprocessing
import signal
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from typing import Any, TypeVar

from relayfw.study.processes import START_METHOD

Item = TypeVar("Item")
Answer = TypeVar("Answer")

_inherited: list[Callable[[Any], Any]] = []


def in_order(
    function: Callable[[Item], Answer], items: Sequence[Item], jobs: int, crashed: Callable[[Item], Answer]
) -> Iterator[Answer]:
    """Workers are forked, so that they start with the relays made. Where that is not safe, it runs in this process."""
    if jobs == 1 or len(items) < 2 or START_METHOD != "fork":
        yield from map(function, items)
        return
    done = 0
    while done < len(items):
        try:
            for answer in _pooled(function, items[done:], jobs):
                done += 1
                yield answer
        except BrokenProcessPool:
            # Any item that was under way may be the cause, so the first is tried alone.
            try:
                [answer] = _pooled(function, items[done : done + 1], 1)
            except BrokenProcessPool:
                answer = crashed(items[done])
            done += 1
            yield answer


def _pooled(function: Callable[[Item], Answer], items: Sequence[Item], jobs: int) -> Iterator[Answer]:
    pool = ProcessPoolExecutor(min(jobs, len(items)), multiprocessing.get_context("fork"), _start, (function,))
    waiting: deque[Future[Answer]] = deque()
    try:
        for item in items:
            waiting.append(pool.submit(_call, item))
            if len(waiting) > 4 * jobs:
                yield waiting.popleft().result()
        yield from (each.result() for each in waiting)
    finally:
        pool.shutdown(cancel_futures=True)


def _start(function: Callable[[Any], Any]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _inherited.append(function)


def _call(item: Any) -> Any:
    return _inherited[-1](item)
