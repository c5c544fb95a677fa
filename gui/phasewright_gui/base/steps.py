"""Work that must be done on the window's thread, in pieces."""

import time
from collections.abc import Callable
from typing import ClassVar

from PySide6.QtCore import QObject, QTimer

from phasewright_gui.base.jobs import board

Step = Callable[[], object]
# Long enough for input and painting to have a turn of their own.
_REST_MS = 3
_LATE, _MOST_RESTS = 0.009, 3


class Steps(QTimer):
    """Takes one step for each turn of the event loop, until `next_step` has none."""

    _waiting: ClassVar[set[object]] = set()

    def __init__(
        self, parent: QObject, next_step: Callable[[], Step | None], rest_ms: int = _REST_MS
    ) -> None:
        super().__init__(parent, singleShot=True, interval=rest_ms)
        self._next_step = next_step
        self._stepping = False
        self._rested, self._rests = 0.0, 0
        self._token = token = object()
        self.destroyed.connect(lambda: Steps._waiting.discard(token))
        self.timeout.connect(self._take_turn)

    @classmethod
    def busy(cls) -> bool:
        """Whether any have a step to take. Any thread may ask."""
        return bool(cls._waiting)

    def resume(self) -> None:
        if not self.isActive() and not self._stepping and self._next_step():
            self._waiting.add(self._token)
            self._rested, self._rests = time.monotonic(), 1
            self.start()

    def finish(self) -> None:
        while self._take_step():
            pass

    def _take_turn(self) -> None:
        late = time.monotonic() - self._rested - self.interval() / 1000
        if late > _LATE and self._rests < _MOST_RESTS:
            # The window was busy meanwhile, as with painting, and a step now would add to that pause.
            self._rested, self._rests = time.monotonic(), self._rests + 1
            self.start()
            return
        try:
            board.go_first()
            if self._take_step():
                self.resume()
        finally:
            if not self.isActive():
                self._waiting.discard(self._token)

    def _take_step(self) -> bool:
        if self._stepping or (step := self._next_step()) is None:
            return False
        self._stepping = True
        try:
            step()
        finally:
            self._stepping = False
        return True
