"""Giving an event of a rule model another law, and saying what its clocks then mean."""

from functools import partial
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace
from PySide6.QtWidgets import QCheckBox, QDialog, QRadioButton

from phasewright.errors import InputError
from phasewright.models.diagram.suggestions import fitted_traces
from phasewright.models.rules.one_clock import as_one_clock
from phasewright.models.rules.resolved import resolve
from phasewright.models.rules.spec import Rules
from phasewright.progress import Progress
from phasewright.project.edits import with_item
from phasewright.scope import Scope, lone_law
from phasewright.specs.laws import KINDS, LawSpec
from phasewright.specs.project import Project
from phasewright.text import number_text, shortened
from phasewright.units import conversion
from phasewright_gui.base.jobs import Job
from phasewright_gui.editors.laws.converting import with_kind, written_mean
from phasewright_gui.editors.use_fit import stretched
from phasewright_gui.state.workspace import Workspace
from phasewright_gui.widgets.buttons import dialog_buttons
from phasewright_gui.widgets.fields import combo_box
from phasewright_gui.widgets.inputs import form_of
from phasewright_gui.widgets.layouts import column
from phasewright_gui.widgets.text import Notice, label

_LIFE = (
    "A clock starts when the event becomes possible and runs on while other events fire. It is cancelled if "
    "the event stops being possible."
)
_PROCESS = "The process runs all the time, and an arrival is lost where the event is not possible."


class _Counts(NamedTuple):
    """The range of an event's total count, over the states in which it is possible."""

    least: float
    most: float
    whole: bool
    mean_time: float

    @property
    def single(self) -> bool:
        return self.whole and self.most <= 1


def give_law(workspace: Workspace, event: str = "") -> None:
    models, name = workspace.project.models, workspace.last_model or ""
    if isinstance(model := models.get(name), Rules) and model.rules:
        EventLawDialog(workspace, name, model, event).open()
    else:
        workspace.notify("Open a model that has rules first. In other models, open the event's distribution.")


def _counts(project: Project, model: Rules, progress: Progress) -> dict[str, _Counts]:
    diagram, found = resolve(model, Scope(project), progress), {}
    for number, (event, law) in enumerate(zip(diagram.events, diagram.laws, strict=True)):
        clocks = np.unique(diagram.clocks_of(number))
        running = clocks[clocks > 0] if clocks.any() else np.ones(1)
        found[event] = _Counts(running[0], running[-1], not (running % 1).any(), law.mean)
    return found


class EventLawDialog(QDialog):
    def __init__(self, workspace: Workspace, name: str, model: Rules, event: str) -> None:
        super().__init__(workspace.window)
        self.setWindowTitle("Give an event another law")
        self.setMinimumSize(520, 300)
        self._workspace, self._name, self._model = workspace, name, model
        self._counts: dict[str, _Counts] = {}
        self._fits = fitted_traces(workspace.project)
        self.event_box, self.law_box = combo_box("Event"), combo_box("Law")
        for each in dict.fromkeys(rule.event for rule in model.rules):
            self.event_box.addItem(shortened(each), each)
        self.event_box.setCurrentIndex(max(self.event_box.findData(event), 0))
        self._laws: list[str | type] = [*self._fits, *KINDS]
        self.law_box.addItems([f"The fit of {shortened(trace)}" for trace in self._fits])
        self.law_box.addItems([kind.title for kind in KINDS.values()])
        self.law_box.setCurrentIndex(0 if self._fits else 1)
        self.keep_mean = QCheckBox("Rescale it to keep the event's mean")
        self.separate = QRadioButton("That many separate clocks, as with servers or parts")
        self.faster = QRadioButton("One clock, which runs that many times as fast")
        self.separate.setChecked(True)
        self.counts, self.meaning, self.problem = label(wrap=True), label(tone="muted", wrap=True), Notice()
        buttons, self.use_button = dialog_buttons(self, "Use", self._use)
        self._form = form_of(("Event", self.event_box), ("Law", self.law_box), ("", self.keep_mean))
        parts = self._form, self.counts, self.separate, self.faster, self.meaning, self.problem
        self.setLayout(column(*parts, None, buttons, margin=12, spacing=8))
        self.event_box.activated.connect(self._choose_event)
        self.law_box.activated.connect(self._describe)
        self.keep_mean.toggled.connect(self._describe)
        workspace.document.replaced.connect(self.reject)
        self._job = Job("Counting the clocks", self, done=self._show_counts, failed=self._refuse)
        self._job.start(partial(_counts, workspace.project, model))
        self._describe()

    def _show_counts(self, counts: dict[str, _Counts]) -> None:
        self._counts = counts
        self._choose_event()

    def _refuse(self, error: InputError) -> None:
        self.counts.clear()
        self.problem.say(f"mend the model first: {error.cause}", "error")

    def _choose_event(self) -> None:
        self.separate.setChecked(True)
        self._describe()

    def _describe(self) -> None:
        counts, law = self._counts.get(self.event_box.currentData()), self._laws[self.law_box.currentIndex()]
        self._form.setRowVisible(self.keep_mean, isinstance(law, str))
        self.use_button.setEnabled(counts is not None)
        for choice in (self.separate, self.faster):
            choice.setVisible(counts is not None and not counts.single)
        if counts is None:
            self.counts.setText("Counting the clocks…")
            return
        kind = KINDS[type(self._fits[law][0]) if isinstance(law, str) else law]
        process = kind.family == "Arrival process"
        self.separate.setEnabled(counts.whole and not process)
        if not self.separate.isEnabled():
            self.faster.setChecked(True)
        span = " to ".join(dict.fromkeys(number_text(each, 4) for each in (counts.least, counts.most)))
        many = f"It fires at {span} times the law's own rate, depending on the state. Treat that as:"
        self.counts.setText("It runs one clock at a time." if counts.single else many)
        kept = f"The mean stays {number_text(counts.mean_time, 5)}."
        if isinstance(law, str) and not self.keep_mean.isChecked():
            own, old = (number_text(mean, 5) for mean in (lone_law(self._fit(law)).mean, counts.mean_time))
            kept = f"The fit keeps its own mean, {own}, in place of {old}. Check that their units agree."
        self.meaning.setText(f"{kept} {_PROCESS if process else _LIFE}")

    def _fit(self, trace: str) -> LawSpec:
        spec, unit = self._fits[trace]
        return stretched(spec, conversion(unit, self._workspace.project.time_unit))

    def _edited(self, event: str) -> Project:
        project, law = self._workspace.project, self._laws[self.law_box.currentIndex()]
        counts = self._counts[event]
        mean = written_mean(project.distributions[event])
        if isinstance(law, str):
            spec = self._fit(law)
            if self.keep_mean.isChecked():
                spec = replace(spec, scaled_to_mean=mean or counts.mean_time)
            project = with_item(project, "distributions", event, spec)
        else:
            project = with_kind(project, event, law)
        if self.faster.isChecked() and not counts.single:
            model = as_one_clock(self._model, event, project.parameters)
            project = with_item(project, "models", self._name, model)
        return project

    def _use(self) -> None:
        workspace, event = self._workspace, self.event_box.currentData()
        workspace.edit(f"Give {event} another law", self._edited(event))
        workspace.notify(
            f"{event} has the new law. To change its shape, open it under Distributions.", "done"
        )
        self.accept()
