"""Doing many items of one task: here, on every core, or on any executor."""

import logging
import os
import queue
import threading
import time
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, ThreadPoolExecutor, wait
from contextlib import suppress
from typing import Any

from phasewright.arguments import instance, whole
from phasewright.progress import Cancelled, Progress
from phasewright.studies.workers import Task, Worker, all_cores, workers

Finished = Generator[tuple[int, Any], None, None]

# Seconds of work done and of work left, at which it pays to use workers that run already, or to start them.
_WARM_PAYS, _COLD_PAYS = (0.0, 0.08), (0.3, 1.5)
_CHUNK_SECONDS = 0.05
_DIED = "a worker process stopped, probably for want of memory"
DESERTED = "the Dask cluster has no workers left"
_DESERTED_SECONDS = 15.0
_log = logging.getLogger(__name__)


def spread(
    task: Task,
    items: Sequence[Any],
    progress: Progress,
    cores: int | None = 1,
    executor: Executor | None = None,
) -> Finished:
    """Yield each item's index and result as it finishes. Closing the generator stops the rest.

    With `cores` above 1, or None for all, work starts in this thread and moves to worker processes once it
    proves long enough to repay them.
    """
    instance(progress, Progress, "progress")
    if executor is not None:
        return _on_executor(task, items, progress, instance(executor, Executor, "executor", "an Executor"))
    return _Crew(task, items, all_cores() if cores is None else whole(cores, "cores")).finished(progress)


def _run_chunk(task: Task, items: Sequence[Any], progress: Progress | None) -> list[Any]:
    work = task.start()
    return [work(item, progress or Progress()) for item in items]


def _desertion(executor: Executor, progress: Progress) -> Callable[[], bool]:
    """Says whether a Dask cluster has been without workers for too long. Its futures would wait for ever."""
    client: Any = getattr(executor, "_client", None)
    # An adaptive cluster asks for workers once it has work, and a batch system may take hours to grant them.
    if not hasattr(client, "nthreads") or getattr(client.cluster, "_adaptive", None):
        return bool
    seen = asked = time.monotonic()

    def deserted() -> bool:
        nonlocal seen, asked
        if time.monotonic() - asked > _DESERTED_SECONDS / 20:
            asked = time.monotonic()
            with suppress(OSError, RuntimeError):
                seen = asked if client.nthreads() else seen
            if seen < asked:
                progress.report(None, f"{DESERTED}; waiting {_DESERTED_SECONDS:g} s for one")
        return asked - seen > _DESERTED_SECONDS

    return deserted


def _on_executor(task: Task, items: Sequence[Any], progress: Progress, executor: Executor) -> Finished:
    size = min(max(len(items) // 32, 1), 64)
    shared = progress.silent() if isinstance(executor, ThreadPoolExecutor) else None
    waiting, deserted = {}, _desertion(executor, progress)
    try:
        for first in range(0, len(items), size):
            progress.check()
            waiting[executor.submit(_run_chunk, task, items[first : first + size], shared)] = first
        while waiting:
            progress.check()
            for future in wait(waiting, 0.05, FIRST_COMPLETED).done:
                first = waiting.pop(future)
                try:
                    results = future.result()
                except Cancelled:
                    raise
                except Exception as fault:
                    reason = f"the executor failed ({type(fault).__name__}: {fault})"
                    results = [task.lost(item, reason) for item in items[first : first + size]]
                yield from enumerate(results, first)
            if waiting and deserted():
                for first in waiting.values():
                    yield from enumerate(
                        (task.lost(item, DESERTED) for item in items[first : first + size]), first
                    )
                return
    finally:
        for future in waiting:
            future.cancel()


def _memory() -> float:
    try:
        return float(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    except (AttributeError, ValueError, OSError):
        return 8e9


class _Crew:
    """Items are dealt in order, so that each solver's last solution is near its next one."""

    def __init__(self, task: Task, items: Sequence[Any], cores: int) -> None:
        self._task, self._items = task, items
        self._workers = workers(cores) if cores > 1 and len(items) > 1 else []
        self._lock = threading.Lock()
        self._dealt = self._serving = 0
        self._results: queue.SimpleQueue[tuple[int, Any]] = queue.SimpleQueue()
        self._over = threading.Event()

    def finished(self, progress: Progress) -> Finished:
        work, inner = self._task.start(), progress.silent()
        if self._workers:
            threading.Thread(target=self._call_workers_if_they_pay, daemon=True).start()
        try:
            for _ in self._items:
                while True:
                    progress.check()
                    # Once every worker serves, this thread leaves the interpreter to the window.
                    helping = self._results.empty() and self._serving < max(len(self._workers), 1)
                    for index in self._deal(1) if helping else ():
                        self._results.put((index, work(self._items[index], inner)))
                    try:
                        result = self._results.get(timeout=0.02)
                    except queue.Empty:
                        continue
                    yield result
                    break
        finally:
            self._over.set()

    def _deal(self, most: int) -> range:
        with self._lock:
            first, left = self._dealt, len(self._items) - self._dealt
            self._dealt += min(most, left, max(left // (2 * len(self._workers) + 1), 1))
            return range(first, self._dealt)

    def _call_workers_if_they_pay(self) -> None:
        started = time.monotonic()
        while not self._over.wait(0.01):
            spent, left = time.monotonic() - started, len(self._items) - self._dealt
            least_spent, least_left = _WARM_PAYS if self._workers[0].warm else _COLD_PAYS
            if spent > least_spent and spent / max(self._dealt, 1) * left > least_left:
                largest = max(self._task.bytes_needed(self._items[end]) for end in (0, -1))
                self._workers = self._workers[: min(left, max(int(0.6 * _memory() / largest) - 1, 0))]
                for worker in self._workers:
                    threading.Thread(target=self._drive, args=(worker,), daemon=True).start()
                return

    def _drive(self, worker: Worker) -> None:
        with worker.lock:
            while self._dealt < len(self._items) and not self._over.is_set():
                try:
                    worker.begin(self._task)
                except Exception:
                    _log.debug("A worker did not start, so this process does its share", exc_info=True)
                    return
                self._count_serving(1)
                self._serve(worker)
                self._count_serving(-1)

    def _count_serving(self, change: int) -> None:
        with self._lock:
            self._serving += change

    def _serve(self, worker: Worker) -> None:
        """Returns when nothing is left, or when the worker has died."""
        size = 1
        while not self._over.is_set() and (indices := self._deal(size)):
            started, items = time.perf_counter(), [self._items[index] for index in indices]
            try:
                results = worker.run(items, self._over) or []
            except EOFError:
                for index, item in zip(indices, items, strict=True):
                    self._results.put((index, self._task.lost(item, _DIED)))
                return
            for finished in zip(indices, results, strict=False):
                self._results.put(finished)
            size = min(int(_CHUNK_SECONDS * len(items) / (time.perf_counter() - started)) + 1, 2 * len(items))
