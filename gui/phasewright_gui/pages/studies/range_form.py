"""Choosing a parameter to vary, and its range."""

from collections.abc import Callable
from functools import partial
from typing import Any

from msgspec.structs import replace
from PySide6.QtCore import Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QComboBox, QGridLayout, QLineEdit, QWidget

from phasewright.errors import InputError
from phasewright.project.edits import with_parameter
from phasewright.specs.project import Project
from phasewright.specs.studies import Range
from phasewright.studies.parameters import (
    field_name,
    likely_range,
    parameters_used,
    plain_numbers,
    with_value,
)
from phasewright.studies.ranges import MAX_POINTS, span_of
from phasewright.text import counted, number_text
from phasewright_gui.base import theme
from phasewright_gui.editors.idle_note import IdleNote
from phasewright_gui.editors.spec_form import number_field
from phasewright_gui.state.page import Page
from phasewright_gui.widgets.expression_field import field_text, parsed_number
from phasewright_gui.widgets.fields import tick_box
from phasewright_gui.widgets.inputs import show_number, spin_box
from phasewright_gui.widgets.layouts import column, row
from phasewright_gui.widgets.text import described, label, sentence

_PICKER_TIP = "A parameter, or a plain number of the model, which then becomes a parameter with a slider."


class ParameterPicker(QComboBox):
    """Emits `picked` with a likely range, or None for `blank`, and the project to go on from."""

    picked = Signal(object, object)

    def __init__(self, page: Page, name: str, blank: str) -> None:
        super().__init__(minimumContentsLength=6, maxVisibleItems=24)
        described(self, name, _PICKER_TIP)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self._page, self._blank = page, blank
        self._current: str | None = None
        self._choices: list[Callable[[], tuple[Project, str]] | None] = []
        self.taken: set[str] = set()
        self.activated.connect(self._pick)
        self.list_choices()

    def set_value(self, parameter: str | None) -> None:
        if parameter != self._current:
            self._current = parameter
            self.list_choices()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        self.list_choices()
        super().keyPressEvent(event)

    def showPopup(self) -> None:
        self.list_choices()
        self.view().setMinimumWidth(self.view().sizeHintForColumn(0) + 30)
        super().showPopup()

    def list_choices(self) -> None:
        project, model = self._page.project, self._page.spec.model
        used = parameters_used(project, model)
        names = [name for name in (*used, *project.parameters, self._current) if name is not None]
        self.clear()
        self._choices = [None] if self._blank else []
        self.addItems([self._blank] if self._blank else [])
        for name in dict.fromkeys(names):
            if name == self._current or name not in self.taken:
                self.addItem(name if name in used or name == self._current else f"{name} (not in the model)")
                self._choices.append(partial(self._as_it_is, name))
        self.setCurrentIndex(self.findText(self._current or self._blank))
        self.insertSeparator(self.count())
        self._choices.append(None)
        for number in plain_numbers(project, model):
            stem, value = field_name(project, number), float(number.value)
            self.addItem(theme.icon("plus"), f"{stem} (now {number_text(value, 4)})")
            self._choices.append(partial(self._promoted, number.place, stem, value, number.whole))

    def _as_it_is(self, name: str) -> tuple[Project, str]:
        return self._page.project, name

    def _promoted(
        self, place: tuple[str | int, ...], stem: str, value: float, whole: bool
    ) -> tuple[Project, str]:
        project, name = with_parameter(self._page.project, stem, value, whole=whole)
        return with_value(project, place, name), name

    def _pick(self, index: int) -> None:
        if (choice := self._choices[index]) is None:
            self.picked.emit(None, self._page.project)
        else:
            project, name = choice()
            if name != self._current:
                self.picked.emit(likely_range(project, self._page.spec.model, name), project)
        self.list_choices()


class RangeForm(QWidget):
    """Emits `changed` with the range, or None for `blank`, and the project to go on from."""

    changed = Signal(object, object)

    def __init__(
        self, page: Page, name: str, *, blank: str = "", sweeping: bool, beside: QWidget | None = None
    ) -> None:
        super().__init__()
        self._page, self._range = page, Range(parameter="")
        self.picker = ParameterPicker(page, name, blank)
        self.picker.setPlaceholderText("choose…")
        self.picker.picked.connect(self.changed)
        self.low = number_field(page, f"{name}, from", partial(self._set, "low"))
        self.high = number_field(page, f"{name}, to", partial(self._set, "high"))
        self.points = spin_box(f"{name}, points", 1, MAX_POINTS, partial(self._set, "points"))
        self.values = QLineEdit(placeholderText="1, 2, 5")
        described(self.values, f"{name}, values", "Values separated by commas, in place of the range.")
        self.values.editingFinished.connect(self._set_values)
        self.whole = tick_box("Whole numbers", "", partial(self._set, "whole"))
        self.log = tick_box("Log scale", "", partial(self._set, "log"))
        for box in (self.whole, self.log):
            box.setAccessibleName(f"{name}, {box.text().lower()}")
        self._details, self._problem = QWidget(), label(tone="error", wrap=True)
        grid = QGridLayout(self._details)
        grid.setContentsMargins(0, 0, 0, 0)
        cells = [label("From"), self.low, label("to"), self.high]
        cells += [label("Points"), self.points, label("or"), self.values] if sweeping else []
        for index, cell in enumerate(cells):
            grid.addWidget(cell, *divmod(index, 4))
            cell.setMinimumWidth(50 * (index % 2))
            grid.setColumnStretch(index % 4, index % 2)
        grid.addLayout(row(self.whole, self.log, None), 2, 0, 1, 4)
        self.listed, self.idle = IdleNote(self.low, self.high, self.points, self.whole), IdleNote(self.points)
        self._sweeping = sweeping
        grid.addLayout(column(self.listed, self.idle, spacing=0), 3, 0, 1, 4)
        self.setLayout(column(row((self.picker, 1), *filter(None, [beside])), self._details, self._problem))
        self._problem.hide()

    def set_value(self, chosen: Range | None, taken: set[str]) -> None:
        """`taken` holds the parameters that the study varies."""
        self.picker.taken = taken
        self.picker.set_value(chosen.parameter if chosen else None)
        self._details.setVisible(chosen is not None)
        if chosen is None or chosen == self._range:
            return
        self._range = chosen
        self.low.set_value(chosen.low)
        self.high.set_value(chosen.high)
        show_number(self.points, chosen.points)
        self.values.setText(", ".join(map(field_text, chosen.values)))
        self.listed.disable("The list of values takes the place of the range." * bool(chosen.values))
        spare = self._sweeping and not chosen.values and chosen.points > self.count
        self.idle.say(f"The range holds only {counted(self.count, 'whole number')}." * spare)
        self.whole.setChecked(chosen.whole)
        self.log.setChecked(chosen.log)

    @property
    def count(self) -> int:
        """About how many values a sweep takes."""
        chosen = self._range
        return len(chosen.values) or min(chosen.points, self._whole_count(chosen) or chosen.points)

    def show_problem(self, text: str) -> None:
        self._problem.setText(sentence(text))
        self._problem.setVisible(bool(text))

    def _set(self, field: str, value: Any) -> None:
        chosen = replace(self._range, **{field: value})
        # A range that took every whole number goes on doing so.
        before, after = self._whole_count(self._range), self._whole_count(chosen)
        if field in ("low", "high") and after and self._range.points >= (before or 0):
            chosen = replace(chosen, points=min(after, max(self._range.points, 200)))
        self.changed.emit(chosen, self._page.project)

    def _whole_count(self, chosen: Range) -> int | None:
        try:
            return span_of(chosen, self._page.scope()).count if chosen.whole else None
        except InputError:
            return None

    def _set_values(self) -> None:
        try:
            values = tuple(parsed_number(text) for text in self.values.text().split(",") if text.strip())
        except InputError as error:
            self.show_problem(error.cause)
            return
        self.show_problem("")
        if values != self._range.values:
            self._set("values", values)
