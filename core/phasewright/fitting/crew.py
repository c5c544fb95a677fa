"""Compiled work on several threads, with an outcome that does not depend on their number."""

import os
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Done = TypeVar("Done")
# The steps in Python between the kernels would leave more threads waiting.
_MOST_THREADS = 4


def fitting_threads() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, _MOST_THREADS)


def side_by_side(work: Callable[[Item], Done], items: Sequence[Item], worth_it: bool = True) -> list[Done]:
    """`work` on each item, in their order. This thread takes its share."""
    helpers = min(fitting_threads(), len(items)) - 1 if worth_it else 0
    if helpers < 1:
        return [work(item) for item in items]
    waiting, done = list(enumerate(items))[::-1], {}

    def serve() -> None:
        while True:
            try:
                index, item = waiting.pop()
            except IndexError:
                return
            done[index] = work(item)

    with ThreadPoolExecutor(helpers) as pool:
        others = [pool.submit(serve) for _ in range(helpers)]
        try:
            serve()
        finally:
            waiting.clear()
        for other in others:
            other.result()
    return [done[index] for index in range(len(items))]


def ahead(work: Callable[[Item], Done], items: Sequence[Item]) -> Generator[Done, None, None]:
    """`work` on each item in turn, on another thread that runs ahead of the reader."""
    if fitting_threads() < 2:
        yield from map(work, items)
        return
    with ThreadPoolExecutor(1) as pool:
        yield from pool.map(work, items)
