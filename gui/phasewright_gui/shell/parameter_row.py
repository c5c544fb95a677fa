"""One parameter: its name, its value and its slider."""

import math
import time

from PySide6.QtCore import QPoint, QSignalBlocker, QTimer
from PySide6.QtWidgets import QWidget

from phasewright.errors import InputError
from phasewright.project.edits import with_item
from phasewright.specs.base import Number
from phasewright.specs.project import Slider
from phasewright_gui.editors.idle_note import IdleNote
from phasewright_gui.shell import items
from phasewright_gui.shell.registry import imported
from phasewright_gui.shell.slider_range import RangeDialog, position_of, range_for, steps_of, value_at
from phasewright_gui.state.document import Item
from phasewright_gui.state.workspace import Workspace
from phasewright_gui.widgets.buttons import tool_button, transient_menu
from phasewright_gui.widgets.expression_field import ExpressionField
from phasewright_gui.widgets.fields import NameField
from phasewright_gui.widgets.inputs import slider
from phasewright_gui.widgets.layouts import column, row
from phasewright_gui.widgets.text import tooltip

_LONGEST_WAIT = 0.25


class ParameterRow(QWidget):
    def __init__(self, workspace: Workspace, name: str) -> None:
        super().__init__()
        self._workspace, self.name = workspace, name
        self._range = Slider(low=0, high=1)
        self._guessed: Slider | None = None
        self._pending: float | None = None
        self._gesture = object()
        self._sent = -math.inf
        self.name_edit = NameField(f"Name of {name}", self._rename)
        self.name_edit.set_name(name)
        self.name_edit.setFrame(False)
        self.name_edit.setToolTip(tooltip(f"{name}\nClick to rename. Expressions that use it follow."))
        self.unused_hint = IdleNote(self)
        self.name_edit.setStyleSheet("QLineEdit:!focus { background: transparent; }")
        self.value = ExpressionField(name, lambda: workspace.project.parameters, check=self._check)
        self.value.committed.connect(self._set)
        self.slider = slider(f"Slider of {name}", 0, 1, self._slide)
        self.slider.sliderPressed.connect(self._begin_gesture)
        self.slider.sliderReleased.connect(self._send)
        self.menu_button = tool_button("dots-vertical", "Range, schedule, sweep, delete", self._show_menu)
        self.schedule_button = tool_button(
            "clock-outline", f"Over time, {name} follows a schedule", self._schedule
        )
        top = row((self.name_edit, 5), (self.value, 4), self.schedule_button, self.menu_button, spacing=2)
        self.setLayout(column(top, self.slider, self.unused_hint, spacing=0))
        self._timer = QTimer(self, interval=1)
        self._timer.timeout.connect(self._send_when_idle)

    def refresh(self, idle: str) -> None:
        """`idle` says why the value has no effect, or where it has none."""
        self.unused_hint.say(idle)
        project = self._workspace.project
        self.schedule_button.setVisible(self.name in project.schedules)
        value = project.parameters[self.name]
        self.value.set_value(value)
        self.slider.setVisible(not isinstance(value, str))
        if isinstance(value, str) or self.slider.isSliderDown() or self._pending is not None:
            return
        self._range = range_for(value, project.sliders.get(self.name) or self._guessed)
        self._guessed = None if self.name in project.sliders else self._range
        with QSignalBlocker(self.slider):
            self.slider.setRange(0, steps_of(self._range))
            self.slider.setPageStep(max(steps_of(self._range) // 10, 1))
            self.slider.setValue(position_of(value, self._range))
        self.slider.setToolTip(f"From {self._range.low:g} to {self._range.high:g}")

    def _check(self, value: Number) -> None:
        from phasewright.scope import parameter_values

        try:
            parameter_values({**self._workspace.project.parameters, self.name: value})
        except InputError as error:
            if error.place == ("parameters", self.name) or self.name in error.cause:
                raise

    def _set(self, value: Number, merge: object = None) -> None:
        if self.name in self._workspace.project.parameters:
            self._workspace.put(f"Change {self.name}", "parameters", self.name, value, merge)

    def _begin_gesture(self) -> None:
        self._gesture = object()

    def _slide(self, position: int) -> None:
        self._pending = value_at(position, self._range)
        self.value.set_value(self._pending)
        self._timer.start()
        QTimer.singleShot(0, self, self._send_when_idle)

    def _send_when_idle(self) -> None:
        """Each new value would cancel the solve before it, and nothing would show until the drag ended."""
        if not self._workspace.live.solving or time.monotonic() - self._sent > _LONGEST_WAIT:
            self._send()

    def _send(self) -> None:
        self._timer.stop()
        value, self._pending, self._sent = self._pending, None, time.monotonic()
        if value is not None:
            self._set(value, self._gesture)

    def _rename(self, old: str, new: str) -> None:
        if old in self._workspace.project.parameters:
            items.rename(self._workspace, Item("parameters", old), new)

    def _show_menu(self) -> None:
        workspace, menu = self._workspace, transient_menu(self._workspace.window)
        menu.addAction("Slider range…", self._edit_range)
        menu.addAction("Schedule over time…", self._schedule)
        sweep = menu.addAction(
            "Sweep this parameter", lambda: imported("pages.studies.creating.new_sweep")(workspace, self.name)
        )
        sweep.setEnabled(bool(workspace.project.models))
        menu.addAction("Delete", lambda: items.delete(workspace, Item("parameters", self.name)))
        menu.popup(self.menu_button.mapToGlobal(QPoint(0, self.menu_button.height())))

    def _schedule(self) -> None:
        imported("editors.schedule_dialog.edit_schedule")(self._workspace, self.name)

    def _edit_range(self) -> None:
        dialog = RangeDialog(self, self.name, self._range, self._workspace.project.parameters[self.name])
        dialog.chosen.connect(self._set_range)
        dialog.open()

    def _set_range(self, chosen: Slider) -> None:
        project = with_item(self._workspace.project, "sliders", self.name, chosen)
        self._workspace.edit(f"Change the range of {self.name}", project)
