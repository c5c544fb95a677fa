import math
from pathlib import Path

import pytest
from msgspec.structs import replace
from PySide6.QtWidgets import QAbstractButton, QAbstractSpinBox, QComboBox, QLineEdit, QScrollArea, QWidget

from driving import choose, click, find, page, panel, settle
from phasewright.project.edits import with_item
from phasewright.project.file import load_project
from phasewright.solving import solve
from phasewright_gui.state.workspace import TREE_SECTIONS
from phasewright_gui.widgets.text import Notice
from phasewright_resources import EXAMPLES
from room import faults

pytestmark = pytest.mark.usefixtures("brief_simulations")

SMALL_SCREEN = (1280, 680)


def check_results(window, project):
    if (results := panel(window, "Results")).view_box.isVisible():
        choose(results.view_box, "All measures")
    shown = {row[0]: row[1] for row in results.table.rows}
    assert shown == pytest.approx(solve(project).measures)
    assert shown
    assert all(math.isfinite(value) for value in shown.values())
    assert not [problem for problem in window.workspace.live.problems if problem.fatal]


def unnamed_controls(window):
    controls = (QAbstractButton, QAbstractSpinBox, QComboBox, QLineEdit)
    return [
        f"{type(widget).__name__} in {type(widget.parentWidget()).__name__}"
        for widget in window.findChildren(QWidget)
        if isinstance(widget, controls)
        and widget.isVisible()
        and not isinstance(widget.parentWidget(), controls)
        and not widget.inherits("QTableCornerButton")
        and not (widget.accessibleName() or (isinstance(widget, QAbstractButton) and widget.text()))
    ]


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.phw")), ids=lambda path: path.stem)
def test_an_example_opens_from_the_start_screen_is_solved_and_fits_a_small_screen(window, path):
    window.resize(*SMALL_SCREEN)
    project = load_project(path)
    link = find(window.start, project.title)
    window.start.findChild(QScrollArea).ensureWidgetVisible(link)
    click(link)
    settle()
    assert window.workspace.project == project
    assert window.workspace.document.path is None
    check_results(window, project)
    for section in TREE_SECTIONS:
        for name in list(getattr(project, section))[: 2 if section == "distributions" else 1]:
            window.workspace.open(section, name)
            for show, tabs in ((page, window.view.pages), (panel, window.view.panels)):
                for view in tabs.views:
                    show(window, view.title)
                    assert not faults(window), (name, view.title)
                    said = [notice.text() for notice in window.findChildren(Notice)]
                    assert not [text for text in said if "internal error" in text], (name, view.title)
                    assert not unnamed_controls(window), (name, view.title)
                    assert window.minimumSizeHint().boundedTo(window.size()) == window.minimumSizeHint()
    assert window.size().toTuple() == SMALL_SCREEN
    assert not window.workspace.document.modified


def test_every_item_of_the_format_1_file_shows(window):
    window.files.open([Path(__file__).parents[1] / "backbone" / "format-1.phw"])
    settle()
    project = window.workspace.project
    for item in list(window.tree.entries):
        window.workspace.open(*item)
        assert page(window).isVisible()
    # The one change is the fit that a trace without one gets when it is first shown.
    unfitted = replace(window.workspace.project.traces["histogram"], fitted=None)
    assert with_item(window.workspace.project, "traces", "histogram", unfitted) == project
