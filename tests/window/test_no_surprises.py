"""An edit changes no more than was asked, or it says what else changed."""

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from canvas_driving import add_node, click_item, draw_arrow
from driving import click, find, load, page, settle, type_into
from phasewright.project.edits import with_parameter
from phasewright.specs.laws import CoxianSpec
from phasewright_gui.editors.use_fit import use_for_event

PROJECT = {
    "format": 2,
    "parameters": {"lam": 0.8},
    "distributions": {
        "arrival": {"kind": "exponential", "rate": "lam"},
        "service": {"kind": "exponential", "mean": 1},
    },
    "models": {
        "line": {
            "kind": "diagram",
            "initial": "0",
            "states": [{"name": str(n), "values": {"n": n}, "position": [160 * n, 0]} for n in (0, 1)],
            "transitions": [
                {"from": "0", "to": "1", "event": "arrival"},
                {"from": "1", "to": "1", "event": "arrival"},
                {"from": "1", "to": "0", "event": "service"},
            ],
            "measures": {"loss": "rate(arrival, n == 1) / rate(arrival)"},
        }
    },
    "sweeps": {"s": {"model": "line", "x": {"parameter": "lam", "values": [1]}, "measures": ["2 * loss"]}},
}


@pytest.fixture
def told(window):
    load(window, PROJECT)
    window.workspace.notified.connect(lambda text, _: said.append(text))
    said = []
    return said


def test_a_new_state_leaves_the_loss_until_an_arrow_reaches_it(window, told):
    add_node(canvas := page(window).canvas, 40, 40)
    settle()
    assert window.workspace.live.result.measures["loss"] == pytest.approx(0.8 / 1.8) and not told
    draw_arrow(canvas, "1", "2")
    assert told == ["With this edit, loss is now rate(arrival, n == 2) / rate(arrival)."]


def test_deleting_the_initial_state_says_what_follows(window, told):
    click_item(canvas := page(window).canvas, "0")
    QTest.keyClick(canvas, Qt.Key.Key_Delete)
    assert "loss no longer applies" in told[-1] and "now starts in '1'" in told[-1]


def test_pasting_says_when_a_name_means_something_else_here(window, told):
    page(window).edits.copy({"0", "1"})
    window.workspace.put("Change", "parameters", "lam", 5)
    page(window).edits.paste((0, 300))
    assert "uses this project's 'lam'" in told[-1]


def test_a_study_follows_a_measure_that_is_renamed(window, told):
    type_into(find(window, "Name of the measure loss"), "blocked")
    assert window.workspace.project.sweeps["s"].measures == ("2 * blocked",)


def test_a_new_parameter_is_not_hidden_by_a_states_value(window, told):
    assert with_parameter(window.workspace.project, "n", 1)[1] != "n"


def test_a_fit_does_not_delete_the_schedule_that_it_replaces(window):
    load(window, PROJECT | {"sweeps": {}, "schedules": {"lam": {"times": [0, 1], "values": [1, 2]}}})
    dialog = use_for_event(window.workspace, CoxianSpec(rates=(1,)), "")
    assert "no longer follow the schedule of lam" in dialog.problem.text()
    click(dialog.use_button)
    assert "lam" in window.workspace.project.schedules
