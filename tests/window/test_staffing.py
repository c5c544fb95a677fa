"""Patience, schedules and staffing, by mouse and keyboard."""

import csv

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QDialog, QLabel, QStyleOptionTab

import phasewright as pw
from driving import choose, click, find, load, menu, page, panel, pick, settle, type_into
from phasewright.project.file import project_from_json, project_to_json
from phasewright_resources import EXAMPLES

QUEUE = {
    "time_unit": "min",
    "parameters": {"calls": 5},
    "distributions": {
        "call": {"kind": "exponential", "rate": "calls"},
        "talk": {"kind": "exponential", "rate": 0.25},
        "leave": {"kind": "exponential", "rate": 0.5},
    },
    "models": {"q": {"kind": "queue", "arrival": "call", "service": "talk", "servers": 22, "capacity": 60}},
}


def dialog(window):
    settle()
    return next(own for own in window.findChildren(QDialog) if own.isVisible())


def test_from_a_call_log_to_a_staffing_plan(window, dialogs, tmp_path):
    menu(window, "Add", "Queue from a call log")
    asking = dialog(window)
    dialogs.paths.append(EXAMPLES / "synthetic-calls.csv.gz")
    click(find(asking, "Open a log…"))
    settle()
    choose(asking.interval, "hour")
    settle()
    assert "abandoned" in asking.summary.text()
    assert " min, where no value was seen" in asking.notice.text()
    click(find(asking, "Create"))
    staffing = panel(window)
    plan = staffing.found.plan
    assert staffing.verdict.text().startswith("Plan: ") and "yet" not in staffing.verdict.text()
    assert "within (min)" in [title.text() for title in staffing.findChildren(QLabel)]
    assert len(plan.servers) == 24
    assert plan.measures["service_level"].min() >= 0.8
    assert plan.servers.sum() < plan.erlang_c.sum()
    abandoned = staffing.table.headers.index("abandoned")
    for hidden in (False, True):
        click(staffing.columns_button)
        assert staffing.table.isColumnHidden(abandoned) == hidden
    dialogs.paths.append(tmp_path / "plan.csv")
    click(find(staffing, "Save as CSV…"))
    rows = list(csv.DictReader((tmp_path / "plan.csv").read_text().splitlines()))
    assert (rows[10]["from"], int(rows[10]["servers"])) == ("10:00", plan.servers[10])
    assert "abandoned" in rows[10]
    click(find(staffing, "Use the plan"))
    assert window.workspace.project.schedules["agents"].values == tuple(plan.servers)
    assert panel(window, "Transient").study.intervals.measures["service_level"].min() > 0.79


def test_a_log_that_does_not_explain_itself_is_asked_about(window, dialogs, tmp_path):
    rows = (f"{60 * n},{n % 7},{20 + n * 37 % 200},{'x' if n % 9 else 'y'}" for n in range(200))
    (log := tmp_path / "log.csv").write_text("a,b,c,d\n" + "\n".join(rows))
    menu(window, "Add", "Queue from a call log")
    asking = dialog(window)
    dialogs.paths.append(log)
    click(find(asking, "Open a log…"))
    settle()
    for box, name in zip(asking.columns.values(), "abcd", strict=True):
        assert not asking.create_button.isEnabled()
        choose(box, name)
        settle()
    assert "served, abandoned or left out" in asking.notice.text()
    choose(asking.fates["x"], "served")
    choose(asking.fates["y"], "abandoned")
    settle()
    assert "unit of time" in asking.notice.text()
    choose(asking.unit, "seconds")
    settle()
    assert asking.centre.talk.law.mean == pytest.approx(2, rel=0.05)


def test_patience_a_target_and_the_fewest_servers(window):
    load(window, QUEUE)
    form = page(window)
    choose(form.form.fields["patience"].box, "leave")
    type_into(form.percentiles, "80, 99.9")
    staffing = panel(window, "Staffing")
    click(find(staffing, "Use 20 seconds"))
    settle()
    measures = window.workspace.live.result.measures
    assert measures["service_level"] == pytest.approx(0.819845, rel=1e-5)
    assert 0 < measures["wait_p80"] < measures["wait_p90"] < measures["wait_p99_9"]
    assert [series.label for series in form.counts.picture().series] == ["served", "abandoned"]
    type_into(staffing.goals["service_level"], "0.9")
    settle()
    click(find(staffing, "Use 24 servers"))
    assert window.workspace.project.models["q"].servers == 24
    type_into(staffing.goals["service_level"], "90")
    settle()
    assert "such as 0.8" in staffing.notice.text()


def test_a_schedule_is_pasted_edited_and_undone(window):
    load(window, QUEUE)
    transient = panel(window, "Transient")
    click(transient.schedule_button)
    pick(None, "calls")
    editing = dialog(window)
    QApplication.clipboard().setText("Time\tCalls\n00:00\t60\n08:00\t2400\n16:00\t960\n")
    QTest.keyClick(editing.table, Qt.Key.Key_V, Qt.KeyboardModifier.ControlModifier)
    click(find(editing, "Counts to rates"))
    cell = editing.table.visualItemRect(editing.table.item(1, 0)).center()
    for text, sound in (("17:00", False), ("9:00", True)):
        click(editing.table.viewport(), cell)
        QTest.keyClick(editing.table, Qt.Key.Key_F2)
        type_into(editing.table.findChildren(type(editing.period))[-1], text)
        settle()
        assert editing.apply_button.isEnabled() == sound
        assert ("Row 3" in editing.notice.text()) != sound
    click(editing.apply_button)
    schedule = window.workspace.project.schedules["calls"]
    assert (schedule.times, schedule.values, schedule.period) == ((0, 540, 960), (0.125, 5, 2), 1440)
    click(transient.periodic_box)
    settle()
    assert [row[0] for row in transient.table.rows] == ["00:00", "09:00", "16:00"]
    assert transient.study.curves["mean_customers"][0] == pytest.approx(8, rel=1e-4)
    menu(window, "Edit", "Undo")
    menu(window, "Edit", "Undo")
    assert not window.workspace.project.schedules


def test_a_schedule_is_taken_from_a_trace(window):
    source = {"path": "synthetic-calls.csv.gz", "options": {"column": "arrival", "read_as": "timestamps"}}
    load(window, {**QUEUE, "traces": {"log": {"source": source}}})
    click(window.parameters.rows["calls"].menu_button)
    pick(None, "Schedule")
    editing = dialog(window)
    choose(editing.repeat, "of the week")
    click(editing.take_button)
    settle(0.1)
    assert editing.table.item(34, 0).text() == "Tue 10:00"
    click(editing.apply_button)
    assert window.workspace.project.schedules["calls"].values[34] == pytest.approx(3.5, rel=0.15)
    assert window.parameters.rows["calls"].schedule_button.isVisible()


def test_the_transient_keeps_what_is_typed(window):
    load(window, QUEUE)
    transient = panel(window, "Transient")
    assert transient.study.dependability is None
    type_into(transient.down, "n > 25")
    type_into(transient.until, "30")
    settle()
    mean, saved = transient.study.dependability.mean_time, project_to_json(window.workspace.project)
    menu(window, "Edit", "Undo")
    menu(window, "Edit", "Undo")
    assert window.workspace.project == pw.project_from_dict({"format": 1, **QUEUE})
    assert not transient.down.edit.text()
    load(window, project_from_json(saved))
    study = panel(window, "Transient").study
    assert (study.dependability.mean_time, study.times[-1]) == (mean, 30)


@pytest.mark.parametrize("title", ["Equations", "Generator"])
def test_unlimited_room_is_no_error_in_the_chains_panels(window, title):
    load(window, QUEUE | {"models": {"q": QUEUE["models"]["q"] | {"capacity": None}}})
    notice = panel(window, title).notice
    assert "give it a capacity" in notice.text()
    assert notice.property("notice") == "info"


def test_a_plan_accounts_for_the_closed_hours_and_shows_the_open_ones(window):
    day = {"times": list(range(0, 1440, 30)), "values": [0] * 16 + [0.7, 0.9] * 10 + [0] * 12, "period": 1440}
    queue = {**QUEUE["models"]["q"], "target_wait": 0.5, "capacity": 25}
    load(window, {**QUEUE, "models": {"q": queue}, "schedules": {"calls": day}})
    staffing = panel(window, "Staffing")
    said, hours = staffing.verdict.text(), sum(row[1] for row in staffing.table.rows) / 2
    assert said.startswith(f"Plan: {hours - 14:g} server hours") and "14 while nobody arrives" in said
    assert staffing.table.rows[staffing.table.rowAt(2)][0] == "08:00"


def test_tabs_have_room_for_their_titles_when_the_panel_widens(window):
    load(window, QUEUE)
    for width in (1180, 1280, 1700, 1280):
        window.resize(width, 720)
        for title in ("Results", "Staffing"):
            bar = panel(window, title).parentWidget().parentWidget().parentWidget().tabBar()
            for index in range(bar.count()):
                bar.initStyleOption(option := QStyleOptionTab(), index)
                assert 0 < bar.tabRect(index).width() - bar.fontMetrics().horizontalAdvance(option.text) < 30


def test_the_pages_pictures_are_offered_before_the_inspectors(window):
    load(window, QUEUE)
    panel(window, "Results")
    menu(window, "File", "Export", "Picture")
    offered = QApplication.activePopupWidget()
    titles = [action.text() for action in offered.actions()]
    while popup := QApplication.activePopupWidget():
        popup.close()
    assert len(titles) > 2 and titles[-1] == "Density…"


def test_chance_and_an_unseen_tail_are_no_reasons_to_ask_for_more_phases(window, dialogs, tmp_path):
    offered, patience, talk = np.random.default_rng(3).exponential([40, 120, 240], (3000, 3)).T
    rows = (
        f"{20 * n},{min(a, b):.1f},{c * (a < b):.1f},{'answered' if a < b else 'abandoned'}"
        for n, (a, b, c) in enumerate(zip(offered, patience, talk, strict=True))
    )
    (log := tmp_path / "log.csv").write_text("arrival (s),wait (s),talk (s),outcome\n" + "\n".join(rows))
    menu(window, "Add", "Queue from a call log")
    asking = dialog(window)
    dialogs.paths.append(log)
    click(find(asking, "Open a log…"))
    settle()
    assert "extrapolated" in asking.notice.text() and "needs 2 phases" not in asking.notice.text()
    click(find(asking, "Cancel"))
