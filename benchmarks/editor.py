"""How quickly the diagram editor paints, as ladders grow and when a huge group opens."""

import os
import statistics
import tempfile
import time
from collections.abc import Callable

from PySide6.QtCore import QPointF
from PySide6.QtWidgets import QApplication

from phasewright.specs.project import Project
from phasewright_gui.shell.startup import launch
from timing import heading, report, timed
from window import busy, ladder, until_solved, until_warm


def main() -> None:
    def until_idle() -> None:
        QApplication.processEvents()
        while busy():
            time.sleep(0.001)
            QApplication.processEvents()
        QApplication.processEvents()

    def frame(change: Callable[[int], object]) -> float:
        steps = (timed(lambda n=n: (change(n), QApplication.processEvents()))[0] for n in range(1, 22))
        return 1000 * statistics.median(steps)

    def show(project: Project):
        window.workspace.document.reset(project, None)
        until_solved(window)
        until_idle()
        return window.view.pages.page()

    heading("The diagram editor")
    _, window = launch()
    window.resize(1366, 768)
    until_warm()
    smallest: dict[str, float] = {}
    for size in (10, 1000, 20_000):
        canvas = show(ladder(size, 1, 1, 1)).canvas
        canvas.reveal("2")
        for what, change in (
            ("drag a state", lambda n, canvas=canvas: canvas.preview_move(20j * (n % 3 + 1))),
            ("pan", lambda _, canvas=canvas: canvas.pan_by(QPointF(-15, 0))),
        ):
            took = frame(change)
            canvas.preview_move(0)
            ratio = took / smallest.setdefault(what, took)
            report(f"{what}, {size + 1:,} states", f"{took:.1f} ms a frame, {ratio:.1f}×")
    page = show(ladder(12, 12, 1, 7))
    took = timed(lambda: (page.expanded.set_open("12", 0), until_idle()))[0]
    report("open a group of 18,564 states", f"{1000 * took:.0f} ms")
    window.workspace.document.reset(Project(), None)
    window.close()
    QApplication.instance().aboutToQuit.emit()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.environ.update(XDG_CONFIG_HOME=scratch, XDG_DATA_HOME=scratch)
        main()
