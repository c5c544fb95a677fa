"""The import dialog: what the file holds, what was guessed, and a way to change each guess."""

from functools import cached_property, partial
from pathlib import Path
from typing import Any

from msgspec.structs import replace
from PySide6.QtCore import QModelIndex, Qt, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QAbstractItemView, QDialog, QLineEdit, QWidget

from phasewright.errors import InputError
from phasewright.specs.traces import TraceSource
from phasewright.text import shortened
from phasewright.traces.options import COLUMNS, OPTIONS, PACKET_FILTERS, in_window_words
from phasewright.traces.survey import Flow, Question, Survey
from phasewright.units import conversion
from phasewright_gui.base import glossary
from phasewright_gui.base.jobs import Job
from phasewright_gui.base.steps import Steps
from phasewright_gui.pages.traces.candidates import Candidates
from phasewright_gui.pages.traces.options_form import OptionsForm
from phasewright_gui.pages.traces.preview import Preview, previewed, summary
from phasewright_gui.views.plots.view import FigureView
from phasewright_gui.widgets.buttons import dialog_buttons
from phasewright_gui.widgets.inputs import tab_widget
from phasewright_gui.widgets.job_bar import JobBar
from phasewright_gui.widgets.layouts import column, holder, row, scrolling, size_within_screen, splitter
from phasewright_gui.widgets.table import DataTable
from phasewright_gui.widgets.text import Notice, described, label, sentence

_VOIDS = {
    "member": ("sheet", "series", "read_as", *COLUMNS),
    "sheet": ("read_as", *COLUMNS),
    "separator": COLUMNS,
    "event": ("node",),
    "censored": ("observed", "status", "censored_values"),
    "observed": ("censored", "status", "censored_values"),
    "status": ("censored", "observed", "censored_values"),
    "series": ("read_as", "bad_rows", *COLUMNS),
    "column": ("bad_rows", "clock"),
    "size_column": ("size_unit",),
    "unit": ("start", "stop", "tick"),
}
"""Changing an option resets those that may no longer make sense."""
_FLOW_OPTIONS = [name for name in PACKET_FILTERS if name != "direction"]
_ROWS, _FLOWS, _SKIPPED = range(3)


class ImportDialog(QDialog):
    imported = Signal(str, object, object)
    """The name, the TraceSource and its data."""

    def __init__(self, parent: QWidget, source: TraceSource, name: str | None, time_unit: str) -> None:
        """With no `name`, the dialog changes a trace that has one."""
        super().__init__(parent)
        self.setWindowTitle(f"Import {shortened(Path(source.path).name) or 'from the clipboard'}")
        self._source, self._time_unit = source, time_unit
        self.preview: Preview | None = None
        self._flows: list[Flow] = []
        self.job = Job("Reading", self, done=self._show)
        self.job.failed.connect(lambda error: self._stop(str(error), "error"))
        self.job.cancelled.connect(lambda: self._stop("Reading was cancelled.", "info"))
        self.finished.connect(self.job.drop)

        self.heading = label("Reading…", "heading", wrap=True)
        self.summary = label(wrap=True, tip=f"SCV: {glossary.SCV}")
        self.question, self.notice = Notice(), Notice()
        self.reading = label(tone="muted", wrap=True)
        self.candidates = Candidates()
        self.candidates.chosen.connect(self._answer)
        self.finished.connect(self.candidates.job.drop)
        self.figure = FigureView(empty="Nothing to show yet")
        self.figure.pin_button.hide()
        self.figure.setMinimumHeight(150)
        self._make_tabs()
        self.tabs.setMinimumHeight(10 * self.fontMetrics().lineSpacing())
        self.name_field = described(QLineEdit(name or "", maxLength=80), "Name")
        naming = holder(row(label("Name"), self.name_field))
        naming.setFixedWidth(300)
        naming.setHidden(name is None)
        buttons, self.import_button = dialog_buttons(
            self, "Apply" if name is None else "Import", self._import
        )

        self._side = side = scrolling(QWidget())
        side.setFixedWidth(max(380, 28 * self.fontMetrics().height()))
        side.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        views = splitter((holder(column(self.figure, self.candidates)), 4), (self.tabs, 3), vertical=True)
        main = column(self.heading, self.reading, self.summary, self.question, self.notice, (views, 1))
        footer = row(naming, (holder(row(JobBar(self.job))), 1), buttons)
        self.setLayout(column((row(side, (main, 1)), 1), footer, margin=10))
        size_within_screen(self, 1080, 680)
        self._read()
        # The form is half of the building, so it has a turn of its own.
        Steps(self, lambda: None if "form" in vars(self) else lambda: self.form).resume()

    @cached_property
    def form(self) -> OptionsForm:
        form = OptionsForm()
        form.chosen.connect(lambda option, value: self.choose(**{option: value}))
        self._side.setWidget(form)
        return form

    def _make_tabs(self) -> None:
        self.rows, self.flows, self.skipped = DataTable("Rows"), DataTable("Flows"), DataTable("Skipped rows")
        self.rows.horizontalHeader().sectionClicked.connect(self._pick_column)
        self.flows.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.flows.clicked.connect(self._pick_flow)
        self.flows.activated.connect(self._pick_flow)
        self.tabs = tab_widget(
            "Previews", {"First rows": self.rows, "Busiest flows": self.flows, "": self.skipped}
        )
        for tab in (_FLOWS, _SKIPPED):
            self.tabs.setTabVisible(tab, False)
        self.tabs.setTabToolTip(_FLOWS, "Click a flow to keep only its packets")

    def input_files(self) -> list[Path]:
        """What an export from the preview must not replace."""
        return [Path(self._source.path)] if self._source.path else []

    def choose(self, **chosen: Any) -> None:
        """Set some options, and read the file again."""
        options = self._source.options
        changes: dict[str, Any] = {
            void: None
            for name in chosen
            if chosen[name] != getattr(options, name)
            for void in _VOIDS.get(name, ())
        }
        if "to_unit" in chosen and self.preview and self.preview.data:
            # Times are given in the final unit, and should go on meaning the same.
            target = chosen["to_unit"] or self.preview.survey.used.get("unit", "")
            factor = conversion(self.preview.data.unit, target) if target else None
            for name in ("start", "stop", "tick"):
                value = getattr(options, name)
                changes[name] = value and factor and value * factor
        options = replace(options, **(changes | chosen))
        if "direction" not in chosen and all(getattr(options, name) is None for name in _FLOW_OPTIONS[1:]):
            options = replace(options, direction=None)
        self._source = replace(self._source, options=options)
        self._read()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        """Enter in a field applies the field, and does not import as well."""
        typing = isinstance(focus := self.focusWidget(), QLineEdit) and self.form.isAncestorOf(focus)
        if not (typing and event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter)):
            super().keyPressEvent(event)

    def _read(self) -> None:
        self.import_button.setEnabled(False)
        self.job.start(partial(previewed, self._source))

    def _stop(self, message: str, level: str) -> None:
        self.heading.setText("Not read")
        self.summary.clear()
        self.reading.clear()
        self.candidates.show_question(None, self._source)
        self.figure.show()
        self.figure.show_figures([])
        self.notice.say(message, level, ("Read again", self._read))

    def _show(self, preview: Preview) -> None:
        first_time, self.preview = self.preview is None, preview
        survey, data, error = preview.survey, preview.data, preview.error
        self.form.show_state(self._source.options, survey, complete=data is not None)
        self.heading.setText(sentence(survey.description()).removesuffix(".") or "Not read")
        self.summary.setText(summary(data) if data else "")
        self.summary.setVisible(data is not None)
        self.reading.setText(in_window_words(" ".join(survey.notes)) if data else "")
        self.reading.setVisible(bool(self.reading.text()))
        self.figure.empty_label.clear()
        self.figure.show_figures(preview.figures)
        self._show_tables(survey)
        self._show_questions(preview)
        warnings = [in_window_words(warning) for warning in data.warnings] if data else []
        if data and not data.unit and self._time_unit:
            warnings.append(
                f"The file states no unit, and the project is in {self._time_unit}: choose the file's unit."
            )
        if mistyped := self.form.mistyped:
            self.notice.say(f"'{mistyped[0]}' must be a number.", "error")
        elif error and not isinstance(error, Question):
            self.notice.say(in_window_words(str(InputError(error.cause, error.place))), "error")
        else:
            self.notice.say("\n".join(warnings), "warning")
        self.import_button.setEnabled(data is not None and not mistyped)
        if first_time and data:
            self.import_button.setFocus()

    def _show_questions(self, preview: Preview) -> None:
        question = preview.question
        self.candidates.show_question(
            question, self._source if question is not preview.error else preview.source
        )
        self.figure.setVisible(question is None)
        lines = [
            f"{asked.asked} Import takes {shortened(next(iter(asked.answers.values())), 90)}, unless you "
            f"pick another {'below or ' if asked is question else ''}under '{OPTIONS[asked.option].title}'."
            for asked in preview.assumed
        ]
        if question and question is preview.error:
            ticks = " Pick an answer, or tick several on the left." * (question.option == "censored_values")
            lines.append(str(InputError(question.asked, question.place)) + ticks)
            if question.option == "bad_rows":
                self.tabs.setCurrentIndex(_SKIPPED)
        self.question.say("\n".join(lines))

    def _answer(self, changes: dict[str, Any]) -> None:
        if self.preview and self.preview.question is self.preview.error:
            # The question followed from what was assumed, which now stands.
            self._source = self.preview.source
        self._source = replace(self._source, options=replace(self._source.options, **changes))
        self._read()

    def _show_tables(self, survey: Survey) -> None:
        width = min(60, max((len(cells) for _, cells in survey.rows), default=0))
        names = [*survey.header, *[""] * width][:width]
        chosen = survey.used.get("column")
        titles = [
            ("▸ " if str(at) == chosen else "") + (name or f"Column {at}") for at, name in enumerate(names, 1)
        ]
        rows = [
            [str(line), *(shortened(cell, 200) for cell in [*cells, *[""] * width][:width])]
            for line, cells in survey.rows
        ]
        self.rows.set_rows([survey.row_word, *titles], rows)
        if survey.flows or not self.flows.rows:
            self._flows = survey.flows
            everything = [[None, "All packets"]] if survey.flows else []
            self.flows.set_rows(
                ["packets", "flow"],
                [*everything, *([f"{flow.packets:,}", str(flow)] for flow in survey.flows)],
            )
        self.skipped.set_rows(
            [survey.row_word, "why"], [(str(line), why) for line, why in sorted(survey.skipped)]
        )
        self.tabs.setTabVisible(_FLOWS, bool(self._flows))
        self.tabs.setTabVisible(_SKIPPED, bool(survey.skipped))
        self.tabs.setTabText(_SKIPPED, f"Skipped ({survey.skipped_count:,})")

    def _pick_column(self, section: int) -> None:
        if self.preview and str(section) in self.preview.survey.choices.get("column", ()):
            self.rows.clearSelection()
            self.choose(column=str(section))

    def _pick_flow(self, index: QModelIndex) -> None:
        flow = self._flows[index.row() - 1] if index.row() else None
        self.choose(**{name: getattr(flow, name, None) for name in _FLOW_OPTIONS}, direction=flow and "from")

    def _import(self) -> None:
        if self.preview and self.preview.data and not self.job.running:
            self.imported.emit(self.name_field.text(), self.preview.source, self.preview.data)
            self.accept()
