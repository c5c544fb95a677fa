"""The range of a slider: guessing it, mapping positions to values, and editing it."""

import math
from contextlib import suppress

from msgspec.structs import replace
from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QCheckBox, QDialog, QDialogButtonBox, QLineEdit, QWidget

from phasewright.errors import InputError, located
from phasewright.expressions import number
from phasewright.specs.project import Slider
from phasewright_gui.editors.idle_note import IdleNote
from phasewright_gui.widgets.expression_field import field_text
from phasewright_gui.widgets.layouts import column, form_layout
from phasewright_gui.widgets.text import Notice, described

_STEPS = 200


def range_for(value: float, known: Slider | None) -> Slider:
    """`known`, widened to hold the value; or a guess, in whole numbers if the value is written as one."""
    value = min(max(value, -1e300), 1e300)
    if known and known.low < known.high and math.isfinite(known.high - known.low):
        low, high = min(known.low, value), max(known.high, value)
        return replace(
            known, low=low, high=high, whole=known.whole and value % 1 == 0, log=known.log and low > 0
        )
    if isinstance(value, int) and value > 1:
        return Slider(low=1, high=max(2 * value, 10), whole=True)
    reach = float(f"{2.2 * abs(value):.1g}") or 1.0
    return Slider(low=reach / _STEPS if value > 0 else -reach * (value < 0), high=reach)


def steps_of(span: Slider) -> int:
    return max(min(round(span.high - span.low), 1000), 1) if span.whole and not span.log else _STEPS


def value_at(position: int, span: Slider) -> float:
    """Rounded to as few digits as tell the positions apart."""
    share = position / steps_of(span)
    if span.log:
        value = math.exp(math.log(span.low) * (1 - share) + math.log(span.high) * share)
        step = value * (math.log(span.high) - math.log(span.low)) / _STEPS
    else:
        value, step = span.low + share * (span.high - span.low), (span.high - span.low) / _STEPS
    if span.whole:
        return round(value)
    return float(min(max(round(value, -math.floor(math.log10(max(step, 1e-300)))), span.low), span.high))


def position_of(value: float, span: Slider) -> int:
    value = min(max(value, span.low), span.high)
    low, high, at = (math.log(each) if span.log else each for each in (span.low, span.high, value))
    return round(steps_of(span) * (at - low) / (high - low)) if high > low else 0


class RangeDialog(QDialog):
    chosen = Signal(object)

    def __init__(self, parent: QWidget, name: str, span: Slider, value: float | str) -> None:
        super().__init__(parent)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setWindowTitle(f"Range of {name}")
        self.low = described(QLineEdit(field_text(span.low)), "From")
        self.high = described(QLineEdit(field_text(span.high)), "To")
        self.whole, self.log = QCheckBox("Whole numbers"), QCheckBox("Logarithmic")
        self.whole.setChecked(span.whole)
        self.log.setChecked(span.log)
        self.notice = Notice()
        form = form_layout()
        form.addRow("&From", self.low)
        form.addRow("&To", self.high)
        buttons = QDialogButtonBox(
            QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel
        )
        buttons.accepted.connect(self._choose)
        buttons.rejected.connect(self.reject)
        self._name, self._value, self.idle = name, value, IdleNote(self)
        self.setLayout(column(form, self.whole, self.log, self.idle, self.notice, buttons, margin=12))
        for signal in (self.low.textChanged, self.high.textChanged, self.whole.toggled, self.log.toggled):
            signal.connect(self._explain)
        self._explain()

    def _explain(self) -> None:
        """A slider always holds the present value, which so can override the range."""
        name, value, reason = self._name, self._value, ""
        if isinstance(value, str):
            reason = f"While {name} is an expression it has no slider. New studies take this range."
        elif self.whole.isChecked() and value % 1:
            reason = f"'Whole numbers' has no effect while {name} is {field_text(value)}."
        else:
            with suppress(ValueError):
                if not float(self.low.text()) <= value <= float(self.high.text()):
                    reason = f"The slider reaches further while {name} is {field_text(value)}."
        self.idle.say(reason)

    def _choose(self) -> None:
        try:
            with located("from"):
                low = number(self.low.text(), {})
            with located("to"):
                high = number(self.high.text(), {})
            if low >= high:
                raise InputError("the range must rise from its first value to its second")
            if self.log.isChecked() and low <= 0:
                raise InputError("a logarithmic range must start above 0")
        except InputError as error:
            self.notice.say(str(error), "error")
            return
        self.chosen.emit(Slider(low=low, high=high, whole=self.whole.isChecked(), log=self.log.isChecked()))
        self.accept()
