"""A sweep: its curves or heat maps, kept up to date, and its settings."""

from dataclasses import dataclass, field
from dataclasses import replace as altered
from functools import partial

from msgspec.structs import replace

from phasewright.errors import InputError
from phasewright.pictures.figure import Figure, Marker
from phasewright.progress import Progress
from phasewright.specs.project import Project
from phasewright.specs.studies import Range, Sweep
from phasewright.studies.plots.sweep import MOST_CURVES, sweep_figures
from phasewright.studies.points import check_quantity
from phasewright.studies.sweep import SweepResult, run_sweep, sweep_table, unused_warnings
from phasewright.tables import Cell
from phasewright.text import number_text
from phasewright_gui.base.jobs import Job
from phasewright_gui.editors.idle_note import IdleNote
from phasewright_gui.editors.uncertainty_box import UncertaintyBox
from phasewright_gui.pages.studies.range_form import RangeForm
from phasewright_gui.pages.studies.study_page import StudyPage
from phasewright_gui.widgets.buttons import tool_button
from phasewright_gui.widgets.expression_field import ExpressionField, field_text
from phasewright_gui.widgets.fields import tick_box
from phasewright_gui.widgets.inputs import tab_widget
from phasewright_gui.widgets.layouts import column, holder, row
from phasewright_gui.widgets.table import DataTable
from phasewright_gui.widgets.text import label, sentence
from phasewright_gui.widgets.tick_list import TickList

_FAMILY_POINTS, _HEAT_POINTS = 4, 20
_CROWDED = f"Over {MOST_CURVES} values are always drawn as a heat map."
_ONE_MEASURE, _HEAT_MAPS = "One measure is in one plot already.", "Each measure has its own heat map."
_SWITCHES = {
    "log_measures": ("Log scale", "Show the measures on a logarithmic scale."),
    "one_plot": ("In one plot", "Draw all the ticked measures together."),
    "heat_map": ("Heat map", "Show two parameters as a heat map, in place of a family of curves."),
}


@dataclass(frozen=True, eq=False)
class _Shown:
    figures: list[Figure] = field(default_factory=list)
    headers: list[str] = field(default_factory=list)
    rows: list[list[Cell]] = field(default_factory=list)
    account: str = ""
    warnings: list[str] = field(default_factory=list)
    interrupted: bool = False


class SweepPage(StudyPage):
    title = "Sweeping"

    def build(self) -> None:
        super().build()
        self.result: SweepResult | None = None
        self._grid: object = None
        self._drawn_for: object = None
        self._shown = _Shown()
        self._stopped = False
        self._drawing = Job("Drawing the sweep", self, done=self._show, failed=self._refuse_measures)
        self.table = DataTable("Sweep", digits=8)
        self.tabs = tab_widget("Views of the sweep", {"Plot": self.plot, "Table": self.table})
        self.save_button = tool_button("table-arrow-down", "Save as CSV…", self.table.save_csv, text=True)
        self.tabs.setCornerWidget(self.save_button)
        self.account = label(tone="muted", wrap=True)
        footer = row(self.account, margin=6)
        self.setLayout(column(self.notice, (self.tabs, 1), footer, spacing=0))
        self._build_inspector()

    def _build_inspector(self) -> None:
        self.first = RangeForm(self, "Parameter", sweeping=True)
        self.first.changed.connect(lambda x, project: self.change("Change the sweep", project, x=x))
        self.second = RangeForm(self, "Second parameter", blank="nothing", sweeping=True)
        self.second.changed.connect(self._set_second)
        self.measure_list, self.model_list = TickList(), TickList()
        self.all_hint = label("all, until you tick some", "muted")
        self.measure_list.changed.connect(lambda names: self.change("Choose measures", measures=names))
        self.model_list.changed.connect(lambda names: self.change("Compare models", compare=names))
        self.expression = ExpressionField(
            "Add an expression",
            self.names,
            check=lambda source: check_quantity(field_text(source), self.project, self.spec.model),
            blank="add an expression",
            tip="Arithmetic over measures and parameters, such as a cost.",
        )
        self.expression.committed.connect(self._add_expression)
        self.switches = {
            name: tick_box(*texts, partial(self._switch, name)) for name, texts in _SWITCHES.items()
        }
        tip = "Also sweep with every law replaced by an exponential of its mean."
        self.compare_box = tick_box("Compare with exponential", tip, self._compare_exponential)
        self.uncertainty_box = UncertaintyBox(self.workspace.live, self._refresh_if_shown)
        self._others = holder(column(label("Also plot the model", "muted"), self.model_list, spacing=1))
        self.no_family, self.no_curves = (IdleNote(self.switches[name]) for name in ("heat_map", "one_plot"))
        self.inspector = holder(
            column(
                row(label("Model", "heading"), (self.model_box, 1)),
                self._others,
                self.compare_box,
                self.uncertainty_box,
                label("Vary", "heading"),
                self.first,
                row(label("And for each", "heading"), None, self.switches["heat_map"]),
                self.second,
                self.no_family,
                row(label("Measures", "heading"), self.all_hint, None),
                self.measure_list,
                self.expression,
                row(self.switches["log_measures"], self.switches["one_plot"], None),
                self.no_curves,
                self.solver_form(),
                None,
                margin=8,
            )
        )

    def refresh(self) -> None:
        super().refresh()
        sweep: Sweep = self.spec
        project, exponential = self.project, self.workspace.live.compare_exponential
        ranges = [own for own in (sweep.x, sweep.y) if own]
        for form, own in ((self.first, sweep.x), (self.second, sweep.y)):
            form.set_value(own, {other.parameter for other in ranges})
        self.measure_list.set_value(self.measures, sweep.measures)
        self.all_hint.setVisible(not sweep.measures)
        others = [name for name in project.models if name != sweep.model]
        self.model_list.set_value(others, [name for name in sweep.compare if name != sweep.model])
        self._others.setVisible(bool(self.model_list.boxes))
        for name, box in self.switches.items():
            box.setChecked(getattr(sweep, name))
        crowded = sweep.y is not None and self.second.count > MOST_CURVES
        self.no_family.disable(_CROWDED * crowded if sweep.y else "A heat map needs a second parameter.")
        single = _ONE_MEASURE * (len(sweep.measures or self.measures) == 1)
        self.no_curves.disable(_HEAT_MAPS if crowded or (sweep.heat_map and sweep.y) else single)
        self.compare_box.setChecked(exponential)
        # Every measure is kept, so choosing others, or another look, solves nothing.
        solved = replace(sweep, measures=(), heat_map=False, one_plot=False, log_measures=False)
        before, self._grid = self._grid, (solved, exponential)
        uncertainty = self.workspace.live.uncertainty
        key = self._grid, uncertainty, self.inputs((sweep.model, *sweep.compare), ranges)
        run = partial(
            run_sweep, project, solved, exponential=exponential, uncertainty=uncertainty, cores=None
        )
        self.follower.want(key, lambda progress: run(progress=progress), at_once=before != self._grid)
        self._draw()
        self._show_figures()

    def refuse(self, error: InputError) -> None:
        self.show_answer(None)
        self.account.clear()
        if self.spec.x is None:
            self.notice.say("Choose a parameter or a number of the model to vary, on the right.")
        else:
            super().refuse(error)

    def _refuse_measures(self, error: InputError) -> None:
        self._show(_Shown())
        super().refuse(error)

    def _set_second(self, chosen: Range | None, project: Project) -> None:
        old = self.spec.y
        if chosen and (old is None or old.parameter != chosen.parameter) and not self.spec.heat_map:
            chosen = replace(chosen, points=min(chosen.points, _FAMILY_POINTS))
        self.change("Change the sweep", project, y=chosen)

    def _switch(self, name: str, on: bool) -> None:
        y = self.spec.y
        # A few values suit a family of curves, and many a heat map.
        if name == "heat_map" and y and not y.values and y.points == (_FAMILY_POINTS if on else _HEAT_POINTS):
            y = replace(y, points=_HEAT_POINTS if on else _FAMILY_POINTS)
        self.change("Change the sweep's plot", None, y=y, **{name: on})

    def _add_expression(self, source: str | float | None) -> None:
        if source is not None:
            self.expression.set_value(None)
            text = field_text(source)
            self.change("Add a measure", measures=tuple(dict.fromkeys((*self.spec.measures, text))))
            self.plot.choose(f"{text} against {self.spec.x.parameter}" if self.spec.x else text)

    def _compare_exponential(self, on: bool) -> None:
        self.workspace.live.set_compare_exponential(on)
        self.refresh()

    def show_answer(self, result: SweepResult | None) -> None:
        running = self.follower.job.running
        self.result, self._stopped = result, self._stopped and result is None and not running
        if result is None:
            self._drawing.drop()
            self._show(_Shown(account="Solving…" if running else ""))
        self._draw()

    def note_stop(self) -> None:
        self._stopped = True
        self._show(self._shown)

    def _draw(self) -> None:
        if self.result is None or not self.exists or self._drawn_for == (self.result, self.spec):
            return
        sweep: Sweep = self.spec
        # While the page is hidden, the sweep may be edited with no new run.
        if [own.parameter for own in (sweep.x, sweep.y) if own] == list(self.result.axes):
            self._drawn_for = self.result, sweep
            self._drawing.start(partial(_drawn, self.result, sweep))

    def _show(self, shown: _Shown) -> None:
        self._shown = shown
        self._show_figures()
        self.table.set_rows(shown.headers, shown.rows)
        self.save_button.setEnabled(bool(shown.rows))
        self.account.setText(sentence(shown.account))
        if self._stopped:
            notes = ["The sweep was cancelled, so points or intervals are missing", *shown.warnings]
            self.notice.say("\n".join(notes), "warning", ("Run again", self.follower.again))
        else:
            again = ("Run again", self.follower.again) if shown.interrupted else None
            self.notice.say("\n".join(shown.warnings), "warning", again)

    def _show_figures(self) -> None:
        """A line marks where the swept parameter's own slider stands."""
        figures = self._shown.figures
        for name, values in list(self.result.axes.items())[:1] if self.result else ():
            now = self.project.parameters.get(name)
            if isinstance(now, int | float) and values[0] < now < values[-1]:
                mark = Marker(f"{name} = {number_text(now)}", x=now)
                figures = [own if own.heat else altered(own, markers=(*own.markers, mark)) for own in figures]
        self.plot.show_figures(figures)


def _drawn(result: SweepResult, sweep: Sweep, _progress: Progress) -> _Shown:
    warnings = [*result.warnings(), *unused_warnings(result.project, sweep)]
    figures, lost = sweep_figures(result, sweep), any(own and own.accident for own in result.outcomes)
    return _Shown(figures, *sweep_table(result, sweep), result.account(), warnings, lost)
