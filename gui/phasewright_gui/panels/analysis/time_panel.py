"""Measures against time, reliability, availability and the time to failure."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from msgspec.structs import replace
from PySide6.QtWidgets import QMenu

from phasewright.errors import InputError, located
from phasewright.expressions import quoted
from phasewright.models.approximation import absolute_error_text, rounded_rows
from phasewright.models.diagram.over_time import TimeStudy, stated_condition
from phasewright.models.result import sample_text
from phasewright.models.schedules.plots import study_figures
from phasewright.models.schedules.study import model_over_time
from phasewright.models.schedules.text import time_text
from phasewright.models.schedules.timeline import parameters_behind, scheduled_names
from phasewright.progress import Progress
from phasewright.project.edits import with_item, without_item
from phasewright.scope import Scope
from phasewright.specs.project import Project
from phasewright.specs.schedules import Transient
from phasewright.tables import Cell
from phasewright.text import fresh_name, number_text
from phasewright_gui.editors.following_page import FollowingPage
from phasewright_gui.editors.schedule_dialog import edit_schedule
from phasewright_gui.state.live import LiveSolution, essence
from phasewright_gui.views.plots.view import FigureView
from phasewright_gui.widgets.buttons import tool_button
from phasewright_gui.widgets.expression_field import ExpressionField
from phasewright_gui.widgets.fields import add_entry, menu_button, tick_box
from phasewright_gui.widgets.layouts import column, row
from phasewright_gui.widgets.table import DataTable, beside_plot
from phasewright_gui.widgets.text import label, sentence

_UNTIL = "The last time, from the initial state."
_DOWN = (
    "A condition on the states' values. The system is unavailable while it holds, and has failed once it "
    "first does. It gives R(t), the availabilities and the mean time to failure (MTTF)."
)
_KEEP = "Add the MTTF, and the reliability at Until, to the measures"
_PERIODIC = "The periodic steady state: a period after the schedule has long been repeating."


@dataclass(frozen=True, eq=False)
class _Answer:
    study: TimeStudy
    exponential: TimeStudy | None


class TimePanel(FollowingPage):
    """Its settings are the project's `transients`."""

    title = "Solving the transient"
    works_hidden = False

    def build(self) -> None:
        super().build()
        self.study: TimeStudy | None = None
        self._asked: object = None
        self.until = ExpressionField("Until", lambda: self.project.parameters, blank="automatic", tip=_UNTIL)
        self.down = ExpressionField("Down when", self._names, blank="never", tip=_DOWN)
        self._fields = {"until": self.until, "down when": self.down}
        self.until.committed.connect(lambda until: self._set("Change the last time", until=until))
        self.down.committed.connect(
            lambda down: self._set("Change the condition", down=None if down is None else str(down))
        )
        tip = "Space the times by ratio, to see minutes and years in one plot."
        self.log_box = tick_box("Log time", tip, lambda on: self._set("Change the time axis", log=on))
        self.periodic_box = tick_box(
            "Periodic", _PERIODIC, lambda on: self._set("Change the start", periodic=on)
        )
        self.schedule_button = menu_button(
            "clock-outline", "Schedule", "Let a parameter change over time", self._fill_menu
        )
        self.keep_button = tool_button("playlist-plus", _KEEP, self._keep)
        self.table = DataTable("Transient values", digits=8)
        self.method = label(tone="muted", wrap=True)
        self.plot = FigureView()

        fields = label("Until"), (self.until, 2), label("Down when"), (self.down, 3), self.keep_button
        top = row(*fields, self.log_box, self.schedule_button, self.periodic_box, margin=4)
        self.method.setContentsMargins(6, 2, 6, 2)
        body = beside_plot(self.table, (self.table, 4), (self.plot, 5))
        self.setLayout(column(top, self.notice, (body, 1), self.method, spacing=0))
        self.keep_button.setVisible(hasattr(self.spec, "measures"))

    @property
    def settings(self) -> Transient:
        return self.project.transients.get(self.item.name, Transient())

    def refresh(self) -> None:
        project, name, settings = self.project, self.item.name, self.settings
        self.until.set_value(settings.until)
        self.down.set_value(settings.down)
        self.down.edit.setPlaceholderText(stated_condition(self.spec) or "never")
        self.log_box.setChecked(settings.log)
        self.periodic_box.setChecked(settings.periodic)
        repeats = any(project.schedules[own].period for own in scheduled_names(self.spec, project))
        self.periodic_box.setVisible(settings.periodic or repeats)
        if (asked := (settings, self.workspace.live.compare_exponential)) != self._asked:
            self._asked = asked
            self.follower.drop()  # A run with other settings is not worth finishing.
        self.follower.want(essence(project, name), partial(_study, project, name, *asked))

    def show_solution(self, solution: LiveSolution) -> None:
        self.refresh()

    def show_answer(self, answer: _Answer | None) -> None:
        self.notice.clear()
        self.study = study = answer.study if answer else None
        self.keep_button.setEnabled(bool(self._new_measures()))
        if answer is None or study is None:
            self.plot.empty_label.setText(f"{self.title}…" if self.follower.job.running else "")
            self.plot.show_figures([])
            self.table.set_rows([], [])
            self.method.clear()
            return
        for field in self._fields.values():
            field.show_problem("")
        unit = self.project.time_unit
        self.plot.show_figures(study_figures(study, unit, answer.exponential))
        if study.intervals and study.intervals.parameters and not study.dependability:
            first = self.project.schedules.get(next(iter(study.intervals.parameters)))
            names = ["from", *study.intervals.parameters, *study.intervals.measures]
            rows = rounded_rows(study, partial(_interval_rows, unit, first.period if first else None))
            self.table.set_rows(names, rows)
        else:
            self.table.set_rows(["Quantity", "Value"], rounded_rows(study, lambda own: _rows(own, unit)))
        method = f"approximate: {study.method}" if study.approximate else study.method
        account = method, absolute_error_text(study.error), sample_text(study.sample_size)
        self.method.setText(sentence("; ".join(filter(None, account))))
        self.notice.say("\n".join(study.warnings), "warning")

    def note_stop(self) -> None:
        self.show_answer(None)
        super().note_stop()

    def refuse(self, error: InputError) -> None:
        super().refuse(error)
        for name, field in self._fields.items():
            field.show_problem(error.cause if error.place[2:] == (name,) else "")
            if error.place[2:] == (name,):
                self.notice.clear()

    def _names(self) -> tuple[str, ...]:
        spec = self.spec
        values = [name for state in getattr(spec, "states", ()) for name in state.values]
        values += [*getattr(spec, "variables", ()), *getattr(spec, "formulas", ())]
        return *dict.fromkeys(map(quoted, values or ["n"])), *self.project.parameters

    def _fill_menu(self, menu: QMenu) -> None:
        used = parameters_behind(self.spec, self.project)
        for name in (name for name in self.project.parameters if name in used):
            add_entry(
                menu,
                f"{name}…",
                partial(edit_schedule, self.workspace, name),
                checked=name in self.project.schedules,
            )
        if not used:
            menu.addAction("First make a number a parameter, with the button in its field").setEnabled(False)

    def _set(self, text: str, **fields: object) -> None:
        if self.exists:
            project, settings = (
                without_item(self.project, "transients", self.item.name),
                replace(self.settings, **fields),
            )
            if settings != Transient():
                project = with_item(project, "transients", self.item.name, settings)
            self.workspace.edit(text, project)

    def _new_measures(self) -> dict[str, str]:
        if not (self.study and self.study.dependability and hasattr(self.spec, "measures")):
            return {}
        down, known = self.study.dependability.condition, self.spec.measures
        sources = {"time_to_failure": f"time_to({down})"}
        if self.settings.until is not None:
            sources["reliability"] = f"always(not ({down}), {self.settings.until})"
        return {fresh_name(name, known): own for name, own in sources.items() if own not in known.values()}

    def _keep(self) -> None:
        if new := self._new_measures():
            self.change("Add a measure", measures={**self.spec.measures, **new})
            self.workspace.notify(f"Results now lists {' and '.join(new)}.", "done")


def _study(project: Project, name: str, settings: Transient, compare: bool, progress: Progress) -> _Answer:
    with located("models", name):
        study = partial(model_over_time, project.models[name], settings=settings, progress=progress)
        return _Answer(study(Scope(project)), study(Scope(project, exponential=True)) if compare else None)


def _interval_rows(unit: str, period: float | None, study: TimeStudy) -> list[list[Cell]]:
    assert study.intervals is not None
    starts = [time_text(time, unit, period) for time in study.intervals.edges[:-1].tolist()]
    settings = [list(map(number_text, own)) for own in study.intervals.parameters.values()]
    # Waits that reach across a change keep about five digits, and the error is an absolute one.
    floor = min(study.error, 1e-12)
    columns = (
        np.where(abs(own) < floor * abs(own).max(), 0.0, own) for own in study.intervals.measures.values()
    )
    measures = [[float(f"{value:.5g}") for value in own] for own in columns]
    return list(map(list, zip(starts, *settings, *measures, strict=True)))


def _rows(study: TimeStudy, unit: str) -> list[list[Cell]]:
    def timed(time: float) -> str:
        return f"{number_text(time)} {unit}".strip()

    end, rows = timed(study.times[-1]), list[list[Cell]]()
    if found := study.dependability:
        rows += [
            ["MTTF" + (unit and f" ({unit})"), found.mean_time],
            [f"Reliability at {timed(found.lifetimes[-1])}", float(found.reliability[-1])],
            [f"Availability at {end}", float(found.availability[-1])],
            [f"Availability over [0, {end}]", float(found.interval_availability[-1])],
        ]
    return rows + [[f"{name} at {end}", float(curve[-1])] for name, curve in study.curves.items()]
