import pytest
from PySide6.QtGui import QPalette
from PySide6.QtWidgets import QApplication, QMessageBox

from driving import choose, click, find, load, menu, panel, settle, type_into
from export_samples import CHAIN, CURVES, pdf_text, pixels, queue_project, svg_texts
from phasewright_gui.base import theme
from phasewright_gui.shell.exporting import ModelDialog, ReportDialog
from phasewright_gui.views.export.dialog import ExportDialog, copy_picture, export_picture
from phasewright_gui.widgets.table import DataTable


def save(dialog, dialogs, path):
    dialogs.paths.append(path)
    click(find(dialog, "Save…"))
    settle()


def opened(window, picture):
    dialog = export_picture(window, picture)
    settle()
    return dialog


def test_a_typed_suffix_of_another_format_is_followed(window, dialogs, tmp_path):
    dialog = opened(window, CURVES)
    choose(find(dialog, "Format"), "PNG")
    for name in ("plot.PDF", "load 0.5"):
        save(dialog, dialogs, tmp_path / name)
    assert (tmp_path / "plot.PDF").read_bytes().startswith(b"%PDF")
    assert (tmp_path / "load 0.5.png").exists()


def test_a_live_plot_goes_to_each_format_and_stays_as_it_was(window, dialogs, tmp_path):
    theme.apply("dark")
    load(window, queue_project())
    view = panel(window).plot
    before = view.grab().toImage()
    click(find(view, "Export this plot…"))
    dialog = window.findChild(ExportDialog)
    choose(find(dialog, "Width"), "One column")
    type_into(find(dialog, "Resolution"), "254", enter=False)
    settle()
    assert dialog.measures.text().startswith("88 × ") and not dialog.proof.image.isNull()
    assert dialog.proof.image.pixelColor(0, 0).name() == "#ffffff"
    assert dialog.grab().toImage().pixelColor(3, 3).lightness() > 200
    assert find(dialog, "Font size").palette().color(QPalette.ColorRole.Text).lightness() < 80
    for name in ("PNG", "SVG", "PDF", "CSV"):
        choose(find(dialog, "Format"), name)
        save(dialog, dialogs, tmp_path / "plot")
        assert f"plot.{name.lower()}" in dialog.outcome.text()
    assert dialog.source.toPlainText().startswith("state,probability")
    click(find(dialog, "Close"))
    image = pixels((tmp_path / "plot.png").read_bytes())
    assert image.shape[1] == pytest.approx(880, abs=1) and (image[0] == 255).all()
    assert "State probabilities" in svg_texts((tmp_path / "plot.svg").read_bytes())
    assert "probability" in pdf_text((tmp_path / "plot.pdf").read_bytes())
    assert view.canvas.grab().toImage() == before.copy(view.canvas.geometry())


def test_the_preview_follows_the_controls_and_they_are_remembered(window):
    dialog = opened(window, CURVES)
    coloured = dialog.proof.image
    click(find(dialog, "Black and white"))
    settle()
    assert dialog.proof.image.allGray() and not coloured.allGray()
    choose(find(dialog, "Width"), "Custom")
    type_into(find(dialog, "Custom width"), "30", enter=False)
    type_into(find(dialog, "Font size"), "36", enter=False)
    settle()
    assert "no room" in dialog.remarks.text() and dialog.proof.image.isNull()
    type_into(find(dialog, "Font size"), "5", enter=False)
    click(find(dialog, "Close"))
    look = opened(window, CURVES).form.look()
    assert (look.width, look.font_size, look.black_and_white) == (30, 5, True)


def test_pictures_and_tikz_go_to_the_clipboard(window):
    clipboard = QApplication.clipboard()
    copy_picture(CURVES)
    settle()
    assert clipboard.image().width() == pytest.approx(130 / 25.4 * 200, abs=1)
    dialog = opened(window, CHAIN)
    choose(find(dialog, "Format"), "TikZ")
    click(find(dialog, "Copy"))
    settle()
    assert clipboard.text() == dialog.source.toPlainText() and r"\begin{tikzpicture}" in clipboard.text()
    clipboard.clear()


def test_a_failed_save_says_why(window, dialogs, tmp_path):
    dialog = opened(window, CHAIN)
    save(dialog, dialogs, tmp_path / "missing" / "chain.png")
    assert "cannot be written" in dialog.outcome.text() and dialog.save_button.isEnabled()


def test_a_model_goes_to_prism_after_its_losses_are_shown(window, dialogs, tmp_path):
    content = queue_project(service={"kind": "deterministic", "value": 1})
    content["models"]["endless"] = {"kind": "queue", "arrival": "arrival", "service": "service"}
    load(window, content)
    menu(window, "File", "Export", "Model for another tool")
    dialog = window.findChild(ModelDialog)
    choose(find(dialog, "Format"), "PRISM")
    settle()
    assert "stand-in" in dialog.remarks.text() and "25 states" in dialog.contents.text()
    (tmp_path / "line.lab").write_text("mine")
    dialogs.answers += [QMessageBox.StandardButton.No, QMessageBox.StandardButton.Yes]
    save(dialog, dialogs, tmp_path / "line.tra")
    assert (tmp_path / "line.lab").read_text() == "mine" and not (tmp_path / "line.tra").exists()
    save(dialog, dialogs, tmp_path / "line.tra")
    assert (tmp_path / "line.tra").read_text().startswith("# Transitions (CTMC)\n25 ")
    assert (tmp_path / "line.lab").read_text().startswith('0="init"')
    choose(find(dialog, "Model"), "endless")
    settle()
    assert "give it a capacity" in dialog.remarks.text() and not dialog.save_button.isEnabled()


def test_a_report_is_written_from_the_menu(window, dialogs, tmp_path):
    load(window, queue_project(service={"kind": "exponential", "rate": 1}))
    menu(window, "File", "Export", "Report")
    dialog = window.findChild(ReportDialog)
    save(dialog, dialogs, tmp_path / "report")
    choose(find(dialog, "Format"), "PDF")
    save(dialog, dialogs, tmp_path / "report")
    assert "<td>0.06666666667</td>" in (tmp_path / "report.html").read_text("utf-8")
    assert "0.06666666667" in pdf_text((tmp_path / "report.pdf").read_bytes())


def test_no_export_replaces_a_trace_of_the_project(window, dialogs, tmp_path):
    (trace := tmp_path / "gaps.csv").write_text("gap\n1\n2\n")
    load(window, queue_project() | {"traces": {"t": {"source": {"path": str(trace)}}}})
    dialog = opened(window, CURVES)
    choose(find(dialog, "Format"), "CSV")
    save(dialog, dialogs, trace)
    assert "this very file" in dialog.outcome.text()
    dialogs.paths.append(trace)
    dialogs.answers.append(QMessageBox.StandardButton.Ok)
    panel(window).findChild(DataTable).save_csv()
    assert not dialogs.answers and trace.read_text() == "gap\n1\n2\n"
