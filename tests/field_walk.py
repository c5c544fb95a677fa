"""Finding every input of a part of the window, reading it, and changing it as a user does."""

import re

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractItemView,
    QAbstractSpinBox,
    QApplication,
    QComboBox,
    QLineEdit,
    QSlider,
    QTableView,
)

from driving import choose, click, settle, type_into
from phasewright_gui.base.jobs import Job
from phasewright_gui.editors.idle_note import IdleNote

VIEW = {
    "Plot": "which plot shows",
    "Pin these curves, to compare with after a change": "keeps old curves in sight",
    "Compare with exponential": "adds a column and curves",
    "Uncertainty from the data": "adds intervals and bands",
    "Measure shown": "which rows show",
    "Measures to compare": "which rows show",
    "Measure": "whose sensitivities show",
    "Equations of": "which equations show",
    "State": "which equations show",
    "Form": "how equations are written",
    "Class": "which class is edited",
    "Event to edit": "which event is edited",
    "Part": "which hump is edited",
    "Size whose rates show": "which matrix is edited",
    "Event whose states are counted": "which column of state counts shows",
    "Buffer of the check": "which column of the check shows",
    "Bins": "of the plotted histogram",
    "Log bins": "of the plotted histogram",
    "Counting interval": "of a plot",
    "Length of the run": "of a plotted sample path",
    ("ArrivalsPage", "Trace"): "which trace is plotted over the process",
    "at this rate": "how that trace is plotted",
    "First axis": "which slice of the states is drawn",
    "Second axis": "which slice of the states is drawn",
    **dict.fromkeys(
        (
            "Plots",
            "Show expanded",
            "Show the expanded diagram",
            "Show the routing matrix",
            "Show the tables",
            "Show the picture",
            "Show every column of the plan",
            "Show only this class's routes",
            "Show the faint arrows",
            "Other clocks that restart",
            "Put the tables above the picture",
            "Put one diagram above the other",
            "Snap to grid",
        ),
        "what is in sight, and where",
    ),
}
"""By name, or by owner and name: the fields that change no result, and what they do change."""

QUESTIONS = {"ProposalBar", "PurposeBar", "TraceValues", "EditableCanvas", "RuleCanvas"}
"""These hold no value of their own. They ask something once, and are tested as the dialogs are."""
_KINDS = (QLineEdit, QComboBox, QAbstractSpinBox, QSlider, QAbstractButton, QTableView)
_TEXTS = ("3", "0.5", "n > 0", "1 > 0", "x")
_FEW_ENTRIES = 6
_ROWS = ("MeasuresSection", "ParameterRow", "TickList", "Legend")
"""Their inputs are named after the user's items."""


def inputs(root):
    """By the owner's class and the name, also those that are hidden or disabled."""
    found = {}
    for widget in (own for kind in _KINDS for own in root.findChildren(kind)):
        if not hasattr(widget, "walked_as"):
            widget.walked_as = _is_input(widget) and _key(widget)
        if widget.walked_as and (not isinstance(widget, QTableView) or _editable_cells(widget)):
            found.setdefault(widget.walked_as, []).append(widget)
    return found


def _key(widget):
    owner = type(next(filter(_is_owner, _ancestors(widget)))).__name__
    name = re.sub(
        r"^(Constraint|Service of class) \d+",
        r"\1",
        widget.accessibleName() or getattr(widget, "text", str)(),
    )
    return owner, type(widget).__name__ if owner in _ROWS else name


def is_view(key):
    return key in VIEW or key[1] in VIEW


def usable(widgets):
    return next((each for each in widgets if each.isVisible() and each.isEnabled()), None)


def _ancestors(widget):
    while widget := widget.parentWidget():
        yield widget


def _is_owner(widget):
    module = type(widget).__module__
    shared = ".widgets." in module and type(widget).__name__ not in _ROWS
    return module.startswith("phasewright_gui") and not shared


def _is_input(widget):
    if isinstance(widget.parentWidget(), QComboBox | QAbstractSpinBox):
        return False
    if isinstance(widget, QAbstractSpinBox) and not widget.accessibleName():
        return False
    if any(isinstance(own, QAbstractItemView) for own in _ancestors(widget)):
        return False
    if isinstance(widget, QLineEdit):
        return not widget.isReadOnly()
    return widget.isCheckable() if isinstance(widget, QAbstractButton) else True


def _editable_cells(table):
    """The first of each column."""
    model, cells = table.model(), []
    for column in range(model.columnCount() if model else 0):
        own = (model.index(row, column) for row in range(min(model.rowCount(), 3)))
        cells += [(i.row(), column) for i in own if model.flags(i) & Qt.ItemFlag.ItemIsEditable][:1]
    return cells


def shown(widget):
    if isinstance(widget, QTableView):
        return [widget.model().index(*cell).data() for cell in _editable_cells(widget)]
    if isinstance(widget, QComboBox):
        return widget.currentText()
    if isinstance(widget, QAbstractButton):
        return widget.isChecked()
    return widget.text() if isinstance(widget, QLineEdit) else widget.value()


def changes(widget, names=(), texts=(), patient=False):
    """For each thing to change, some attempts, of which one must be accepted. Each takes the widget.

    `names` are tried in a table's cells, and `texts` before any others. A `patient` user leaves a field by
    clicking elsewhere, as Enter would accept a dialog.
    """
    if isinstance(widget, QComboBox):
        others = [widget.itemText(i) for i in range(widget.count()) if i != widget.currentIndex()]
        others.sort(key=lambda text: text not in texts)
        attempts = [lambda box, text=text: choose(box, text) for text in others if text]
        attempts += [lambda box: type_into(box.lineEdit(), "other", enter=False)] * widget.isEditable()
        # Each entry of a short list may bring out fields of its own.
        return [[each] for each in attempts] if len(attempts) <= _FEW_ENTRIES else [attempts]
    if isinstance(widget, QAbstractButton):
        return [[click]]
    if isinstance(widget, QSlider | QAbstractSpinBox):
        keys = (Qt.Key.Key_Up, Qt.Key.Key_Down, Qt.Key.Key_PageUp)
        return [[lambda own, key=key: _press(own, key) for key in keys]]
    if isinstance(widget, QLineEdit):
        write = _type_and_leave if patient else _type
        return [[lambda own, text=text: write(own, text) for text in (*texts, *_other_texts(widget.text()))]]
    return [
        [
            lambda own, cell=cell, text=text: type_in_cell(own, cell, text)
            for text in (*texts, *_other_texts(now or ""), *names)
        ]
        for cell, now in zip(_editable_cells(widget), shown(widget), strict=True)
    ]


def _other_texts(text):
    return [each for each in (f"{text} + 1", f"{text}x", *_TEXTS)[0 if text else 2 :] if each != text]


def _press(widget, key):
    QTest.keyClick(widget, key)
    settle(0.01)


def _type(field, text):
    before = field.text()
    type_into(field, text)
    if field.property("invalid") and getattr(field.parentWidget(), "_refusal", ""):
        type_into(field, before)


def _type_and_leave(field, text):
    type_into(field, text, enter=False)
    field.editingFinished.emit()


def explained(widget):
    """Whether a note in sight says that it has no effect."""
    notes = (note for note in widget.window().findChildren(IdleNote) if note.isVisible())
    return any(field is widget or field.isAncestorOf(widget) for note in notes for field in note.fields)


class Unpainted(QObject):
    """Spares a window the painting after each of many changes."""

    def __init__(self, window):
        super().__init__(window)
        window.installEventFilter(self)

    def eventFilter(self, watched, event):
        return event.type() == QEvent.Type.UpdateRequest


def only_jobs(monkeypatch, wanted):
    """Start just the jobs whose titles are `wanted`. What the others work out is tested elsewhere."""
    start = Job.start
    monkeypatch.setattr(Job, "start", lambda job, work: wanted(job.title) and start(job, work))


def type_in_cell(table, cell, text):
    table.setFocus()
    table.setCurrentIndex(table.model().index(*cell))
    QTest.keyClick(table, Qt.Key.Key_F2)
    type_into(usable(table.viewport().findChildren(QLineEdit)), text)
    QApplication.processEvents()
