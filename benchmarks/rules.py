"""How quickly rules are explored, beside a plain search in Python, and how the window follows them."""

import os
import statistics
import tempfile
import time

from PySide6.QtWidgets import QApplication

from phasewright.models.rules.gallery import GALLERY
from phasewright.models.rules.resolved import resolve
from phasewright.project.edits import with_item
from phasewright.project.file import project_from_dict
from phasewright.scope import Scope
from phasewright.specs.project import Project
from phasewright_gui.base import jobs
from phasewright_gui.base.steps import Steps
from phasewright_gui.shell.items import new_model
from phasewright_gui.shell.startup import launch
from phasewright_gui.shell.window import MainWindow
from timing import heading, report, timed
from window import until_solved


def project_of(variables: dict[str, int], rules: list[tuple[str, dict[str, str]]]) -> Project:
    model = {
        "kind": "rules",
        "variables": {name: {"max": top} for name, top in variables.items()},
        "rules": [{"event": "event", "when": when, "set": changes} for when, changes in rules],
    }
    laws = {"event": {"kind": "exponential", "rate": 1}}
    return project_from_dict({"format": 2, "distributions": laws, "models": {"model": model}})


def queues(count: int, places: int) -> Project:
    names = [f"q{index}" for index in range(count)]
    arrivals = [("", {name: f"min({name} + 1, {places})"}) for name in names]
    return project_of(dict.fromkeys(names, places), arrivals + [(f"{q} > 0", {q: f"{q} - 1"}) for q in names])


def plain_search(places: int) -> int:
    """Two queues, with the rules written out by hand over tuples and a dictionary."""
    numbers, states, arrows = {(0, 0): 0}, [(0, 0)], []
    for source, (a, b) in enumerate(states):
        targets = [(min(a + 1, places), b), (a, min(b + 1, places))]
        targets += [(a - 1, b)] * (a > 0) + [(a, b - 1)] * (b > 0)
        for target in targets:
            if (number := numbers.setdefault(target, len(states))) == len(states):
                states.append(target)
            arrows.append((source, number))
    return len(states)


def exploring() -> None:
    start = time.process_time()
    plain_search(999)
    plain = time.process_time() - start
    report("plain Python search, 2 queues", f"{plain:.2f} s of CPU")
    counter = [
        ("phase < 3", {"phase": "phase + 1"}),
        ("phase == 3", {"phase": "0", "n": "min(n + 1, 249999)"}),
    ]
    for title, project in (
        ("1 queue", queues(1, 999_999)),
        ("2 queues", queues(2, 999)),
        ("6 queues", queues(6, 9)),
        ("20 switches", queues(20, 1)),
        ("a counter with 4 phases", project_of({"n": 249_999, "phase": 3}, counter)),
    ):
        start = time.process_time()
        diagram = resolve(project.models["model"], Scope(project))
        took = time.process_time() - start
        ratio = f", {plain / took:.0f}× as fast" if title == "2 queues" else ""
        report(
            f"{title}: {len(diagram.states):,} states, {len(diagram.sources):,} arrows",
            f"{took:.2f} s of CPU{ratio}",
        )


def until_idle() -> None:
    QApplication.processEvents()
    while jobs.board.running or Steps.busy():
        time.sleep(0.001)
        QApplication.processEvents()
    QApplication.processEvents()


def gallery(window: MainWindow) -> None:
    times = []
    for template in GALLERY * 2:
        window.workspace.document.reset(Project(), None)
        until_idle()
        times.append(timed(lambda own=template: (new_model(window.workspace, own), until_idle()))[0])
    later = times[len(GALLERY) :]
    report("a gallery model, from the click until drawn and solved", f"{1000 * max(later):.0f} ms at most")


def slider(window: MainWindow, template: int) -> None:
    """From the slider's move until the measures, the plot and the heat map are painted."""
    workspace = window.workspace
    workspace.document.reset(Project(), None)
    new_model(workspace, GALLERY[template])
    workspace.edit("Widen", with_item(workspace.project, "parameters", "places", 30))
    until_idle()
    handle, times, used = window.parameters.rows["low_rate"].slider, [], []
    first = handle.value()
    for step in range(1, 61):
        until_idle()
        start = time.process_time()
        times.append(1000 * timed(lambda at=first - step: (handle.setValue(at), until_solved(window)))[0])
        used.append(1000 * (time.process_time() - start))
    result = workspace.live.result
    report(
        f"slider, {GALLERY[template].name}: {len(result.probabilities):,} states, {result.states:,} expanded",
        f"{statistics.median(times[10:]):.0f} ms ({statistics.median(used[10:]):.0f} ms of CPU)",
    )


def main() -> None:
    heading("Rule models")
    exploring()
    application, window = launch()
    window.resize(1366, 768)
    gallery(window)
    for template in (0, 1):
        slider(window, template)
    window.workspace.document.reset(Project(), None)
    window.close()
    application.aboutToQuit.emit()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.environ.update(XDG_CONFIG_HOME=scratch, XDG_DATA_HOME=scratch)
        main()
