"""Importing traces and looking at them, by mouse."""

from importlib.resources import files

import numpy as np
import pytest
from PySide6.QtCore import QPoint
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QComboBox, QLineEdit

from driving import choose, click, click_tab, drag, find, load, menu, page, pick, settle, type_into
from phasewright.traces.data import Histogram, Trace
from phasewright_gui.pages.traces.dialog import ImportDialog
from phasewright_gui.shell import registry
from traces.captures import FRAME, LINKS, ip_packet, pcap
from traces.test_formats import SAMPLES, every_format

SAMPLE = files("phasewright_resources") / "examples/synthetic-gaps.txt.gz"


@pytest.fixture(autouse=True)
def no_fitting(monkeypatch):
    """The Fit page would start a fit for each trace."""
    pages = registry._PAGES[registry.TraceEntry]
    monkeypatch.setitem(registry._PAGES, registry.TraceEntry, tuple(v for v in pages if v.title == "Data"))


def shown_dialog(window):
    settle()
    return next((dialog for dialog in window.findChildren(ImportDialog) if dialog.isVisible()), None)


@pytest.fixture
def offer(window, dialogs, tmp_path):
    def open_dialog(content, name="measured.csv"):
        (path := tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        dialogs.paths.append(path)
        menu(window, "Add", "Load a trace")
        return shown_dialog(window)

    return open_dialog


def set_option(dialog, title, text):
    field = find(dialog.form, title, QComboBox if text[:1] == ">" else QLineEdit)
    choose(field, text[1:]) if text[:1] == ">" else type_into(field, text)
    settle()


def test_a_trace_is_previewed_imported_and_shown(window, offer):
    dialog = offer(SAMPLE.read_bytes(), "synthetic-gaps.txt.gz")
    assert dialog.summary.text().startswith("20,000 values  ·  mean 2.98026 ms")
    assert find(dialog, "Unit in the file", QComboBox).currentText() == "ms (guessed)"
    click(dialog.import_button)
    data_page = page(window, "Data")
    assert dict(data_page.figures.rows)["SCV"] == "3.51604"
    before = len(data_page.histogram.picture().series[0].y)
    click(data_page.bins, QPoint(data_page.bins.width() - 5, data_page.bins.height() // 2))
    assert len(data_page.histogram.picture().series[0].y) > before
    click(data_page.log_bins)
    assert data_page.histogram.picture().x.log
    assert data_page.tail.picture() and data_page.rate.picture()
    assert list(window.workspace.project.traces) == ["synthetic_gaps"]
    menu(window, "Edit", "Undo")
    assert not window.workspace.project.traces


def test_a_question_must_be_answered(offer):
    dialog = offer("3,600\n1,800\n2,400\n")
    assert "'3,600'" in dialog.question.text()
    assert not dialog.import_button.isEnabled()
    click(find(dialog, "It is 3.600"))
    settle()
    assert dialog.preview.data.mean == pytest.approx(2.6)
    assert dialog.import_button.isEnabled() and not dialog.question.isVisible()


def test_column_unit_and_range_can_be_changed(window, offer):
    load(window, {"time_unit": "s"})
    dialog = offer("<b>a</b>,b\n1.5,7000\n0.5,3000\noops,x\n1,8000\n0.25,2000\n")
    assert "Several columns" in dialog.question.text()
    assert "the project is in s" in dialog.notice.text()
    assert dialog.skipped.rows == [("4", "'oops' is not a number")]
    header = dialog.rows.horizontalHeader()
    click(header.viewport(), QPoint(header.sectionViewportPosition(2) + 12, 5))
    settle()
    set_option(dialog, "Unit in the file", ">ms")
    set_option(dialog, "From", "7000")
    set_option(dialog, "Convert to", ">s")
    assert dialog.preview.data.values.tolist() == [3, 8, 2]
    slider = dialog.form.sliders["stop"]
    drag(
        slider,
        QPoint(slider.width() - 6, slider.height() // 2),
        QPoint(slider.width() * 2 // 3, slider.height() // 2),
    )
    settle()
    assert dialog.preview.data.values.tolist() == [3]
    set_option(dialog, "To", "soon")
    assert dialog.notice.text() == "'To' must be a number."
    assert not dialog.import_button.isEnabled()


def test_a_flow_is_picked_and_later_changed(window, offer):
    other = LINKS["ethernet"][1](ip_packet("10.0.0.7", "10.0.0.8", 17, (53, 53)))
    dialog = offer(pcap([(at * 10**9, other if at in (1, 7) else FRAME) for at in range(9)]), "a.pcap")
    click_tab(dialog.tabs.tabBar(), "Busiest")
    click(dialog.flows.viewport(), dialog.flows.visualRect(dialog.flows.model().index(2, 1)).center())
    settle()
    set_option(dialog, "Port", "9")
    assert "0 pass the filter" in dialog.notice.text()
    set_option(dialog, "Port", "53")
    click(dialog.import_button)
    assert window.workspace.traces.data("a").values.tolist() == [6]

    click(page(window, "Data").change_button)
    dialog = shown_dialog(window)
    click_tab(dialog.tabs.tabBar(), "Busiest")
    click(dialog.flows.viewport(), dialog.flows.visualRect(dialog.flows.model().index(0, 1)).center())
    settle()
    click(dialog.import_button)
    assert dict(page(window).figures.rows)["count"] == "8"
    menu(window, "Edit", "Undo")
    assert dict(page(window).figures.rows)["count"] == "1"


def test_a_bad_file_leaves_the_project_alone(window, offer):
    dialog = offer("no numbers here\n")
    assert dialog.notice.text() == "It holds no numbers, times or dates."
    click(find(dialog, "Cancel"))
    assert shown_dialog(window) is None
    assert not window.workspace.document.modified


def test_several_files_take_turns(window, tmp_path):
    for name in "ab":
        (tmp_path / name).write_text("3\n1\n2\n")
    window.files.open([tmp_path / "a", tmp_path / "b"])
    for _ in "ab":
        click(shown_dialog(window).import_button)
    assert list(window.workspace.project.traces) == ["a", "b"]


def reopened(window, dialogs, path):
    dialogs.paths.append(path)
    window.activateWindow()
    menu(window, "File", "Open")
    settle()
    return page(window, "Data")


def test_pasted_data_survives_saving(window, dialogs, tmp_path):
    QGuiApplication.clipboard().setText("hours\tcensored\n5,5\t0\n9\t1\n2,25\t0\n")
    menu(window, "Add", "Trace from the clipboard")
    click(shown_dialog(window).import_button)
    window.workspace.document.save(tmp_path / "p.phw")
    reopened(window, dialogs, tmp_path / "p.phw")
    trace = window.workspace.traces.data("pasted")
    assert (trace.values.tolist(), trace.censored.tolist()) == ([5.5, 9, 2.25], [False, True, False])


def test_a_file_that_changed_or_went_away(window, dialogs, offer, tmp_path):
    click(offer("3\n1\n2.5\n").import_button)
    window.workspace.document.save(project := tmp_path / "p.phw")
    (tmp_path / "measured.csv").write_text("3\n1\n9\n")
    assert "has changed" in reopened(window, dialogs, project).notice.text()

    (tmp_path / "measured.csv").rename(tmp_path / "moved.csv")
    data_page = reopened(window, dialogs, project)
    stored = window.workspace.traces.data("measured")
    assert isinstance(stored, Histogram) and stored.mean == pytest.approx(np.mean([3, 1, 2.5]))
    assert "no such file" in data_page.problem.text()
    dialogs.paths.append(tmp_path / "moved.csv")
    click(data_page.problem.button)
    click(shown_dialog(window).import_button)
    assert isinstance(window.workspace.traces.data("measured"), Trace)
    assert not page(window).problem.isVisible()


@every_format
def test_every_format_opens_in_the_dialog(window, offer, form):
    dialog = offer(SAMPLES[form.name], f"sample.{form.suffixes.split()[0]}")
    assert dialog.summary.text().startswith("60 values") and dialog.rows.rows
    click(dialog.import_button)
    assert dict(page(window, "Data").figures.rows)["count"] == "60"


def test_readings_stand_side_by_side(offer):
    dialog = offer("hours\n4\n9\n9\n17\n26\n38\n55\n71\n120\n203\n")
    durations, timestamps = dialog.candidates.cards
    assert "10 values" in durations.summary.text() and "9 interarrival" in timestamps.summary.text()
    assert durations.figure.picture().title == "Histogram" and not dialog.import_button.isEnabled()
    click(durations.button)
    settle()
    assert dialog.preview.data.mean == 55.2
    assert dialog.figure.isVisible() and not dialog.candidates.isVisible()


def test_statuses_are_ticked_and_saved(window, dialogs, offer, tmp_path):
    dialog = offer("time,status\n41,2\n9,3\n73,0\n26,1\n5,2\n51,0\n")
    assert [card.button.accessibleName() for card in dialog.candidates.cards][-1] == "Nothing is censored"
    for value in "03":
        click(find(dialog.form, f"Censored at {value} tick"))
        settle()
    click(dialog.import_button)
    window.workspace.document.save(tmp_path / "p.phw")
    reopened(window, dialogs, tmp_path / "p.phw")
    assert window.workspace.traces.data("measured").censored.tolist() == [0, 1, 1, 0, 0, 1]


def test_rows_are_picked_by_their_metric(offer):
    dialog = offer("metric,value\n" + "".join(f"depth,{n % 3}\nlatency,{n}\n" for n in (50, 20, 80)))
    assert dialog.preview.data.mean == 50 and len(dialog.candidates.cards) == 3
    conditions = dialog.form.fields["where"]
    for value, mean in (("depth", 26), ("latency", 2)):
        conditions.menu.popup(conditions.button.mapToGlobal(QPoint()))
        pick(conditions.menu, "metric", value)
        settle()
        assert dialog.preview.data.mean == mean
    set_option(dialog, "Rows where", "metric=latency; value>20")
    assert dialog.preview.data.values.tolist() == [50, 80]


def test_dropping_rows_needs_a_click(offer):
    dialog = offer("latency\n3\ntimeout\n5\ntimeout\n4\n1\n")
    assert "longest" in dialog.question.text() and dialog.skipped.isVisible()
    assert not dialog.import_button.isEnabled()
    click(find(dialog, "Leave them out"))
    settle()
    assert dialog.preview.data.count == 4


def test_sizes_are_chosen(offer):
    dialog = offer("timestamp,in tokens,out tokens\n1,30,7\n2.5,10,9\n3,20,5\n")
    set_option(dialog, "Sizes", ">out")
    assert dialog.summary.text().endswith("mean size 7 tokens")
