import json

import pytest
from PySide6.QtCore import QMimeData, QPoint, QPointF, Qt, QUrl
from PySide6.QtGui import QContextMenuEvent, QDragEnterEvent, QDropEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QDialogButtonBox, QLabel, QLineEdit, QMessageBox, QToolButton

import walk
from driving import (
    LEFT,
    NO_KEYS,
    choose,
    click,
    double_click,
    drag,
    find,
    load,
    menu,
    open_item,
    page,
    panel,
    pick,
    settle,
    type_into,
)
from phasewright.project.file import load_project
from phasewright.specs.laws import KINDS
from phasewright_gui.base import theme
from phasewright_gui.shell.slider_range import RangeDialog

Answer = QMessageBox.StandardButton
LINE = {
    "parameters": {"lam": 0.5},
    "distributions": {
        "arrival": {"kind": "exponential", "rate": "lam"},
        "service": {"kind": "erlang", "phases": 2, "mean": 1},
    },
    "models": {
        "line": {
            "kind": "diagram",
            "states": [{"name": "idle", "values": {"n": 0}}, {"name": "busy", "values": {"n": 1}}],
            "transitions": [
                {"from": "idle", "to": "busy", "event": "arrival"},
                {"from": "busy", "to": "idle", "event": "service"},
            ],
            "measures": {"busy": "mean(n)"},
        }
    },
}


def busy(window):
    settle()
    return panel(window, "Results").table.rows[0][1]


def context_menu(widget, at):
    QApplication.sendEvent(
        widget, QContextMenuEvent(QContextMenuEvent.Reason.Mouse, at, widget.mapToGlobal(at))
    )


def test_a_drag_of_a_slider_is_followed_and_undone_as_one(window):
    load(window, LINE)
    slider = window.parameters.rows["lam"].slider
    drag(slider, slider.rect().center(), QPoint(slider.width() * 4 // 5, slider.height() // 2))
    lam = window.workspace.project.parameters["lam"]
    assert 0.7 < lam < 0.9
    assert busy(window) == pytest.approx(lam / (1 + lam))
    menu(window, "Edit", "Undo")
    assert busy(window) == pytest.approx(1 / 3)
    assert not window.workspace.document.modified


def test_parameters_are_typed_renamed_and_given_a_range(window):
    load(window, LINE)
    row = window.parameters.rows["lam"]
    type_into(row.value, "2 +")
    assert "ends where" in row.value.error
    assert not window.workspace.document.modified
    type_into(row.value, "3")
    type_into(row.name_edit, "lambda")
    assert window.workspace.project.distributions["arrival"].rate == "lambda"
    assert busy(window) == pytest.approx(0.75)
    click(window.parameters.rows["lambda"].menu_button)
    pick(None, "Slider range")
    dialog = window.findChild(RangeDialog)
    type_into(dialog.low, "0", enter=False)
    click(dialog.log)
    accept = dialog.findChild(QDialogButtonBox).button(QDialogButtonBox.StandardButton.Ok)
    click(accept)
    assert "above 0" in dialog.notice.text()
    type_into(dialog.low, "0.01", enter=False)
    click(accept)
    assert window.workspace.project.sliders["lambda"].log


def test_a_number_becomes_a_parameter_with_one_click(window):
    load(window, LINE)
    open_item(window, "distributions", "service")
    click(find(page(window).editor.form.numbers["phases"], "Make this a parameter, with a slider"))
    project = window.workspace.project
    assert project.distributions["service"].phases == "service_phases"
    assert project.sliders["service_phases"].whole


def test_a_negative_rate_is_refused_in_place(window):
    load(window, LINE)
    open_item(window, "distributions", "service")
    field = page(window).editor.form.numbers["mean"]
    type_into(field, "-1")
    assert field.error == "must be positive, but is -1"
    assert not window.workspace.document.modified


def test_every_kind_of_distribution_keeps_the_mean(window):
    from phasewright.scope import Scope

    load(window, LINE)
    editor = page(window).panel.events.editor
    for spec_type, kind in KINDS.items():
        choose(editor.kind_box, kind.title)
        project = window.workspace.project
        assert type(project.distributions["arrival"]) is spec_type
        assert Scope(project, {"lam": 0.25}).law("arrival").mean == pytest.approx(4)


def test_a_matrix_that_is_no_map_is_marked_on_its_cell(window):
    load(window, {"distributions": {"d": {"kind": "map", "d0": [[-2, 1], [1, -3]], "d1": [[1, 0], [0, 2]]}}})
    table = find(window, "D1: moves with an arrival")
    click(table.viewport(), table.visualRect(table.model().index(1, 0)).center())
    QTest.keyClick(table, Qt.Key.Key_F2)
    type_into(table.findChild(QLineEdit), "-1")
    settle()
    assert list(table.faults) == [(1, 0)]
    assert "must not be negative" in table.faults[1, 0]


def test_compare_with_exponential_overlays_the_results(window):
    queue = {"kind": "queue", "arrival": "arrival", "service": "service", "capacity": None}
    load(window, LINE | {"models": {"q": queue}})
    results = panel(window, "Results")
    click(results.compare_box)
    settle()
    waits = next(row for row in results.table.rows if row[0] == "mean_wait")
    assert waits[1:3] == pytest.approx([0.75, 1.0])
    assert "exponential" in " ".join(results.plot.legend.labels)


def test_a_plot_reads_out_pins_and_turns_logarithmic(window):
    load(window, LINE)
    plot = panel(window, "Results").plot
    viewport = plot.canvas.viewport()
    QTest.mouseMove(viewport, QPoint(viewport.width() * 3 // 4, viewport.height() // 2))
    assert "busy" in plot.canvas.readout.toPlainText()
    assert "0.333333" in plot.canvas.readout.toPlainText()
    click(plot.pin_button)
    type_into(window.parameters.rows["lam"].value, "1")
    settle()
    assert [series.y[1] for series in plot.picture().series] == pytest.approx([1 / 2, 1 / 3])
    context_menu(viewport, viewport.rect().center())
    pick(None, "Logarithmic y")
    assert plot.picture().y.log


def test_the_tree_renames_duplicates_and_deletes(window):
    load(window, LINE)
    tree = window.tree

    def command(name, text):
        context_menu(tree.viewport(), tree.visualItemRect(tree.entries["distributions", name]).center())
        pick(None, text)

    open_item(window, "distributions", "service")
    double_click(tree.viewport(), tree.visualItemRect(tree.currentItem()).center())
    type_into(tree.findChild(QLineEdit), "<b>work</b>")
    settle()
    assert window.workspace.project.models["line"].transitions[1].event == "<b>work</b>"
    command("<b>work</b>", "Duplicate")
    assert window.workspace.item == ("distributions", "<b>work</b>_2")
    command("arrival", "Delete")
    assert "still needed by line" in window.notice.text()
    open_item(window, "models", "line")
    assert "no distribution named 'arrival'" in panel(window, "Results").notice.text()
    assert window.view.panels.tabText(1).startswith("Problems (")
    marked_up = [each for each in window.findChildren(QLabel) if "<b>work" in each.text()]
    assert all(each.textFormat() == Qt.TextFormat.PlainText for each in marked_up)


def test_a_broken_file_leaves_the_document_alone(window, dialogs, tmp_path):
    load(window, LINE)
    type_into(window.parameters.rows["lam"].value, "2")
    (broken := tmp_path / "broken.phw").write_text('{"format": 1,\n "models": ]')
    dialogs.paths.append(broken)
    menu(window, "File", "Open…")
    settle()
    assert "broken.phw: line 2" in window.notice.text()
    assert window.workspace.project.parameters == {"lam": 2}
    assert not dialogs.asked


def drop(window, path):
    content = QMimeData()
    content.setUrls([QUrl.fromLocalFile(path)])
    copy, middle = Qt.DropAction.CopyAction, QPointF(window.width() / 3, window.height() / 3)
    QApplication.sendEvent(window.windowHandle(), QDragEnterEvent(middle, copy, content, LEFT, NO_KEYS))
    QApplication.sendEvent(window.windowHandle(), QDropEvent(middle, copy, content, LEFT, NO_KEYS))


def test_traces_dropped_on_a_diagram_and_on_a_plot_join_the_project(window, tmp_path):
    load(window, LINE)
    for name in ("first", "second"):
        (path := tmp_path / f"{name}.csv").write_text("from,to,count\n0,1,60\n1,2,30\n2,4,10\n")
        drop(window, path)
        walk.accept_import(window)
        assert window.workspace.traces.data(name).mean == pytest.approx(1.05)
    assert list(window.workspace.project.models) == ["line"]


def test_a_dropped_project_opens_and_becomes_a_recent_file(window, new_window, tmp_path):
    (path := tmp_path / "no-suffix").write_text(json.dumps({"format": 1, **LINE}))
    drop(window, path)
    assert busy(window) == pytest.approx(1 / 3)
    later = new_window()
    click(find(later.start, "no-suffix"))
    assert busy(later) == pytest.approx(1 / 3)


def test_closing_asks_and_a_failed_save_keeps_the_work(window, dialogs, tmp_path):
    load(window, LINE)
    type_into(window.parameters.rows["lam"].value, "2", enter=False)
    dialogs.answers.append(Answer.Cancel)
    assert not window.close()
    dialogs.answers.append(Answer.Save)
    dialogs.paths.append(tmp_path / "gone" / "line.phw")
    assert not window.close()
    assert "there is no such folder" in window.notice.text()
    dialogs.answers.append(Answer.Save)
    dialogs.paths.append(tmp_path / "line")
    assert window.close()
    assert load_project(tmp_path / "line.phw").parameters == {"lam": 2}


def test_theme_layout_and_help(window, new_window):
    load(window, LINE)
    menu(window, "View", "Dark theme")
    assert theme.current().dark
    assert panel(window, "Results").plot.canvas.backgroundBrush().color().name() == theme.DARK.paper
    QTest.keyClick(window, Qt.Key.Key_F1)
    assert "clock" in window.help.browser.toPlainText()
    window.help.close()
    handle = window.tree.parentWidget().parentWidget().handle(1)
    drag(handle, QPoint(2, 50), QPoint(62, 50), steps=1)
    width = window.tree.width()
    window.close()
    later = new_window()
    load(later, LINE)
    assert later.tree.width() == width != 220


def test_a_button_is_not_left_lit_by_its_menu(window):
    button = next(own for own in window.findChildren(QToolButton) if own.text() == "Add" and own.menu())
    button.setAttribute(Qt.WidgetAttribute.WA_UnderMouse)
    click(button)
    pick(button.menu(), "State diagram")
    settle()
    assert window.workspace.project.models and not button.underMouse()
