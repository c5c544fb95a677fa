"""Bringing the window up quickly, and getting the rest ready behind it."""

import gc
import logging
import os
import pkgutil
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib import import_module
from types import TracebackType

from PySide6.QtCore import QProcess, QSettings, QTimer
from PySide6.QtWidgets import QApplication

import phasewright_gui
from phasewright.models.registry import KINDS
from phasewright_gui.base import theme
from phasewright_gui.base.jobs import WindowThreadCollector, board
from phasewright_gui.base.steps import Steps
from phasewright_gui.shell.registry import imported
from phasewright_gui.shell.window import MainWindow

_log = logging.getLogger(__name__)
_FIRST_NEEDED = (
    "phasewright.solving",
    "phasewright_gui.panels.results.panel",
    "phasewright_gui.pages.diagram.page",
    "phasewright.fitting.api",
)
_LONGEST_WAIT = 1.0


def name_application(application: QApplication) -> None:
    application.setOrganizationName("Phasewright")
    application.setApplicationName("Phasewright")
    application.setDesktopFileName("phasewright")


def launch() -> tuple[QApplication, MainWindow]:
    # A worker that runs Python must hand the interpreter back quickly, or painting stutters.
    # Windows waits in whole milliseconds.
    sys.setswitchinterval(0.001 if sys.platform == "win32" else 0.0002)
    application = QApplication(sys.argv[:1])
    name_application(application)
    WindowThreadCollector(application)
    _apply_theme()
    application.styleHints().colorSchemeChanged.connect(_apply_theme)
    window = MainWindow()
    window.show()

    def report(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        _log.error("Internal error", exc_info=(kind, error, trace))
        text = f"An internal error stopped the last action ({kind.__name__}: {error})."
        window.workspace.notify(text, "error")

    sys.excepthook = report
    QTimer.singleShot(100, lambda: _warm_up(application))
    return application, window


def _apply_theme() -> None:
    theme.apply(str(QSettings().value("theme", "desktop")))


def _warm_up(application: QApplication) -> None:
    """Numba holds the interpreter while it compiles, so another process fills its cache first."""
    importer = threading.Thread(target=_import_ahead, daemon=True)
    loader = threading.Thread(target=_load_kernels, args=(importer,), daemon=True)
    importer.start()
    _rehearse_after(importer, application)
    compiler = QProcess(application)
    compiler.finished.connect(lambda: loader.start())
    application.aboutToQuit.connect(lambda: _stop(compiler))
    frozen = getattr(sys, "frozen", False)
    compiler.start(sys.executable, ["--compile-kernels"] if frozen else ["-P", "-m", "phasewright.compiling"])
    if hasattr(os, "setpriority") and compiler.processId():
        with suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, compiler.processId(), 10)


def _rehearse_after(importer: threading.Thread, application: QApplication) -> None:
    widgets = cache(lambda: imported("shell.rehearsal.rehearsal")())

    def rehearse() -> None:
        if importer.is_alive() or board.running or Steps.busy():
            return
        timer.stop()
        if widget := next(widgets(), None):
            widget.grab()
            widget.deleteLater()
            timer.start()

    timer = QTimer(application, interval=40)
    timer.timeout.connect(rehearse)
    timer.start()


def _stop(compiler: QProcess) -> None:
    compiler.blockSignals(True)
    compiler.kill()
    compiler.waitForFinished(500)


def _give_way() -> None:
    """What the user waits for goes first: each busy thread takes an equal share of the interpreter."""
    deadline = time.monotonic() + _LONGEST_WAIT
    while (board.running or Steps.busy()) and time.monotonic() < deadline:
        time.sleep(0.02)


def _needed_later() -> Iterator[str]:
    yield from _FIRST_NEEDED
    for spec in KINDS:
        yield from (f"{spec.__module__.removesuffix('.spec')}.{part}" for part in ("kind", "plots"))
    own = pkgutil.walk_packages(phasewright_gui.__path__, "phasewright_gui.")
    yield from (module.name for module in own if not module.name.endswith("__main__"))


def _import_ahead() -> None:
    for name in _needed_later():
        if name not in sys.modules:
            _give_way()
            import_module(name)
    gc.freeze()  # Searching all those modules for garbage would stall the window.


def _load_kernels(importer: threading.Thread) -> None:
    from phasewright.compiling import kernel_modules

    importer.join()
    for name in kernel_modules():
        _give_way()
        import_module(name).warm_up()
    gc.freeze()
