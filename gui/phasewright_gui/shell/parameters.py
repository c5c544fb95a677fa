"""The project's parameters and its unit of time."""

from functools import partial

from msgspec.structs import replace
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from phasewright.specs.studies import Optimisation, Sweep
from phasewright.text import fresh_name
from phasewright.units import SECONDS_IN
from phasewright_gui.base.steps import Steps
from phasewright_gui.editors.laws.usage import usage_of
from phasewright_gui.shell.parameter_row import ParameterRow
from phasewright_gui.state.workspace import Workspace
from phasewright_gui.widgets.buttons import tool_button
from phasewright_gui.widgets.inputs import choice_box
from phasewright_gui.widgets.layouts import column, discard, holder, row, scrolling
from phasewright_gui.widgets.text import label

_MOST_ROWS, _ROWS_A_STEP = 200, 5
_HINT = "A parameter is a named number with a slider. The button in any number's field makes one."
_UNUSED = "No model depends on this."
_VARIED = "This study sets its own values."
_SCHEDULED = "Over time, its schedule holds."
_UNIT_TIP = (
    "The unit of every time and rate in the project. A fit is converted to it when it is put into a model. "
    "Changing it relabels the numbers, and does not convert them."
)


class ParametersPane(QWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self.rows: dict[str, ParameterRow] = {}
        self._whole = True
        self._steps = Steps(self, lambda: None if self._whole else partial(self._refresh, _ROWS_A_STEP))
        self.add_button = tool_button("plus", "Add a parameter", self.add_parameter)
        units = {"not set": ""} | {unit: unit for unit in SECONDS_IN}
        self.unit_box = choice_box("Unit of time", units, self._set_unit, _UNIT_TIP)
        self._hint = label(_HINT, "muted", wrap=True)
        self._list = column(spacing=6)
        area = scrolling(holder(column(self._list, self._hint, None)))
        area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        heading = row(label("Parameters", "heading"), None, self.add_button)
        footer = row(label("Unit of time", "muted", tip=_UNIT_TIP), None, self.unit_box)
        self.setLayout(column(heading, (area, 1), footer, margin=8, spacing=4))
        workspace.changed.connect(lambda: self._refresh())
        workspace.document.replaced.connect(lambda: self._rebuild([]))

    def add_parameter(self) -> None:
        name = fresh_name("x", self._workspace.project.parameters)
        self._workspace.put("Add a parameter", "parameters", name, 1.0)
        self._steps.finish()
        if name in self.rows:
            self.rows[name].name_edit.setFocus()
            self.rows[name].name_edit.selectAll()

    def _refresh(self, most: int = 0) -> None:
        """`most` is the number of rows that may be made now."""
        project = self._workspace.project
        names = list(project.parameters)[:_MOST_ROWS]
        if names != list(self.rows):
            missing = [name for name in names if name not in self.rows]
            # Just one is the user's own addition. More come with a project, whose page must not wait.
            later = set(missing[most:] if len(missing) > 1 else ())
            self._rebuild([name for name in names if name not in later])
            self._whole = not later
            self._steps.resume()
        else:
            self._whole = True
        read, varied = usage_of(project).words, self._varied()
        for name, parameter in self.rows.items():
            idle = _VARIED if name in varied else _SCHEDULED * (name in project.schedules)
            parameter.refresh(idle if name in read else _UNUSED)
        hidden = len(project.parameters) - len(names)
        self._hint.setText(f"And {hidden:,} more, which the file holds." if hidden else _HINT)
        self._hint.setVisible(bool(hidden) or not names)
        self.unit_box.setCurrentIndex(self.unit_box.findData(project.time_unit))

    def _varied(self) -> set[str]:
        """By the open study, if no end of a range can follow their values."""
        item, project = self._workspace.item, self._workspace.project
        study = getattr(project, item.section).get(item.name) if item else None
        ranges = [*filter(None, (study.x, study.y))] if isinstance(study, Sweep) else []
        ranges += study.variables if isinstance(study, Optimisation) else ()
        follows = any(isinstance(end, str) for own in ranges for end in (own.low, own.high, *own.values))
        return set() if follows else {own.parameter for own in ranges}

    def _rebuild(self, names: list[str]) -> None:
        old = self.rows
        self.rows = {
            name: old.pop(name) if name in old else ParameterRow(self._workspace, name) for name in names
        }
        for gone in old.values():
            discard(gone)
        for parameter in self.rows.values():
            self._list.removeWidget(parameter)
            self._list.addWidget(parameter)

    def _set_unit(self) -> None:
        project = replace(self._workspace.project, time_unit=self.unit_box.currentData())
        self._workspace.edit("Change the unit of time", project)
