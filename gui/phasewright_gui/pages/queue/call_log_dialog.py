"""From a log of calls to a queue."""

from functools import partial
from pathlib import Path

import numpy as np
from msgspec.structs import replace
from PySide6.QtWidgets import QComboBox, QDialog, QLineEdit

from phasewright.errors import InputError
from phasewright.models.schedules.plots import schedule_figure
from phasewright.models.schedules.timeline import Timeline
from phasewright.progress import Progress
from phasewright.project import call_log
from phasewright.project.call_log import FATES, ROLES, CallCentre
from phasewright.scope import Scope
from phasewright.specs.traces import TraceSource
from phasewright.traces.aligned import Cells, read_columns
from phasewright.traces.survey import Question, Survey
from phasewright_gui.base.jobs import Job
from phasewright_gui.editors.idle_note import IdleNote
from phasewright_gui.editors.schedule_dialog import INTERVALS, REPEATS
from phasewright_gui.state.workspace import Workspace
from phasewright_gui.views.plots.view import FigureView
from phasewright_gui.widgets.buttons import dialog_buttons, push_button
from phasewright_gui.widgets.fields import combo_box
from phasewright_gui.widgets.inputs import choice_box, form_of
from phasewright_gui.widgets.job_bar import JobBar
from phasewright_gui.widgets.layouts import column, form_layout, holder, row, scrolling, size_within_screen
from phasewright_gui.widgets.saving import ask_open_path
from phasewright_gui.widgets.table import DataTable
from phasewright_gui.widgets.text import Notice, described, label, sentence
from phasewright_resources import EXAMPLES

_TITLES = {"arrival": "Arrival time", "wait": "Wait", "talk": "Talk time", "outcome": "Outcome"}
_UNITS = {"choose…": "", "seconds": "s", "minutes": "min", "milliseconds": "ms", "hours": "h", "days": "day"}
_WHERE = "Keep only some rows, as in queue=sales. Separate several conditions by semicolons."


def new_call_centre(workspace: Workspace) -> None:
    CallLogDialog(workspace).open()


class CallLogDialog(QDialog):
    """Each choice reads or fits again in the background, and Create takes what is on show."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace.window)
        self._workspace, self._source = workspace, TraceSource()
        self._read: tuple[dict[str, Cells], tuple[str, ...]] | None = None
        self._question: Question | None = None
        self.centre: CallCentre | None = None
        self.setWindowTitle("Queue from a call log")
        self.file = label("A table with a row for each call.", "muted")
        self.open_button = push_button("Open a log…", self._choose_file, icon="folder-open-outline")
        self.example_button = push_button(
            "Try a synthetic log", partial(self._load, EXAMPLES / "synthetic-calls.csv.gz")
        )
        self.preview = DataTable("First rows of the log")
        self.columns = {role: combo_box(title) for role, title in _TITLES.items()}
        for box in self.columns.values():
            box.activated.connect(self._read_calls)
        self.where = described(QLineEdit(), "Only rows where", _WHERE)
        self.where.setPlaceholderText("all rows")
        self.where.editingFinished.connect(self._filter)
        self.unit = choice_box("Unit", _UNITS, self._fit, "The unit of the columns that state none.")
        self.interval, self.repeat = (
            choice_box("Interval", INTERVALS, self._fit),
            choice_box("Repeat", REPEATS, self._fit),
        )
        self.interval.setCurrentText("30 minutes")
        self.fates: dict[str, QComboBox] = {}
        self._form = form_of(
            *((title, self.columns[role]) for role, title in _TITLES.items()),
            ("Only rows where", self.where),
            ("Times are in", self.unit),
            ("Rate by the", row(self.interval, self.repeat)),
        )
        self._form.setRowVisible(self.unit, False)
        self._fate_form = form_layout()
        self.answer = choice_box("Answer", (), self._answer)
        self.plot = FigureView(empty="The rate of calls shows here.")
        self.summary, self.notice = label(wrap=True), Notice(self.answer)
        self.answer.hide()
        self._job = Job("Reading the calls", self, done=lambda step: step(), failed=self._refuse)
        buttons, self.create_button = dialog_buttons(self, "Create", self._create)
        self.create_button.setEnabled(False)
        for button in (self.open_button, self.example_button):
            button.setAutoDefault(False)
        self.no_log = IdleNote(settings := holder(column(self._form, self._fate_form, spacing=10)))
        side = scrolling(holder(column(self.no_log, settings, None)))
        self.no_log.disable("Open a log first.")
        side.setFixedWidth(370)
        body = row(side, (column((self.preview, 2), (self.plot, 3)), 1), spacing=12)
        top = row(self.open_button, self.example_button, (self.file, 1))
        self.setLayout(
            column(
                top,
                (body, 1),
                self.summary,
                self.notice,
                row((JobBar(self._job), 1), None, buttons),
                margin=12,
            )
        )
        size_within_screen(self, 940, 580)

    def _choose_file(self) -> None:
        if path := ask_open_path(self, "Open a call log", "All files (*)"):
            self._load(path)

    def _load(self, path: Path) -> None:
        self._source = TraceSource(path=str(path))
        self.file.setText(path.name)
        self.no_log.disable("")
        self.where.clear()
        self._survey()

    def _begin(self) -> None:
        self._job.drop()
        self.centre = self._question = None
        self.create_button.setEnabled(False)
        self.plot.show_figure(None)
        self.summary.clear()
        self.answer.hide()
        self.notice.clear()

    def _survey(self) -> None:
        source = self._source

        def work(progress: Progress) -> object:
            read_columns(source, {}, survey := Survey(strict=False), progress)
            return partial(self._show_survey, survey)

        self._begin()
        self._read = None
        self._job.start(work)

    def _show_survey(self, survey: Survey) -> None:
        names = survey.choices.get("column", {})
        header = list(names.values())
        self.preview.set_rows(
            header, [[*cells, *[""] * len(header)][: len(header)] for _, cells in survey.rows]
        )
        guesses = call_log.guessed_columns(header)
        for role, box in self.columns.items():
            wanted = box.currentText() if box.currentText() in header else guesses.get(role, "")
            box.clear()
            box.addItem("choose…", "")
            for number, name in names.items():
                box.addItem(name, number)
            box.setCurrentIndex(max(box.findText(wanted), 0))
        self._read_calls()

    def _filter(self) -> None:
        where = tuple(filter(None, map(str.strip, self.where.text().split(";"))))
        if self._source.path and where != (self._source.options.where or ()):
            self._source = replace(self._source, options=replace(self._source.options, where=where or None))
            self._survey()

    def _read_calls(self, *_: object) -> None:
        source, columns = self._source, {role: box.currentData() for role, box in self.columns.items()}
        self._begin()
        self._read = None
        if missing := [_TITLES[role].lower() for role, name in columns.items() if not name]:
            self.notice.say(f"Choose the column of the {', the '.join(missing)}.")
            return

        def work(progress: Progress) -> object:
            read = call_log.read_calls(source, columns, progress)
            return partial(self._show_calls, read, call_log.outcome_counts(read[0]["outcome"]))

        self._job.start(work)

    def _show_calls(self, read: tuple[dict[str, Cells], tuple[str, ...]], counts: dict[str, int]) -> None:
        self._read, chosen = read, {word: box.currentData() for word, box in self.fates.items()}
        self._form.setRowVisible(
            self.unit, not all(read[0][role].unit for role in ROLES if role != "outcome")
        )
        while self._fate_form.rowCount():
            self._fate_form.removeRow(0)
        self._fate_form.addRow(label("What each outcome means", "heading"))
        self.fates = {}
        for word, count in counts.items():
            box = self.fates[word] = choice_box(
                f"Meaning of {word}", {"choose…": ""} | {own: own for own in FATES}, self._fit
            )
            box.setCurrentIndex(box.findData(chosen.get(word) or call_log.guessed_fate(word) or ""))
            self._fate_form.addRow(label(f"{word[:24] or '(empty)'} ({count:,})"), box)
        self._fit()

    def _fit(self, *_: object) -> None:
        if self._read is None:
            return
        self._begin()
        fates = {word: box.currentData() for word, box in self.fates.items()}
        unit, minutes, repeat = (box.currentData() for box in (self.unit, self.interval, self.repeat))
        work = partial(
            call_log.call_centre, *self._read, fates, unit, minutes, repeat, self._workspace.project
        )
        self._job.start(lambda progress: partial(self._show_centre, work(progress)))

    def _show_centre(self, centre: CallCentre) -> None:
        self.centre, project = centre, centre.project
        timeline = Timeline.of(project.models[centre.model], Scope(project))
        schedule = project.schedules[timeline.names[0]]
        edges, rates = np.array([*schedule.times, schedule.period]), np.array(schedule.values)
        self.plot.show_figure(
            schedule_figure(f"calls per {project.time_unit}", edges, rates, project.time_unit)
        )
        self.summary.setText(sentence(centre.summary))
        self.notice.say("\n".join(centre.warnings), "warning")
        self.create_button.setEnabled(True)

    def _refuse(self, error: InputError) -> None:
        if isinstance(error, Question):
            self._question = error
            self.answer.clear()
            self.answer.addItem("choose…", None)
            for value, meaning in error.answers.items():
                self.answer.addItem(meaning or value, value)
            self.answer.show()
            self.notice.say(error.asked, "warning")
        else:
            asks = error.place in (("outcomes",), ("unit",))
            self.notice.say(
                error.cause if asks else str(InputError(error.cause, error.place)),
                "info" if asks else "error",
            )

    def _answer(self, *_: object) -> None:
        if self._question and self.answer.currentData() is not None:
            changes = self._question.changes(self.answer.currentData(), self._source.options)
            self._source = replace(self._source, options=replace(self._source.options, **changes))
            self._survey()

    def _create(self) -> None:
        if centre := self.centre:
            self._workspace.edit("Add a queue from a call log", centre.project)
            self._workspace.open("models", centre.model)
            self._workspace.show_page("Staffing")
            self.accept()
