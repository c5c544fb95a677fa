"""Pages are built in steps, and the user may do anything between two of them."""

import subprocess
import sys
import threading
from importlib.util import find_spec

import pytest
from PySide6.QtCore import QEvent, QTimer
from PySide6.QtWidgets import QApplication

from driving import click, click_tab, load, settle, wait_until
from phasewright import load_project, solve
from phasewright.specs.project import Project
from phasewright_gui.base import jobs
from phasewright_gui.shell import startup
from phasewright_gui.shell.registry import imported, pages_of, panels_of
from phasewright_gui.shell.rehearsal import rehearsal
from phasewright_gui.state.document import Item
from phasewright_resources import EXAMPLES


def opened_for(window, example, count):
    """Open an example, and take so many steps. Says whether any is left."""
    project = load_project(EXAMPLES / f"{example}.phw")
    model = next(iter(project.models.values()))
    for view in (*pages_of(model), *panels_of(model)):
        imported(view.path)
    window.workspace.document.reset(project, None)
    return all(window.view._steps._take_step() for _ in range(count))


def measures_shown(window):
    return {row[0]: row[1] for row in window.view.panels.made.table.rows}


def test_the_window_answers_between_the_parts_of_a_page(window):
    seen = []

    def look():
        page, panel = window.view.pages.made, window.view.panels.made
        seen.append(tuple(bool(part and part.isVisible()) for part in (page, page and page.inspector, panel)))

    opened_for(window, "first-queue", 0)
    pulse = QTimer(window, interval=0, timeout=look)
    pulse.start()
    settle()
    pulse.stop()
    assert [sum(state) for state in dict.fromkeys(seen)] == [0, 1, 2, 3]


@pytest.mark.parametrize("count", range(0, 10, 2))
def test_an_edit_half_way_shows_and_can_be_undone(window, count):
    opened_for(window, "first-queue", count)
    workspace = window.workspace
    before = workspace.project
    name, value = next(iter(before.parameters.items()))
    workspace.put("Change", "parameters", name, value / 2)
    settle()
    result = solve(workspace.project)
    assert workspace.project.parameters[name] == value / 2
    assert measures_shown(window) == {own: result.rounded(own) for own in result.measures}
    assert window.view.pages.made.result.measures == pytest.approx(result.measures)
    workspace.document.history.undo()
    assert workspace.project == before


@pytest.mark.parametrize(
    "example", ["first-queue", "resumed-repair", "network-with-classes", "admission-control"]
)
def test_another_project_may_come_after_any_step(window, example):
    count = 0
    while opened_for(window, example, count):
        window.workspace.document.reset(Project(), None)
        QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
        QApplication.processEvents()
        assert window.start.isVisible()
        count += 1
    assert count > 5
    settle()
    assert window.view.pages.made.inspector.isVisible()
    assert window.view.panels.made.table.rows


def test_a_page_left_half_way_is_finished_on_return_as_the_model_then_stands(window):
    opened_for(window, "first-queue", 2)
    workspace, first = window.workspace, window.view
    law = next(iter(workspace.project.distributions))
    workspace.open("distributions", law)
    name, value = next(iter(workspace.project.parameters.items()))
    workspace.put("Change", "parameters", name, value / 2)
    settle()
    assert first.pages.made is None
    assert window.view.item == Item("distributions", law) and window.view.pages.made.isVisible()
    workspace.open(*first.item)
    settle()
    result = solve(workspace.project)
    assert measures_shown(window) == {own: result.rounded(own) for own in result.measures}


def test_a_tab_clicked_half_way_is_the_one_that_is_built(window):
    opened_for(window, "first-queue", 1)
    click_tab(window.view.panels.tabBar(), "Equations")
    settle()
    assert [view.title for view in window.view.panels.pages] == ["Equations"]
    assert window.view.panels.made.isVisible() and window.view.pages.made.inspector.isVisible()


def test_a_place_revealed_half_way_is_selected(window):
    opened_for(window, "two-of-three", 1)
    name, model = next(iter(window.workspace.project.models.items()))
    window.workspace.reveal(("models", name, "states", 1))
    assert list(window.view.pages.made.canvas.selection.nodes) == [model.states[1].name]


def test_a_page_can_be_finished_while_the_window_does_not_paint(window):
    window.setUpdatesEnabled(False)
    opened_for(window, "first-queue", 0)
    page = window.view.pages.page()
    window.setUpdatesEnabled(True)
    assert page.isVisible() and page.updatesEnabled()


def test_the_window_may_close_half_way(window):
    opened_for(window, "resumed-repair", 2)
    assert window.close()
    settle()
    assert not window.workspace.document.modified


def test_deliveries_keep_their_order_when_they_are_spread_over_turns(qapp, monkeypatch):
    monkeypatch.setattr(jobs, "_LONG_TURN", 1e-9)
    heard = []

    def post():
        for number in range(5):
            jobs.board.posted.emit(lambda number=number: heard.append((number, sum(range(9999)))[0]))

    worker = threading.Thread(target=post)
    worker.start()
    worker.join()
    wait_until(lambda: len(heard) == 5)
    assert heard == list(range(5))


def test_what_is_got_ready_ahead_exists(qapp):
    assert all(map(find_spec, startup._needed_later()))
    assert all(not widget.grab().isNull() for widget in rehearsal())


def test_a_law_s_old_mean_goes_as_soon_as_its_slider_moves(window):
    steps = {"size": 3, "up": "arrival", "down": "service"}
    laws = {
        "arrival": {"kind": "exponential", "mean": "gap"},
        "service": {"kind": "exponential", "mean": "work"},
    }
    models = {"queue": {"kind": "diagram", "ladder": steps}}
    load(window, {"parameters": {"gap": 2, "work": 1}, "distributions": laws, "models": models})
    editor = window.view.pages.made.inspector.events.editor
    window.workspace.put("Slide", "parameters", "work", 1.5)
    assert editor.summary.text().startswith("mean 2,")
    window.workspace.put("Slide", "parameters", "gap", 3)
    assert editor.summary.text() == "…" and editor.preview.picture() is None
    wait_until(lambda: editor.summary.text().startswith("mean 3,"))


def test_many_sliders_come_in_order_and_one_added_meanwhile_has_the_focus(window):
    names = [f"p{number}" for number in range(12)]
    window.workspace.document.reset(Project(parameters=dict.fromkeys(names, 1.0)), None)
    window.workspace.put("Change", "parameters", "p11", 7.0)
    click(window.parameters.add_button)
    assert list(window.parameters.rows) == [*names, "x"]
    assert window.parameters.rows["p11"].value.edit.text() == "7"
    assert window.parameters.rows["x"].name_edit.hasFocus()


def test_the_window_shows_before_the_slow_libraries_load():
    script = "import sys, phasewright_gui.shell.startup; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert "PySide6" in loaded and not {"scipy", "numba", "pyqtgraph", "matplotlib"} & set(loaded.split())
