"""The measures and the live plots of the open model."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QFrame, QSizePolicy

from phasewright.errors import InputError
from phasewright.models.diagram.reliability import is_reliability
from phasewright.models.measure_table import MeasureTable
from phasewright.models.result import Result, sample_text
from phasewright.pictures.figure import Figure, Style
from phasewright.progress import Progress
from phasewright.solving import model_kind
from phasewright.tables import Cell
from phasewright.text import counted, number_text
from phasewright_gui.base import glossary
from phasewright_gui.base.jobs import Job
from phasewright_gui.editors.uncertainty_box import UncertaintyBox
from phasewright_gui.panels.results.steady import Steady
from phasewright_gui.state.live import CANCELLED, LiveSolution, ModelCheck
from phasewright_gui.state.page import Page
from phasewright_gui.views.plots.view import FigureView
from phasewright_gui.widgets.fields import tick_box
from phasewright_gui.widgets.inputs import choice_box, set_entries
from phasewright_gui.widgets.layouts import column, holder, row, scrolling
from phasewright_gui.widgets.table import DataTable, beside_plot
from phasewright_gui.widgets.text import Notice, label, sentence, tooltip

_OVERLAY_STYLES: dict[str, Style] = {"bars": "line+points", "steps": "steps"}
_NOT_SOLVED = "Plots appear here once the model is solved."
_NO_PLOT = "These measures need no probabilities of the states, so there is nothing to plot."
_NOT_DOWN = "Click the tag of a state to mark it down, and draw an arrow into it. The measures then appear."
_HEADER_TIPS = {
    "Value": "Only the digits that are known. Point at a value, or copy it, for all of them.",
    "Error": "How far the approximation may be off.",
    "95% interval": "What the finite samples behind the fits leave open.",
}


class ResultsPanel(Page):
    def build(self) -> None:
        live = self.workspace.live
        self.table = DataTable("Measures", digits=8, header_tips=_HEADER_TIPS)
        self.plot = FigureView(empty=_NOT_SOLVED)
        self.notice = Notice()
        self.method = label(tone="muted", wrap=True)
        tip = "Also solve with every law replaced by an exponential of its mean."
        self.compare_box = tick_box("Compare with exponential", tip, live.set_compare_exponential)
        self.uncertainty_box = UncertaintyBox(live, self._show_solution_if_shown)
        self.resampling = Job("Resampling", self, done=self._show_intervals, failed=self._refuse_intervals)
        self.resampling.cancelled.connect(lambda: live.set_uncertainty(False))
        self._resampled_for: LiveSolution | None = None
        self._with_intervals: Result | None = None
        self.method_box = choice_box("Method", model_kind(self.spec).METHODS, tip="How to solve the model")
        self.method_box.textActivated.connect(
            lambda method: self.workspace.change_settings("Change the method", self.item.name, method=method)
        )
        self._notes = scrolling(holder(column(self.notice)))
        self._notes.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Fixed)
        self.view_box = choice_box("Measure shown", (), lambda _: self._show_solution_if_shown())
        self.view_box.hide()
        numbers = QFrame()
        numbers.setProperty("paper", True)
        self._method_choice = holder(column(label("Method", "muted"), self.method_box, None, spacing=1))
        switches = row(self.uncertainty_box, self.compare_box, None)
        footer = column(row((Steady(self.method), 1), self._method_choice), switches, spacing=1)
        footer.setContentsMargins(6, 2, 6, 2)
        numbers.setLayout(column(self._notes, self.view_box, (self.table, 1), footer, spacing=0))
        panes = beside_plot(self.table, (numbers, 9 if self.method_box.count() > 1 else 5), (self.plot, 5))
        self.setLayout(column(panes))
        self._notes.hide()
        panes.splitterMoved.connect(self._fit_notes)

    def refresh(self) -> None:
        self.compare_box.setChecked(self.workspace.live.compare_exponential)
        # A file may name a method that is not on offer, and the box is then the way back.
        self.method_box.setCurrentIndex(self.method_box.findText(self.workspace.live.method))
        self._method_choice.setVisible(self.method_box.count() > 1 or self.method_box.currentIndex() < 0)

    def show_check(self, check: ModelCheck) -> None:
        if (solution := self.workspace.live.solution) and not solution.result:
            self.show_solution(solution)

    def show_solution(self, solution: LiveSolution) -> None:
        self._resample(solution)
        self.plot.empty_label.setText(_NO_PLOT if solution.result else _NOT_SOLVED)
        if solution.error:
            self._show_nothing("")
            self._show_error(solution.error)
        elif (result := self._with_intervals or solution.result) is None:
            states = self.workspace.live.check.states
            self._show_nothing(f"Solving {counted(states, 'state')}…" if states else "Solving…")
            self.notice.clear()
        else:
            self._show_measures(result, solution.baseline)
            self.plot.show_figures([_overlaid(own, solution.baseline_figures) for own in solution.figures])
            self.method.setText(f"{method_text(result)} {self._data_text(result)}".rstrip())
            self.method.setToolTip(tooltip(glossary.EXPANDED))
            self.notice.say("\n".join(result.notes), "warning")
            if is_reliability(self.spec) and not result.measures:
                self.notice.say(_NOT_DOWN)
        self._fit_notes()

    def _resample(self, solution: LiveSolution) -> None:
        live = self.workspace.live
        wanted = solution if live.uncertainty and solution.result else None
        if wanted is not self._resampled_for:
            self._resampled_for, self._with_intervals = wanted, None
            self.resampling.drop()
            if wanted:
                self.resampling.start(partial(_with_intervals, wanted, live.method))

    def _show_intervals(self, result: Result) -> None:
        self._with_intervals = result
        self._show_solution_if_shown()

    def _refuse_intervals(self, error: InputError) -> None:
        if result := self._resampled_for and self._resampled_for.result:
            self._show_intervals(replace(result, warnings=(*result.warnings, f"No intervals: {error}")))

    def _data_text(self, result: Result) -> str:
        if self.resampling.running:
            return "Resampling the data…"
        return sentence(result.data_account or sample_text(result.sample_size))

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit_notes()

    def _show_nothing(self, text: str) -> None:
        self.table.set_rows([], [])
        self.plot.show_figures([])
        self.method.setText(text)

    def _show_error(self, error: InputError) -> None:
        workspace = self.workspace
        if not getattr(self.spec, "states", True) or not getattr(self.spec, "stations", True):
            self.notice.say("Draw the model above, and its measures appear here.")
        elif not getattr(self.spec, "variables", True):
            self.notice.say("Add a variable and a rule above, and the measures appear here.")
        elif error.place:
            action = "Show", lambda: workspace.reveal(error.place)
            if fix := next((p.fix for p in workspace.live.problems if p.message == error.cause), None):
                action = fix.label, partial(self.apply_fix, fix)
            self.notice.say(self.error_text(error), "error", action)
        else:
            level = "info" if error is CANCELLED else "error"
            self.notice.say(error.cause, level, ("Solve again", workspace.live.solve_again))

    def _fit_notes(self) -> None:
        """Long warnings scroll, so that the measures stay in sight."""
        self._notes.setVisible(bool(self.notice.text()))
        room = self.height() // 3 if self.table.rows else self.height() * 2 // 3
        self._notes.setFixedHeight(max(min(self.notice.heightForWidth(self.table.width()), room), 34))

    def _show_measures(self, result: Result, baseline: Result | None) -> None:
        tables: list[MeasureTable] = getattr(model_kind(self.spec), "measure_tables", lambda _: [])(self.spec)
        set_entries(
            self.view_box, [*(own.title for own in tables), "All measures, as a list"] if tables else []
        )
        self.view_box.setVisible(bool(tables))
        if 0 <= self.view_box.currentIndex() < len(tables):
            self._show_table(tables[self.view_box.currentIndex()], result, baseline)
            return
        columns: dict[str, Callable[[str], Cell]] = {"Measure": str, "Value": result.rounded}
        if result.data_intervals:
            columns["95% interval"] = result.interval_text
        if result.approximation_errors:
            columns["Error"] = result.error_text
        if baseline:
            columns["Exponential"] = lambda name: (
                baseline.rounded(name) if name in baseline.measures else None
            )
        columns["Unit" if result.units else ""] = lambda name: result.units.get(name, "")
        rows = [[cell(name) for cell in columns.values()] for name in result.measures]
        formulas = getattr(self.spec, "measures", {})
        tips = {
            (index, 0): formulas.get(name) or _meaning(name) for index, name in enumerate(result.measures)
        }
        self.table.set_rows(list(columns), rows, tips)

    def _show_table(self, table: MeasureTable, result: Result, baseline: Result | None) -> None:
        """What the list has in further columns stands in further rows."""
        lines: dict[str, Callable[[str], Cell]] = {"": result.rounded}
        if result.data_intervals:
            lines["  95% interval"] = result.interval_text
        if (result.approximation_errors or result.intervals) and not result.error_unknown:
            lines["  error"] = result.error_text
        if baseline:
            lines["  exponential"] = lambda name: (
                baseline.rounded(name) if name in baseline.measures else None
            )
        rows: list[list[Cell]] = [
            [line or title, *(cell(name) if name in result.measures else None for name in names)]
            for title, names in table.rows.items()
            for line, cell in lines.items()
        ]
        unit = next(
            (result.units[name] for names in table.rows.values() for name in names if name in result.units),
            "",
        )
        self.table.set_rows([*table.headers, "Unit" if unit else ""], [[*own, unit] for own in rows])


def _with_intervals(solution: LiveSolution, method: str, progress: Progress) -> Result:
    from phasewright.studies.points import Point, Solving
    from phasewright.studies.uncertainty import with_data_intervals

    assert solution.result is not None
    solving = Solving.checked(solution.project, [solution.model], method, None)
    return with_data_intervals(solution.result, solving, Point(solution.model, {}), progress)


def _meaning(measure: str) -> str:
    return glossary.MEASURES.get(measure.rpartition(".")[2].rstrip("0123456789").rstrip("_"), measure)


def method_text(result: Result) -> str:
    """The method, the size and the error figure, in one line."""
    size = "" if result.states is None else f", {counted(result.states, 'state')}"
    method = f"approximate: {result.method}" if result.approximate else result.method
    return sentence(f"{method}{size}; {result.error_meaning} {number_text(result.error, 2)}")


def _overlaid(figure: Figure, baseline: list[Figure]) -> Figure:
    twin = next((other for other in baseline if other.title == figure.title), None)
    if twin is None or figure.heat:
        return figure
    own = [replace(series, label=series.label or "as modelled") for series in figure.series]
    overlay = [
        replace(
            series,
            label=f"{series.label}, exponential" if series.label else "exponential",
            style=_OVERLAY_STYLES.get(series.style, "dashed"),
            colour=1 if len(twin.series) == 1 else position if series.colour is None else series.colour,
            filled=False,
            y=series.tops,
            base=None,
        )
        for position, series in enumerate(twin.series)
    ]
    return replace(figure, series=(*own, *overlay))
