"""The import dialog's controls: one for each option that applies to the file, showing what was guessed."""

from functools import partial
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QComboBox, QLineEdit, QSlider, QWidget

from phasewright.specs.traces import ReadOptions
from phasewright.text import number_text, shortened
from phasewright.traces.options import GROUPS, OPTIONS, Option
from phasewright.traces.survey import Survey
from phasewright.units import SECONDS_IN
from phasewright_gui.pages.traces.row_controls import Conditions
from phasewright_gui.widgets.fields import NarrowBox
from phasewright_gui.widgets.inputs import show_number, slider
from phasewright_gui.widgets.layouts import form_layout, holder, row
from phasewright_gui.widgets.text import described, label, restyle
from phasewright_gui.widgets.tick_list import TickList

_UNITS = {unit: unit for unit in SECONDS_IN}
_FIXED_CHOICES = {"unit": _UNITS | {"bytes": "bytes"}, "to_unit": _UNITS}
_OPTIONAL = ("censored", "observed", "status", "suspensions", "weight", "size_column")
_SLIDER_STEPS = 1000


class OptionsForm(QWidget):
    chosen = Signal(str, object)
    """An option's name, and its new value or None."""

    def __init__(self) -> None:
        super().__init__()
        self._form = form_layout(self)
        self._form.setContentsMargins(0, 0, 10, 0)
        self._form.setVerticalSpacing(4)
        self.fields: dict[str, QComboBox | QLineEdit | Conditions | TickList] = {}
        self.sliders: dict[str, QSlider] = {}
        self._rows: dict[str, int] = {}
        self._choices: dict[str, dict[str, str]] = {}
        self._shown: set[str] = set()
        self._span = 0.0
        for title, group in GROUPS.items():
            self._rows[title] = self._form.rowCount()
            heading = label(title, "heading")
            heading.setContentsMargins(0, 6 * bool(self.fields), 0, 0)
            self._form.addRow(heading)
            for option, control in group.items():
                self._rows[option] = self._form.rowCount()
                self._form.addRow(label(control.title, tip=control.help), self._field(option, control))
        self.show_state(ReadOptions(), Survey(), complete=True)

    def _field(self, option: str, control: Option) -> QWidget:
        if control.repeated:
            several = (
                Conditions(control.title, control.help)
                if control.typed
                else TickList("Censored at {} tick", if_none=("none",))
            )
            several.changed.connect(partial(self.chosen.emit, option))
            self.fields[option] = several
            return several
        field: QComboBox | QLineEdit
        if control.typed:
            field = QLineEdit()
            field.editingFinished.connect(partial(self._typed, option, field))
        else:
            field = NarrowBox(minimumContentsLength=14, maxVisibleItems=20)
            field.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
            field.activated.connect(lambda index: self.chosen.emit(option, field.itemData(index)))
        self.fields[option] = described(field, control.title, control.help)
        if option not in ("start", "stop"):
            return field
        self.sliders[option] = slider(
            f"{control.title} slider", 0, _SLIDER_STEPS, partial(self._slid, option)
        )
        self.sliders[option].setPageStep(_SLIDER_STEPS // 10)
        return holder(row((field, 2), (self.sliders[option], 3)))

    def _typed(self, option: str, field: QLineEdit) -> None:
        if not field.isModified():
            return
        text, kind = field.text().strip(), OPTIONS[option].typed or str
        try:
            value = kind(text.replace(",", ".")) if text else None
        except ValueError:
            value = None
        field.setModified(False)
        restyle(field, "invalid", value is None and bool(text))
        self.chosen.emit(option, value)

    @property
    def mistyped(self) -> list[str]:
        """The titles of the fields whose text is not a number."""
        return [OPTIONS[option].title for option in self._shown if self.fields[option].property("invalid")]

    def _slid(self, option: str, position: int) -> None:
        at_rest = position == (_SLIDER_STEPS if option == "stop" else 0)
        restyle(self.fields[option], "invalid", False)
        self.chosen.emit(option, None if at_rest else float(f"{self._span * position / _SLIDER_STEPS:.4g}"))

    def show_state(self, options: ReadOptions, survey: Survey, *, complete: bool) -> None:
        """A survey that is not `complete` hides nothing, so that what caused an error can be changed back."""
        given = {option for option in OPTIONS if getattr(options, option) is not None}
        self._shown = (set() if complete else self._shown | given) | (set(survey.used) & set(OPTIONS))
        # The status and its ticks say the same as these two.
        self._shown -= {"censored", "observed"} - given
        self._choices = self._choices | survey.choices | _FIXED_CHOICES
        self._span = survey.span or self._span
        for title, group in GROUPS.items():
            self._form.setRowVisible(self._rows[title], not self._shown.isdisjoint(group))
            for option in group:
                self._form.setRowVisible(self._rows[option], option in self._shown)
                value, field = getattr(options, option), self.fields[option]
                if isinstance(field, Conditions | TickList):
                    field.show_values(self._choices.get(option, {}), survey.used.get(option) or value or ())
                elif isinstance(field, QComboBox):
                    self._show_list(option, field, value, survey.used.get(option))
                elif not field.isModified() and not field.property("invalid"):
                    field.setText(
                        "" if value is None else value if isinstance(value, str) else number_text(value, 12)
                    )
                    found = survey.used.get(option)
                    field.setPlaceholderText(
                        OPTIONS[option].unset or (f"{number_text(found)} (found)" if found else "none found")
                    )
        for option, bar in self.sliders.items():
            value = getattr(options, option)
            share = (option == "stop") if value is None or not self._span else value / self._span
            if not bar.isSliderDown() and share >= 0:
                show_number(bar, round(min(share, 1) * _SLIDER_STEPS))

    def _show_list(self, option: str, box: QComboBox, value: Any, used: Any) -> None:
        choices = dict(self._choices.get(option, {}))
        if option == "censored":
            choices = {"none": "Nothing is censored", **choices}
        if value is not None and str(value) not in choices:
            value = used if used in choices else value
            choices.setdefault(str(value), str(value))
        unset = OPTIONS[option].unset
        if not unset and value is not None:
            unset = "Guess"
        elif not unset:
            nothing = (
                "Not stated" if option.endswith("unit") else "None" if option in _OPTIONAL else "Choose…"
            )
            unset = f"{choices.get(used, used)} (guessed)" if used else nothing
        if option == "direction":
            choices.pop("both", None)
        entries = [(shortened(text, 120), key) for key, text in ((None, unset), *choices.items())]
        if entries != [(box.itemText(at), box.itemData(at)) for at in range(box.count())]:
            box.clear()
            for text, key in entries:
                box.addItem(text, key)
            box.view().setMinimumWidth(min(720, box.view().sizeHintForColumn(0) + 30))
        box.setCurrentIndex(0 if value is None else max(0, box.findData(str(value))))
