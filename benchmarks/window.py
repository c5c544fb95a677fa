"""How quickly the window opens, shows its first item, and follows a slider. It needs no display."""

import multiprocessing
import os
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from itertools import pairwise
from pathlib import Path

from timing import heading, report, timed

if not os.environ.get("DISPLAY") and sys.platform == "linux":
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

from PySide6.QtCore import QEventLoop, QProcess, QTimer
from PySide6.QtWidgets import QApplication

from phasewright.project.file import project_from_dict
from phasewright.specs.project import Project
from phasewright_gui.base import jobs
from phasewright_gui.base.steps import Steps
from phasewright_gui.shell.startup import launch
from phasewright_gui.shell.window import MainWindow
from phasewright_resources import EXAMPLES

BARE_WINDOW = """
from PySide6.QtWidgets import QApplication, QMainWindow
application = QApplication([]); window = QMainWindow(); window.show(); application.processEvents()
print(flush=True)
"""
OWN_WINDOW = """
import os, sys, pathlib
from phasewright_gui.shell.startup import launch
application, window = launch(); application.processEvents()
if sys.argv[1:]:
    window.workspace.live.solved.connect(application.quit)
    window.files.open([pathlib.Path(sys.argv[1])]); application.exec()
print(flush=True); application.aboutToQuit.emit(); os._exit(0)
"""
FIRST_ITEMS = {
    "diagram": "first-queue.phw",
    "reliability": "two-of-three.phw",
    "rules": "resumed-repair.phw",
    "queue": "call-centre-day.phw",
    "link": "size-a-link.phw",
    "network": "network-with-classes.phw",
    "control": "admission-control.phw",
    "trace": "synthetic-gaps.txt.gz",
    "study": "call-centre.phw",
}
LONGEST_WATCHED = 3.0


def until_first_line(script: str, *arguments: str, **settings: str) -> float:
    start = time.perf_counter()
    command = [sys.executable, "-c", script, *arguments]
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=os.environ | settings) as process:
        process.stdout.readline()
        return time.perf_counter() - start


def start_up(scratch: str) -> None:
    bare = min(until_first_line(BARE_WINDOW) for _ in range(3))
    own = min(until_first_line(OWN_WINDOW) for _ in range(3))
    report("window shown", f"{own:.2f} s, {own / bare:.1f}× bare Qt")
    example = str(EXAMPLES / "first-queue.phw")
    first = until_first_line(OWN_WINDOW, example, NUMBA_CACHE_DIR=str(Path(scratch) / "empty"))
    report("start to first result, with nothing compiled", f"{first:.2f} s")


def watch_opening(kind: str, idle_ms: int) -> None:
    """In a new process: prints the longest pause, the CPU time of the longest turn, and that of a repaint."""
    application, window = launch()
    application.processEvents()
    workspace, beats, pulse = window.workspace, [], QTimer(interval=2)
    quiet_since = 0.0

    def beat() -> None:
        nonlocal quiet_since
        beats.append((now := time.perf_counter(), time.thread_time()))
        if busy() or workspace.item is None:
            quiet_since = now
        if kind == "study" and workspace.item and workspace.item.section == "models":
            workspace.open("sweeps", next(iter(workspace.project.sweeps)))
        if (button := getattr(application.activeModalWidget(), "import_button", None)) and not busy():
            button.click()
        if now - quiet_since > 0.3 or (workspace.item and now - beats[0][0] > LONGEST_WATCHED):
            application.exit()

    def begin() -> None:
        beat()
        pulse.start()
        window.files.open([EXAMPLES / FIRST_ITEMS[kind]])

    pulse.timeout.connect(beat)
    QTimer.singleShot(idle_ms, begin)
    application.exec()
    gaps = [(after[0] - before[0], after[1] - before[1]) for before, after in pairwise(beats)]
    print(*map(max, zip(*gaps, strict=True)), repaint_time(window), flush=True)
    for worker in multiprocessing.active_children():
        worker.kill()
    os._exit(0)


def busy() -> bool:
    return bool(jobs.board.running) or Steps.busy()


def repaint_time(window: MainWindow) -> float:
    """The peer: what Qt takes to paint the whole window once."""
    starts = [time.thread_time()]
    for _ in range(5):
        window.repaint()
        starts.append(time.thread_time())
    return min(after - before for before, after in pairwise(starts))


def first_items() -> None:
    for kind in FIRST_ITEMS:
        for when, idle_ms in (("at once", 0), ("after 4 s", 4000)):
            with tempfile.TemporaryDirectory() as fresh:
                settings = os.environ | {"XDG_CONFIG_HOME": fresh, "XDG_DATA_HOME": fresh}
                line = subprocess.check_output([sys.executable, __file__, kind, str(idle_ms)], env=settings)
            pause, turn, repaint = (1000 * float(word) for word in line.split())
            own = f"CPU on the window's thread: {turn:.0f} ms, {turn / repaint:.1f}× a repaint"
            report(f"longest pause, first {kind}, {when}", f"{pause:.0f} ms", own)


def ladder(size: int, servers: int, arrival_phases: int, service_phases: int) -> Project:
    steps = {"size": size, "up": "arrival", "down": "service", "down_count": f"min(n, {servers})"}
    measures = {"level": "mean(n)", "loss": f"rate(arrival, n == {size}) / rate(arrival)"}
    return project_from_dict(
        {
            "format": 1,
            "parameters": {"load": 0.5},
            "sliders": {"load": {"low": 0.5, "high": 1.0}},
            "distributions": {
                "arrival": {"kind": "erlang", "phases": arrival_phases, "mean": "1 / load"},
                "service": {"kind": "erlang", "phases": service_phases, "mean": servers},
            },
            "models": {"queue": {"kind": "diagram", "ladder": steps, "measures": measures}},
        }
    )


def until_solved(window: MainWindow) -> None:
    loop = QEventLoop()
    window.workspace.live.solved.connect(loop.quit)
    loop.exec()
    window.workspace.live.solved.disconnect(loop.quit)
    QApplication.processEvents()


def settle() -> None:
    while busy():
        QApplication.processEvents()
        time.sleep(0.002)


def slider(window: MainWindow, project: Project) -> None:
    """From the slider's move until the measures, the plot and both diagrams are painted."""
    window.workspace.document.reset(project, None)
    until_solved(window)
    settle()
    handle = window.parameters.rows["load"].slider
    times, used = [], []
    for position in range(1, 111):
        settle()
        before = time.process_time()
        times.append(timed(lambda at=position: (handle.setValue(at + 50), until_solved(window)))[0] * 1000)
        used.append((time.process_time() - before) * 1000)
    median, worst = statistics.median(times[10:]), statistics.quantiles(times[10:], n=20)[-1]
    result = window.workspace.live.result
    what = f"slider to plot: {len(result.probabilities)} drawn, {result.states:,} expanded states"
    cpu = statistics.median(used[10:])
    peer = f"{cpu / repaint_time(window) / 1000:.1f}× a repaint"
    report(what, f"{median:.1f} ms (95%: {worst:.1f} ms)", f"CPU: {cpu:.1f} ms, {peer}")


def until_warm() -> None:
    """The window loads its compiled loops in the background, and that would share the cores."""
    quiet_since = time.monotonic()
    while time.monotonic() - quiet_since < 1:
        QApplication.processEvents()
        time.sleep(0.01)
        compilers = QApplication.instance().findChildren(QProcess)
        if any(each.daemon for each in threading.enumerate()) or any(each.processId() for each in compilers):
            quiet_since = time.monotonic()


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        os.environ.update(XDG_CONFIG_HOME=scratch, XDG_DATA_HOME=scratch)
        heading("The window")
        start_up(scratch)
        first_items()
        application, window = launch()
        window.resize(1366, 768)
        until_warm()
        for shape in ((50, 1, 5, 4), (14, 4, 6, 3), (250, 1, 2, 2)):
            slider(window, ladder(*shape))
        window.workspace.document.reset(Project(), None)
        window.close()
        application.aboutToQuit.emit()
        jobs.stop_all(5)


if __name__ == "__main__":
    if sys.argv[1:]:
        watch_opening(sys.argv[1], int(sys.argv[2]))
    else:
        main()
