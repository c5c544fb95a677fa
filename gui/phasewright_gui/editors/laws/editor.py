"""Editing one distribution, wherever it is needed."""

from collections.abc import Mapping
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from phasewright.distributions.families import Distribution
from phasewright.distributions.plots import density_figure, summary_text
from phasewright.errors import InputError
from phasewright.models.schedules.timeline import parameters_behind
from phasewright.pictures.figure import Figure
from phasewright.pictures.palette import event_colour
from phasewright.progress import Progress
from phasewright.scope import Scope
from phasewright.specs.laws import KINDS
from phasewright_gui.base import glossary
from phasewright_gui.base.jobs import Job
from phasewright_gui.editors.idle_note import IdleNote
from phasewright_gui.editors.laws.converting import with_kind
from phasewright_gui.editors.laws.form import LawForm, form_shape
from phasewright_gui.editors.laws.usage import usage_of
from phasewright_gui.state.workspace import Workspace
from phasewright_gui.views.plots.view import FigureView
from phasewright_gui.widgets.fields import combo_box
from phasewright_gui.widgets.layouts import column, discard, row
from phasewright_gui.widgets.text import label, tooltip

_UNUSED = {
    None: "No model uses this distribution yet.",
    False: "It is rescaled wherever it is used, so its mean has no effect on any model.",
}


class DistributionEditor(QWidget):
    """The kind, the fields and, with `preview`, a small plot of the density.

    Call `show_law` from the page's `refresh`.
    """

    def __init__(self, workspace: Workspace, *, preview: bool = True) -> None:
        super().__init__()
        self._workspace = workspace
        self._name = ""
        self._parameters: Mapping[str, object] = {}
        self._steering: set[str] | None = None
        self._form_key: object = None
        self._shown: object = None
        self.form: LawForm | None = None
        self.kind_box = combo_box("Kind of distribution")
        self.kind_box.setMaxVisibleItems(len(KINDS))
        for index, kind in enumerate(KINDS.values()):
            self.kind_box.addItem(kind.title)
            self.kind_box.setItemData(index, tooltip(kind.tip), Qt.ItemDataRole.ToolTipRole)
        self.kind_box.activated.connect(self._change_kind)
        self.summary = label(tone="muted", wrap=True, tip=glossary.SCV)
        self.preview = FigureView(compact=True) if preview else None
        self._slot = column()
        self.unused = IdleNote(self)
        layout = column(row(label("Kind"), (self.kind_box, 1)), self._slot, self.unused, self.summary)
        self.setLayout(layout)
        if self.preview:
            self.preview.setFixedHeight(130)
            layout.addWidget(self.preview)
        self._job = Job("Drawing the density", self, done=self._show_preview)

    def show_law(self, name: str | None) -> None:
        """Edit the distribution of that name. With None, or a name that is gone, the editor hides."""
        project = self._workspace.project
        if name is None or name not in project.distributions:
            self._shown = None
            self.hide()
            return
        self.unused.say(_UNUSED.get(usage_of(project).laws.get(name), ""))
        shown = name, list(project.distributions.items()), project.parameters, project.time_unit
        if shown == self._shown:
            return
        self._name, self._shown, spec = name, shown, project.distributions[name]
        self._parameters, self._steering = project.parameters, None
        self.kind_box.setCurrentIndex(list(KINDS).index(type(spec)))
        if self.form is None or (name, form_shape(spec)) != self._form_key:
            if self.form:
                discard(self.form)
            self.form, self._form_key = LawForm(self._workspace, name), (name, form_shape(spec))
            self._slot.addWidget(self.form)
        try:
            law = Scope(project).law(name)
        except InputError as error:
            self.form.refresh(error)
            self._job.drop()
            self._show_preview(("", None))
        else:
            self.form.refresh(None)
            self._job.start(
                partial(_preview, law, project.time_unit, event_colour(project, name), bool(self.preview))
            )
        if self.parentWidget():
            self.show()

    def withdraw_if_outdated(self) -> None:
        """For a page that puts off `show_law` while a slider moves: the old numbers must not stay."""
        project = self._workspace.project
        if self._shown is None:
            return
        if self._steering is None:
            self._steering = parameters_behind(project.distributions.get(self._name), project)
        if any(project.parameters.get(name) != self._parameters.get(name) for name in self._steering):
            self._shown = None
            self._job.drop()
            self._show_preview(("…", None))

    def _show_preview(self, preview: tuple[str, Figure | None]) -> None:
        self.summary.setText(preview[0])
        if self.preview:
            self.preview.show_figure(preview[1])

    def _change_kind(self, index: int) -> None:
        project, kind = self._workspace.project, list(KINDS)[index]
        if type(project.distributions[self._name]) is not kind:
            self._workspace.edit(f"Change the kind of {self._name}", with_kind(project, self._name, kind))


def _preview(law: Distribution, unit: str, colour: int, plot: bool, _: Progress) -> tuple[str, Figure | None]:
    return summary_text(law, unit), density_figure(law, unit, colour, points=120) if plot else None
