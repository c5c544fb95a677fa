"""A parameter's schedule: a table beside its step plot."""

from contextlib import suppress
from functools import partial

import numpy as np
from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtGui import QGuiApplication, QKeyEvent, QKeySequence
from PySide6.QtWidgets import QDialog, QHeaderView, QLineEdit, QTableWidget, QTableWidgetItem

from phasewright.errors import InputError, located
from phasewright.models.schedules.plots import schedule_figure
from phasewright.models.schedules.rates import rate_schedule
from phasewright.models.schedules.text import DAY, WEEK, parsed_time, parsed_value, pasted_rows, time_text
from phasewright.models.schedules.timeline import MOST_ROWS, Timeline, check_schedule
from phasewright.project.edits import with_item, without_item
from phasewright.scope import Scope
from phasewright.specs.project import Project
from phasewright.specs.schedules import Schedule
from phasewright.text import number_text
from phasewright.units import SECONDS_IN
from phasewright_gui.base.jobs import Job
from phasewright_gui.editors.trace_box import TraceBox, ordered_gaps
from phasewright_gui.state.workspace import Workspace
from phasewright_gui.views.plots.view import FigureView
from phasewright_gui.widgets.buttons import dialog_buttons, push_button, tool_button
from phasewright_gui.widgets.expression_field import field_text
from phasewright_gui.widgets.inputs import choice_box
from phasewright_gui.widgets.layouts import column, holder, row, size_within_screen, splitter
from phasewright_gui.widgets.text import Notice, described, label

INTERVALS = {"15 minutes": 15, "30 minutes": 30, "hour": 60, "5 minutes": 5, "minute": 1}
REPEATS = {"of the day": "day", "of the week": "week"}
_HINT = (
    "Each value holds from its time on: a number, 08:30 or Tue 08:30. The steady state keeps the plain value."
)
_PER_ROW = "Divide each value by the length of its row, to turn counts in an interval into rates."


class ScheduleDialog(QDialog):
    def __init__(self, workspace: Workspace, name: str) -> None:
        super().__init__(workspace.window)
        self._workspace, self._name, self._unit = workspace, name, workspace.project.time_unit
        self._notes: tuple[str, ...] = ()
        self.setWindowTitle(f"Schedule of {name}")
        self.table = described(QTableWidget(0, 2), "Rows of the schedule")
        self.table.setHorizontalHeaderLabels(["From" + (self._unit and f" ({self._unit})"), "Value"])
        self.table.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.table.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 7)
        self.table.cellChanged.connect(lambda *_: self._update())
        self.period = described(QLineEdit(), "Period", "The schedule starts again after this time.")
        self.period.setPlaceholderText("never")
        self.period.textEdited.connect(lambda _: self._update())
        cycles = [
            push_button(text, partial(self._set_period, seconds / SECONDS_IN[self._unit]))
            for text, seconds in (("Day", DAY), ("Week", WEEK))
            if self._unit
        ]
        self.plot, self.notice = FigureView(), Notice()
        tools = row(
            tool_button("plus", "Add a row", self._add_row),
            tool_button("minus", "Remove the selected rows", self._remove_rows),
            tool_button("content-paste", "Paste", self._paste, text=True),
            described(
                tool_button("division", "Counts to rates", self._to_rates, text=True),
                "Counts to rates",
                _PER_ROW,
            ),
            None,
            spacing=2,
        )
        left = holder(column(tools, (self.table, 1), row(label("Repeats every"), (self.period, 1), *cycles)))

        self.trace_box = TraceBox(workspace)
        self.trace_box.setPlaceholderText("no trace is loaded")
        self.interval, self.repeat = (
            choice_box("Interval", INTERVALS),
            choice_box("Repeat", {**REPEATS, "of the trace": None}),
        )
        self.interval.setCurrentText("hour")
        self.take_button = push_button(
            "Take", self._take, tip="Fill the table with the trace's own rate of arrivals."
        )
        parts = (
            label("Rate of"),
            (self.trace_box, 1),
            label("by the"),
            self.interval,
            self.repeat,
            self.take_button,
        )
        from_trace = holder(row(*parts))
        from_trace.setEnabled(self.trace_box.follow("") is not None)
        self._job, self._awaited = (
            Job("Counting arrivals", self, done=self._taken, failed=self._refuse),
            False,
        )
        workspace.traces.changed.connect(self._retake)

        buttons, self.apply_button = dialog_buttons(self, "Apply", self._apply)
        self.remove_button = push_button("Remove the schedule", self._remove)
        self.remove_button.setVisible(name in workspace.project.schedules)
        for button in (*cycles, self.take_button, self.remove_button):
            button.setAutoDefault(False)
        middle = splitter((left, 2), (self.plot, 3))
        middle.setHandleWidth(10)
        footer = row(self.remove_button, None, buttons)
        self.setLayout(
            column(label(_HINT, "muted", wrap=True), (middle, 1), from_trace, self.notice, footer, margin=12)
        )
        size_within_screen(self, 860, 520)
        plain = workspace.project.parameters[name]
        self._show(workspace.project.schedules.get(name) or Schedule(times=(0.0,), values=(plain,)))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.matches(QKeySequence.StandardKey.Paste):
            self._paste()
        elif event.key() == Qt.Key.Key_Delete:
            self._remove_rows()
        elif event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter) and self.table.isAncestorOf(
            self.focusWidget() or self
        ):
            self.table.setCurrentCell(
                min(self.table.currentRow() + 1, self.table.rowCount() - 1), self.table.currentColumn()
            )
        else:
            super().keyPressEvent(event)

    def _show(self, schedule: Schedule, notes: tuple[str, ...] = ()) -> None:
        self._notes = notes
        with QSignalBlocker(self.table):
            self.table.setRowCount(len(schedule.times))
            for place, (time, value) in enumerate(zip(schedule.times, schedule.values, strict=False)):
                self.table.setItem(place, 0, QTableWidgetItem(time_text(time, self._unit, schedule.period)))
                self.table.setItem(place, 1, QTableWidgetItem(field_text(value)))
        self.period.setText(field_text(schedule.period))
        self._update()

    def _text(self, place: int, part: int) -> str:
        return item.text() if (item := self.table.item(place, part)) else ""

    def _typed(self) -> Schedule:
        times, values = [], []
        for place in range(self.table.rowCount()):
            with located(f"row {place + 1}"):
                times.append(parsed_time(self._text(place, 0), self._unit))
                values.append(parsed_value(self._text(place, 1)))
        with located("period"):
            period = parsed_time(self.period.text(), self._unit) if self.period.text().strip() else None
        return Schedule(times=tuple(times), values=tuple(values), period=period)

    def _update(self) -> Project | None:
        """Show the schedule as it stands, and return the project with it."""
        try:
            project = with_item(self._workspace.project, "schedules", self._name, self._typed())
            timeline = Timeline([self._name], Scope(project))
            pieces = list(timeline.pieces(0.0, timeline.span or 1.0))
        except InputError as error:
            self._refuse(error)
            self.plot.show_figure(None)
            self.apply_button.setEnabled(False)
            return None
        edges, values = np.array([0.0, *(p.end for p in pieces)]), np.array([p.setting[0] for p in pieces])
        self.plot.show_figure(schedule_figure(self._name, edges, values, self._unit))
        self.notice.say("\n".join(self._notes), "warning")
        self.apply_button.setEnabled(True)
        return project

    def _refuse(self, error: InputError) -> None:
        place = error.place[2:] if error.place[:1] == ("schedules",) else error.place
        where = (
            f"row {place[1] + 1}" if place[1:] and isinstance(place[1], int) else " ".join(map(str, place))
        )
        self.notice.say(f"{where}: {error.cause}" if where else error.cause, "error")

    def _set_period(self, period: float) -> None:
        self.period.setText(field_text(period))
        with suppress(InputError):
            self._show(self._typed())

    def _add_row(self) -> None:
        """After the current row: halfway to the next, or as far on as the row before it."""
        try:
            schedule = self._typed()
        except InputError as error:
            return self._refuse(error)
        times, values = list(schedule.times), list(schedule.values)
        at = self.table.currentRow() if self.table.currentRow() >= 0 else len(times) - 1
        step = times[at] - times[at - 1] if at else 3600 / SECONDS_IN.get(self._unit, 3600)
        following = [*times, schedule.period or np.inf][at + 1]
        times.insert(
            at + 1, times[at] + step if times[at] + step < following else (times[at] + following) / 2
        )
        values.insert(at + 1, values[at])
        self._show(Schedule(times=tuple(times), values=tuple(values), period=schedule.period))
        self.table.setCurrentCell(at + 1, 1)
        self.table.setFocus()
        return None

    def _remove_rows(self) -> None:
        for place in sorted({index.row() for index in self.table.selectedIndexes()}, reverse=True):
            if self.table.rowCount() > 1:
                self.table.removeRow(place)
        self._update()

    def _paste(self) -> None:
        try:
            times, values, period = pasted_rows(QGuiApplication.clipboard().text(), self._unit)
            if len(values) > MOST_ROWS:
                raise InputError(
                    f"a schedule has at most {MOST_ROWS:,} rows, but {len(values):,} were pasted"
                )
            if times is None:
                if len(values) != (rows := self.table.rowCount()):
                    raise InputError(
                        f"{len(values):,} values do not fit these {rows:,} rows: paste their times with them"
                    )
                times = [parsed_time(self._text(place, 0), self._unit) for place in range(rows)]
            if period is None and self.period.text().strip():
                period = parsed_time(self.period.text(), self._unit)
        except InputError as error:
            return self._refuse(error)
        notes: tuple[str, ...] = ()
        if period and times[0] > 0:
            last = f"Until {time_text(times[0], self._unit, period)} the last row still holds."
            notes = (f"{last} Add a row at the closing time if it should not.",)
        return self._show(Schedule(times=tuple(times), values=tuple(values), period=period), notes)

    def _to_rates(self) -> None:
        try:
            check_schedule(schedule := self._typed())
        except InputError as error:
            return self._refuse(error)
        if len(spans := np.diff(schedule.times).tolist()) == 0:
            return self._refuse(InputError("one row has no length to divide by"))
        # A forecast's last row is as long as the one before, also if the day goes on.
        spans.append(min(spans[-1], (schedule.period or np.inf) - schedule.times[-1]))
        values = (
            f"({value}) / {number_text(span, 12)}" if isinstance(value, str) else float(f"{value / span:.8g}")
            for value, span in zip(schedule.values, spans, strict=True)
        )
        return self._show(
            Schedule(times=schedule.times, values=tuple(values), period=schedule.period), self._notes
        )

    def _take(self) -> None:
        trace, problem = ordered_gaps(self._workspace, self.trace_box.currentData())
        self._awaited = trace is None and not problem
        if trace is None:
            self.notice.say(problem or "Reading the trace…", "error" if problem else "info")
        else:
            work = partial(
                rate_schedule,
                trace,
                60.0 * self.interval.currentData(),
                self.repeat.currentData(),
                self._unit,
            )
            self._job.start(lambda _: work())

    def _retake(self) -> None:
        if self._awaited:
            self._take()

    def _taken(self, found: tuple[Schedule, tuple[str, ...]]) -> None:
        self._show(*found)

    def _apply(self) -> None:
        if project := self._update():
            self._workspace.edit(f"Change the schedule of {self._name}", project)
            self.accept()

    def _remove(self) -> None:
        project = without_item(self._workspace.project, "schedules", self._name)
        self._workspace.edit(f"Remove the schedule of {self._name}", project)
        self.accept()


def edit_schedule(workspace: Workspace, name: str) -> None:
    ScheduleDialog(workspace, name).open()
