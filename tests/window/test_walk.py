import shutil

import numpy as np
import pytest
from pypdf import PdfReader
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QLabel

import walk
from driving import click, find, menu, open_item, page, panel, settle
from phasewright.scope import Scope
from phasewright_gui.shell.topics import SAMPLE_TRACE
from room import faults


def measures(window):
    return {row[0]: row[1] for row in panel(window, "Results").table.rows}


def loss_by_hand(arrival, service, places):
    """PH/PH/1/K from a dense generator. An idle server keeps the phase that its next service starts in."""
    a, s = np.eye(arrival.phases), np.eye(service.phases)
    up, working = np.eye(places + 1, k=1), np.diag(np.arange(places + 1) > 0)
    up[-1, -1] = 1
    q = np.kron(np.eye(places + 1), np.kron(arrival.generator, s))
    q += np.kron(up, np.kron(np.outer(arrival.exit, arrival.initial), s))
    q += np.kron(working, np.kron(a, service.generator))
    q += np.kron(np.eye(places + 1, k=-1), np.kron(a, np.outer(service.exit, service.initial)))
    q[:, 0] = 1
    p = np.linalg.solve(q.T, np.eye(len(q))[0]).reshape(places + 1, arrival.phases, -1).sum(axis=2)
    return p[-1] @ arrival.exit / (p @ arrival.exit).sum()


def expected_loss(window):
    scope = Scope(window.workspace.project)
    return pytest.approx(loss_by_hand(scope.law("arrival"), scope.law("service"), 3), rel=1e-8)


def test_a_repair_restarts_until_it_is_resumed(window):
    walk.draw_interrupted_repair(window)
    # Each try gets through both phases with this chance. An interruption takes 20 + 10 hours on average.
    through = (0.2 / (0.2 + 1 / 20)) ** 2
    assert measures(window)["mttr"] == pytest.approx((1 / through - 1) * 30)
    walk.resume_repair(window)
    assert window.focusWidget() is page(window).canvas
    assert measures(window)["availability"] == pytest.approx(1000 / (1000 + 10 * (1 + 10 / 20)))


def test_a_station_joins_a_network_of_two_classes(window):
    walk.build_network(window)
    # Mean value analysis of the staff, with the server slowed by the web's load of 0.2.
    demands, queues = np.array([1 / 0.8, 0.5]), np.zeros(2)
    for staff in (1, 2, 3):
        times = demands * (1 + queues)
        queues = staff * times / (5 + times.sum())
    whole = panel(window, "Results").table.rows[-1]
    assert whole[1:3] == pytest.approx([5 + times.sum(), 0.4 / 0.8 * (1 + queues[0])])


def test_the_plots_of_a_link_fit_a_small_screen(window):
    window.resize(1280, 680)
    click(find(window.start, "New link"))
    settle()
    page(window).doubts.say("A doubt.", "warning")
    settle()
    assert not faults(window)


def test_a_long_problem_wraps(window):
    window.resize(1280, 680)
    menu(window, "Add", "State diagram")
    canvas = page(window).canvas
    for place in range(2):
        walk.add_node(canvas, 50 + 100 * place, 190)
    for source, target in ("01", "10"):
        walk.draw_arrow(canvas, source, target)
    listed = panel(window, "Problems").list
    heights = []
    for width in (2400, 1100):
        window.resize(width, 680)
        settle(0.05)
        heights.append(listed.visualItemRect(listed.topLevelItem(0)).height())
    assert heights[1] > heights[0]


def test_the_main_job_by_clicks(window, new_window, dialogs, tmp_path):
    trace = shutil.copy(SAMPLE_TRACE, tmp_path)
    gaps = np.loadtxt(trace, comments=("#", "gap"))
    dialogs.paths.append(trace)
    click(find(window.start, "Load a trace"))
    fitting = walk.accept_import(window)
    assert any(f"{len(gaps):,}" in each.text() for each in fitting.summary.findChildren(QLabel))

    assert window.workspace.project.time_unit == "ms"
    walk.choose_phases(window, 6)
    (name, entry), *_ = window.workspace.project.traces.items()
    assert len(entry.fitted.rates) == 6
    assert len(fitting.density.picture().series) >= 2
    assert fitting.checks.picture().y.log
    assert sum(node.shape != "point" for node in fitting.chain.picture().nodes) == 6

    walk.draw_queue(window)
    walk.give_distributions(window)
    assert Scope(window.workspace.project).law("arrival").mean == pytest.approx(gaps.mean(), rel=0.02)
    assert list(window.parameters.rows) == ["service_time"]
    assert window.workspace.live.result.states == 6 + 3 * 6 * 2
    assert len(page(window).expanded.canvas.drawing.nodes) == 42
    assert measures(window)["loss"] == expected_loss(window)

    before, bars = measures(window), panel(window).plot.picture().series[0].y
    walk.drag_slider(window, "service_time", 0.8)
    assert before["loss"] < measures(window)["loss"] == expected_loss(window)
    assert panel(window).plot.picture().series[0].y[-1] > bars[-1]

    dialog = walk.export_dialog(window)
    for suffix in ("png", "svg", "pdf"):
        dialogs.paths.append(tmp_path / f"plot.{suffix}")
        walk.save_plot(dialog, suffix.upper())
    click(find(dialog, "Close"))
    assert QImage(str(tmp_path / "plot.png")).width() > 500
    assert ">probability<" in (tmp_path / "plot.svg").read_text(encoding="utf-8")
    assert "probability" in PdfReader(tmp_path / "plot.pdf").pages[0].extract_text()

    dialogs.paths.append(tmp_path / "walk.phw")
    menu(window, "File", "Save")
    project, shown = window.workspace.project, measures(window)
    menu(window, "File", "Quit")
    assert not window.isVisible()
    assert not dialogs.asked

    (tmp_path / SAMPLE_TRACE.name).unlink()
    later = new_window()
    click(find(later.start, "walk.phw"))
    settle()
    assert later.workspace.project == project
    assert measures(later) == pytest.approx(shown)
    open_item(later, "traces", name)
    settle(0.2)
    assert len(page(later).density.picture().series) >= 2
    assert later.workspace.project == project
