"""What a user would call cramped: cut text, controls out of sight, and plots or tables too small to read."""

from PySide6.QtCore import QPoint, QRect, Qt
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractScrollArea,
    QComboBox,
    QLabel,
    QLineEdit,
    QScrollArea,
    QStyle,
    QStyleOptionComboBox,
    QTabBar,
    QTableView,
    QTextBrowser,
    QToolButton,
    QWidget,
)

from phasewright_gui.views.canvas.view import DrawingView
from phasewright_gui.views.plots.canvas import PlotCanvas

WINDOWS = (1280, 680), (960, 500)
"""Under the title bar, on a 1280 x 720 screen and on a 1920 x 1080 one at 200%."""
LEAST_PLOT, LEAST_SKETCH, LEAST_DIAGRAM, LEAST_ROWS = (150, 60), (50, 35), (200, 100), 3
MOST_UNSCROLLED_COLUMNS = 7
_SLACK = 3


def faults(top):
    """Of everything that shows in this window or dialog."""
    shown = [each for each in top.findChildren(QWidget) if each.isVisible() and each.window() is top]
    return [
        f"{_name(widget)}: {fault}"
        for widget in shown
        for kind, check in _CHECKS
        if isinstance(widget, kind) and (fault := check(widget))
    ]


def _name(widget):
    text = widget.text() if isinstance(widget, QLabel | QAbstractButton) else ""
    return f"{type(widget).__name__} {(widget.accessibleName() or text)[:50]!r}"


def _too_wide(widget, text, room):
    return widget.fontMetrics().size(Qt.TextFlag.TextShowMnemonic, text).width() > room + _SLACK


def _overhang(widget):
    parent = widget.parentWidget()
    scrolls = isinstance(parent.parentWidget(), QAbstractScrollArea)
    box = QRect(widget.mapTo(parent, QPoint()), widget.size()).adjusted(_SLACK, _SLACK, -_SLACK, -_SLACK)
    if isinstance(area := parent.parentWidget(), QScrollArea) and area.widget() is widget:
        return (
            widget.width() > parent.width()
            and f"is wider than its pane, by {widget.width() - parent.width()}"
        )
    return not scrolls and box.isValid() and not parent.rect().contains(box) and "overhangs its parent"


def _label(label):
    if not label.text():
        return False
    if label.wordWrap():
        return label.heightForWidth(label.width()) > label.height() + _SLACK and "lacks a line"
    return _too_wide(label, label.text(), label.contentsRect().width()) and "is cut"


def _button(button):
    hint = button.sizeHint()
    cut = button.width() < hint.width() - 8 or button.height() < hint.height() - 6
    bare = (
        isinstance(button, QToolButton) and button.toolButtonStyle() == Qt.ToolButtonStyle.ToolButtonIconOnly
    )
    return button.text() and not bare and cut and "is cut"


def _combo(box):
    box.initStyleOption(option := QStyleOptionComboBox())
    field = QStyle.ComplexControl.CC_ComboBox, option, QStyle.SubControl.SC_ComboBoxEditField, box
    room = box.style().subControlRect(*field).width()
    return _too_wide(box, box.currentText(), room) and f"cuts {box.currentText()!r}"


def _field(edit):
    text = edit.text() or edit.placeholderText()
    if edit.height() < edit.fontMetrics().height():
        return "is squashed"
    return _too_wide(edit, text[:10], edit.width() - 6) and f"cuts {text!r}"


def _tabs(bar):
    return any(arrow.isVisible() for arrow in bar.findChildren(QToolButton)) and "hides tabs"


def _table(table):
    model, header = table.model(), table.horizontalHeader()
    rows, shown = model.rowCount(), table.rowAt(table.viewport().height())
    if 0 <= shown < min(rows, LEAST_ROWS):
        return f"shows {shown} of {rows} rows"
    columns = header.count() - header.hiddenSectionCount()
    if header.length() > table.viewport().width() and columns <= MOST_UNSCROLLED_COLUMNS:
        return f"scrolls sideways, by {header.length() - table.viewport().width()}"
    for column in range(model.columnCount()):
        texts = [
            model.index(row, column).data()
            for row in range(min(rows, 20))
            if table.columnSpan(row, column) == 1
        ]
        texts += [model.headerData(column, Qt.Orientation.Horizontal)] * header.isVisible()
        for text in filter(None, () if table.isColumnHidden(column) else texts):
            parts = str(text).split() if table.wordWrap() else [str(text)]
            if any(_too_wide(table, part, table.columnWidth(column) - 6) for part in parts):
                return f"cuts {text!r}"
    return False


def _smaller(box, least):
    return (
        box.width() < least[0] or box.height() < least[1]
    ) and f"is {box.width():.0f} x {box.height():.0f}"


def _plot(plot):
    return _smaller(plot.box, LEAST_PLOT if plot.parentWidget().export_button.isVisible() else LEAST_SKETCH)


def _prose(browser):
    return browser.horizontalScrollBar().isVisible() and "scrolls sideways"


_CHECKS = (
    (QTextBrowser, _prose),
    (QWidget, _overhang),
    (QLabel, _label),
    (QAbstractButton, _button),
    (QComboBox, _combo),
    (QLineEdit, _field),
    (QTabBar, _tabs),
    (QTableView, _table),
    (PlotCanvas, _plot),
    (DrawingView, lambda canvas: _smaller(canvas, LEAST_DIAGRAM)),
)
