"""Putting a fit into a model."""

from collections.abc import Iterator, Sequence

from msgspec.structs import replace
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QDialog, QLineEdit

from phasewright.errors import InputError
from phasewright.expressions import is_name
from phasewright.models.schedules.timeline import parameters_behind
from phasewright.project.edits import check_name, users_of, with_item, without_item
from phasewright.scope import Scope, lone_law
from phasewright.specs.laws import ExponentialSpec, LawSpec
from phasewright.specs.project import Project, Slider
from phasewright.text import fresh_name, number_text
from phasewright.units import SECONDS_IN, conversion
from phasewright_gui.editors.laws.converting import written_mean
from phasewright_gui.editors.laws.time_scale import stretched
from phasewright_gui.state.workspace import Workspace
from phasewright_gui.widgets.buttons import dialog_buttons
from phasewright_gui.widgets.expression_field import CompletingEdit, field_text, parsed_number
from phasewright_gui.widgets.fields import combo_box
from phasewright_gui.widgets.inputs import form_of
from phasewright_gui.widgets.layouts import column
from phasewright_gui.widgets.text import Notice, described, label, sentence, tooltip

_SUSPECT_RATIO = 10


def use_for_event(workspace: Workspace, spec: LawSpec, unit: str) -> "UseDialog":
    """Ask which event gets this distribution, whose times are in `unit`."""
    dialog = UseDialog(workspace, spec, unit)
    dialog.show()
    return dialog


def models_using(project: Project, event: str) -> list[str]:
    return [name for section, name in users_of(project, "distributions", event) if section == "models"]


def likeliest_event(project: Project, events: Sequence[str], source: str) -> str | None:
    """The event that was fitted from this source before or is that source, or else the arrivals."""

    def rank(name: str) -> tuple[bool, bool]:
        record = project.distributions[name].fit
        return source == (record.source if record else name), "arriv" in name.lower()

    return max(events, key=rank, default=None)


def _without_idle_parameters(before: Project, after: Project, event: str) -> Project:
    """A slider that steered only the replaced distribution would now do nothing. A schedule is kept."""
    for parameter in before.parameters.keys() - before.schedules.keys():
        steered = list(users_of(before, "parameters", parameter)) == [("distributions", event)]
        if steered and not any(users_of(after, "parameters", parameter)):
            after = without_item(after, "parameters", parameter)
    return after


class UseDialog(QDialog):
    def __init__(self, workspace: Workspace, spec: LawSpec, unit: str) -> None:
        super().__init__(workspace.window)
        self.setWindowTitle("Use for event")
        self.setMinimumWidth(420)
        self._workspace, self._spec, self._unit = workspace, spec, unit
        project = workspace.project
        self.event_box = combo_box("Event")
        for name in project.distributions:
            models = models_using(project, name)
            self.event_box.addItem(f"{name} (in {', '.join(models)})" if models else name, name)
        self.event_box.addItem("A new event")
        source = spec.fit.source if spec.fit else ""
        if chosen := likeliest_event(project, list(project.distributions), source):
            self.event_box.setCurrentIndex(self.event_box.findData(chosen))
        self.name = described(QLineEdit(fresh_name("arrival", project.distributions)), "Name")
        self.rescale = QCheckBox("Rescale to a mean of")
        self.rescale.setToolTip(tooltip("Keep the shape; a parameter or an expression sets the mean."))
        self.mean = described(CompletingEdit(lambda: workspace.project.parameters), "Mean")
        self._summary, self.problem = label(tone="muted", wrap=True), Notice()
        self._summary.setMinimumHeight(3 * self.fontMetrics().lineSpacing())
        self._summary.setAlignment(Qt.AlignmentFlag.AlignTop)
        buttons, self.use_button = dialog_buttons(self, "Use", self._use)
        self._form = form_of(("Event", self.event_box), ("Name", self.name), (self.rescale, self.mean))
        self.setLayout(column(self._form, self._summary, self.problem, None, buttons, margin=12, spacing=10))
        self.event_box.activated.connect(self._choose)
        self.rescale.toggled.connect(self._describe)
        self.mean.textChanged.connect(self._describe)
        workspace.document.replaced.connect(self.reject)
        self._choose()

    def _converted(self) -> LawSpec:
        return stretched(self._spec, conversion(self._unit, self._workspace.project.time_unit))

    def _choose(self) -> None:
        project, event = self._workspace.project, self.event_box.currentData()
        self._form.setRowVisible(self.name, event is None)
        if event is None:
            self.name.setFocus()
            self.name.selectAll()
        old = project.distributions.get(event)
        written = written_mean(old) if old else None
        if written is None and isinstance(old, ExponentialSpec) and old.rate is not None:
            written = f"1 / {old.rate}"
        self.mean.setText(field_text(written or fresh_name("fitted_mean", project.parameters)))
        self.rescale.setChecked(bool(old and old.scaled_to_mean))
        self._describe()

    def _new_parameter(self) -> str | None:
        text = self.mean.text().strip()
        wanted = self.rescale.isChecked() and is_name(text)
        return text if wanted and text not in self._workspace.project.parameters else None

    def _describe(self) -> None:
        project, event = self._workspace.project, self.event_box.currentData()
        self.mean.setEnabled(self.rescale.isChecked())
        self.problem.clear()
        converting = self._unit in SECONDS_IN and project.time_unit in SECONDS_IN
        unit = project.time_unit if converting else self._unit
        text = f"Its mean is {number_text(lone_law(self._converted()).mean, 5)} {unit}".rstrip()
        if converting and unit != self._unit:
            text += f", converted from {self._unit}"
        lines, mean = [text], None
        if event in project.distributions:
            try:
                mean = Scope(project).law(event).mean
                lines.append(
                    f"It replaces a distribution of mean {number_text(mean, 5)} {project.time_unit}".rstrip()
                )
            except InputError:
                lines.append("It replaces a distribution that has a problem")
        if self.rescale.isChecked() and not self._new_parameter():
            lines.append("Rescaled, it keeps only its shape, and its own mean has no effect")
        if name := self._new_parameter():
            lines.append(f"'{name}' becomes a parameter, with a slider")
        lines += filter(None, [getattr(self._spec, "origin", "").removesuffix(".")])
        self._summary.setText(" ".join(map(sentence, lines)))
        if not self.rescale.isChecked():
            self.problem.say("\n".join(self._doubts(mean)), "warning")

    def _doubts(self, old_mean: float | None) -> Iterator[str]:
        """Signs that the fit and the model do not measure time alike."""
        project = self._workspace.project
        if self._unit in SECONDS_IN and not project.time_unit and project.distributions:
            yield (
                f"It is in {self._unit}, but the project's unit of time is not set, so nothing is converted."
            )
        elif project.time_unit and self._unit not in SECONDS_IN:
            yield f"It has no unit of time, and is taken to be in {project.time_unit}."
        steering = parameters_behind(project.distributions.get(self.event_box.currentData()), project)
        for name in sorted(steering & project.schedules.keys()):
            yield f"The event will no longer follow the schedule of {name}, unless you rescale it to that."
        ratio = lone_law(self._converted()).mean / old_mean if old_mean else 1
        if (times := max(ratio, 1 / ratio)) > _SUSPECT_RATIO:
            # The measurement is what is real. What it replaces may have been a mere placeholder.
            yield (
                f"The event becomes {number_text(times, 3)} times {'slower' if ratio > 1 else 'faster'}. "
                "Check the units, and set the model's other times to match the measurement."
            )

    def _edited(self, name: str) -> Project:
        project, spec = self._workspace.project, self._converted()
        if self.event_box.currentData() is None:
            check_name(project, "distributions", name)
        if not (project.time_unit or project.distributions) and self._unit in SECONDS_IN:
            project = replace(project, time_unit=self._unit)
        if parameter := self._new_parameter():
            check_name(project, "parameters", parameter)
            mean = float(f"{lone_law(spec).mean:.6g}")
            project = with_item(project, "parameters", parameter, mean)
            slider = Slider(low=mean / 10, high=mean * 10, log=True)
            project = with_item(project, "sliders", parameter, slider)
        if self.rescale.isChecked():
            spec = replace(spec, scaled_to_mean=parsed_number(self.mean.text()))
        project = with_item(project, "distributions", name, spec)
        if self.rescale.isChecked():
            Scope(project).law(name)
        return _without_idle_parameters(self._workspace.project, project, name)

    def _use(self) -> None:
        workspace, name = self._workspace, self.event_box.currentData() or self.name.text().strip()
        try:
            project = self._edited(name)
        except InputError as error:
            about_mean = error.place[-1:] == ("scaled_to_mean",)
            self.problem.say(f"the mean: {error.cause}" if about_mean else str(error), "error")
            return
        workspace.edit(f"Use a new distribution for {name}", project)
        if models := models_using(project, name):
            workspace.open("models", workspace.last_model if workspace.last_model in models else models[0])
            workspace.notify(f"{name} now has the new distribution.", "done")
        else:
            workspace.open("distributions", name)
            advice = "name an arrow after it, or choose it in a queue"
            workspace.notify(f"No model uses '{name}' yet: {advice}.", "passing")
        self.accept()
