"""Work off the window's thread, with progress, Cancel and no stale results."""

import gc
import logging
import threading
import time
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any

import shiboken6
from PySide6.QtCore import QObject, Qt, QTimer, Signal

from phasewright.errors import InputError
from phasewright.progress import Cancelled, Progress

Work = Callable[[Progress], Any]
_REPORT_MS = 40
_LONG_TURN, _REST_MS, _LONGEST_GIVING_WAY = 0.008, 3, 0.05
_MANY_OBJECTS = 3000
_log = logging.getLogger(__name__)


class _Board(QObject):
    """Outlives every job, so that a worker always has somewhere to post to."""

    posted = Signal(object)
    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.running: list[Job] = []
        self.threads: set[threading.Thread] = set()
        self._calls: deque[Callable[[], None]] = deque()
        self._spent = 0.0
        self._rest = QTimer(self, singleShot=True, interval=_REST_MS)
        self._rest.timeout.connect(self._start_turn)
        self._free = threading.Event()
        self._free.set()
        self.posted.connect(self._call, Qt.ConnectionType.QueuedConnection)

    def go_first(self) -> None:
        """Workers pause at their start or next report, until this turn of the event loop is painted.

        Each busy thread takes an equal share of the interpreter, and so would lengthen the window's pause.
        """
        if self._free.is_set():
            self._free.clear()
            QTimer.singleShot(1, self, self._free.set)

    def give_way(self) -> None:
        if not self._free.wait(_LONGEST_GIVING_WAY):
            self._free.set()

    def _call(self, function: Callable[[], None]) -> None:
        self._calls.append(function)
        self._deliver()

    def _deliver(self) -> None:
        """In order. Once they have taken long, the rest wait until the window has painted and listened."""
        while self._calls and self._spent < _LONG_TURN:
            started = time.thread_time()
            try:
                self._calls.popleft()()
            finally:
                self._spent += time.thread_time() - started
                if not self._rest.isActive():
                    self._rest.start()

    def _start_turn(self) -> None:
        self._spent = 0.0
        self._deliver()


board = _Board()
"""`running` lists the jobs under way, and `changed` follows their progress."""


class Job(QObject):
    """One line of work, such as "the fit of this trace". Starting it again drops the run before.

    Work gets a `Progress` and snapshots of immutable data, and touches no widget. Signals arrive on the
    window's thread, and only from the latest run. A job stops when its parent is deleted.
    """

    done = Signal(object)
    failed = Signal(object)
    """Carries an InputError: any other failure is wrapped in one, in plain words."""
    partial = Signal(object)
    cancelled = Signal()
    changed = Signal()
    """`running`, `fraction` or `text` changed."""

    def __init__(self, title: str, parent: QObject, **slots: Callable[..., object]) -> None:
        """`slots` are connected to the signals of those names, as in `done=self.show_fit`."""
        super().__init__(parent)
        self.title = title
        self.fraction: float | None = None
        self.text = ""
        self.started = 0.0
        self._run: _Run | None = None
        for signal, slot in slots.items():
            getattr(self, signal).connect(slot)

    @property
    def running(self) -> bool:
        return self._run is not None

    def start(self, work: Work) -> None:
        if self._run:
            self._run.progress.cancel()
        else:
            self.started = time.monotonic()
            board.running.append(self)
        self._run = _Run(self, work)
        self._show(None, "")

    def cancel(self) -> None:
        """Stop at once, as far as the window can tell. The last `partial` value is the best so far."""
        if self._run:
            self._run.deliver_partial()
            self.drop()
            self.cancelled.emit()

    def drop(self) -> None:
        """Stop, with no `cancelled` signal."""
        if self._run:
            self._run.progress.cancel()
            self._run = None
            board.running.remove(self)
            self._show(None, "")

    def _show(self, fraction: float | None, text: str) -> None:
        self.fraction, self.text = fraction, text
        if shiboken6.isValid(self):
            self.changed.emit()
        board.changed.emit()


class _Run:
    def __init__(self, job: Job, work: Work) -> None:
        self._job = job
        self._report: tuple[float | None, str] = None, ""
        self._report_due = False
        self._has_shown = False
        self._partials: list[object] = []
        self.progress = Progress(self._on_report, self._on_partial)
        self._thread = threading.Thread(target=self._work, args=(work,), name=job.title, daemon=True)
        board.threads.add(self._thread)
        self._thread.start()

    def _work(self, work: Work) -> None:
        value, error = None, None
        try:
            board.give_way()
            # A page often asks twice in one turn, and the first run is then of no use.
            self.progress.check()
            value = work(self.progress)
        except Cancelled:
            self.progress.cancel()
        except InputError as refusal:
            error = refusal.with_traceback(None)
        except MemoryError:
            error = InputError("the computer ran out of memory; try a smaller model or fewer phases")
        except BaseException as fault:
            _log.exception("%s failed", self._job.title)
            error = InputError(f"an internal error stopped this ({type(fault).__name__}: {fault})")
        board.posted.emit(partial(self._finish, value, error))

    def _on_report(self, fraction: float | None, text: str) -> None:
        board.give_way()
        self._report = fraction, text
        if not self._report_due:
            self._report_due = True
            board.posted.emit(lambda: QTimer.singleShot(_REPORT_MS, board, self._deliver_report))

    def _on_partial(self, value: object) -> None:
        self._partials.append(value)
        board.posted.emit(self.deliver_partial)

    def _is_current(self) -> bool:
        if not shiboken6.isValid(self._job):
            self._job.drop()
        return self._job._run is self

    def _deliver_report(self) -> None:
        """The newest of a burst, since a long silence may follow it."""
        self._report_due = False
        if self._is_current():
            self._job._show(*self._report)

    def deliver_partial(self) -> None:
        """Only the newest is delivered, so a slow view never falls behind."""
        waiting = self._partials[:]
        del self._partials[: len(waiting)]
        if waiting and self._is_current():
            if not self._has_shown:
                # The first drawing of a result is the longest.
                self._has_shown = True
                board.go_first()
            self._job.partial.emit(waiting[-1])

    def _finish(self, value: object, error: InputError | None) -> None:
        board.threads.discard(self._thread)
        if not self._is_current():
            return
        board.go_first()
        stopped = self.progress.cancelled
        self._job.drop()
        if stopped:
            self._job.cancelled.emit()
        elif error:
            self._job.failed.emit(error)
        else:
            self._job.done.emit(value)


def drop_jobs(owner: QObject) -> None:
    """Stop every job under `owner`."""
    for job in owner.findChildren(Job):
        job.drop()


def stop_all(patience: float) -> bool:
    """Stop every job, and say whether their threads ended within `patience` seconds."""
    for job in list(board.running):
        job.drop()
    deadline = time.monotonic() + patience
    for thread in list(board.threads):
        thread.join(max(deadline - time.monotonic(), 0))
    return not any(thread.is_alive() for thread in board.threads)


class WindowThreadCollector(QTimer):
    """Collects cyclic garbage on the window's thread only: a widget freed by a worker would crash Qt."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._rounds = 0
        gc.disable()
        self.timeout.connect(self._collect)
        self.start(100)

    def _collect(self) -> None:
        if (fresh := gc.get_count()[0]) > gc.get_threshold()[0]:
            self._rounds += 1
            # Many new objects, as from an import, grow old at once: else they would add up to a long search.
            aged = fresh > _MANY_OBJECTS or self._rounds % 10 == 0
            gc.collect(2 if self._rounds % 1000 == 0 else int(aged))
