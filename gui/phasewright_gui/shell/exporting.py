"""Export a model for another tool, or the whole project as a report."""

from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QCheckBox

from phasewright.errors import InputError
from phasewright.export.models import FORMATS, ModelFiles, formats_for, model_files, paths_for
from phasewright.progress import Progress
from phasewright.specs.base import kind_of
from phasewright.text import counted, shortened
from phasewright_gui.base.jobs import Job
from phasewright_gui.state.document import Item
from phasewright_gui.state.places import error_text
from phasewright_gui.state.workspace import Workspace
from phasewright_gui.views.export.base import Saved, SavingDialog, choices, remember, remembered
from phasewright_gui.widgets.inputs import form_of
from phasewright_gui.widgets.text import label, tooltip

_REPORTS = {"html": "HTML page", "pdf": "PDF document"}


def export_model(workspace: Workspace) -> None:
    if workspace.project.models:
        ModelDialog(workspace).open()
    else:
        workspace.notify("the project has no model to export")


def export_report(workspace: Workspace) -> None:
    ReportDialog(workspace).open()


class ModelDialog(SavingDialog):
    """The files are made as soon as a format is chosen, to show what it cannot hold before they are saved."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace.window, "Export a model for another tool")
        self._project = project = workspace.project
        self._made: ModelFiles | None = None
        names = {name: shortened(name) for name in project.models}
        self.model = choices("Model", names, workspace.last_model or "")
        self.format = choices("Format", {})
        self.contents = label(tone="muted", wrap=True)
        self.arrange(form_of(("Model", self.model), ("Format", self.format)), self.contents, self.remarks)
        self._making = Job("Preparing the export", self, done=self._show_made, failed=self._show_refusal)
        self.model.activated.connect(self._offer_formats)
        self.format.activated.connect(self._choose_format)
        self._offer_formats()

    def can_save(self) -> bool:
        return self._made is not None

    def save(self) -> None:
        if made := self._made:
            chosen = FORMATS[self.format.currentData()]
            stem = self.model.currentData()
            self.write(stem, chosen.suffixes[0], chosen.title, lambda path, _: (made.write(path), made.notes))

    def paths_written(self, path: Path) -> list[Path]:
        return paths_for(path, FORMATS[self.format.currentData()].suffixes)

    def _offer_formats(self) -> None:
        suitable = formats_for(self._project.models[self.model.currentData()])
        self.format.clear()
        for key in suitable:
            self.format.addItem(f"{FORMATS[key].title} (.{', .'.join(FORMATS[key].suffixes)})", key)
        self.format.setCurrentIndex(max(self.format.findData(remembered(f"format/{suitable[0]}", "")), 0))
        self._make()

    def _choose_format(self) -> None:
        remember(f"format/{self.format.itemData(0)}", self.format.currentData())
        self._make()

    def _make(self) -> None:
        self._made = None
        self.contents.setText(f"{FORMATS[self.format.currentData()].contents} Preparing…")
        self.remarks.clear()
        self.outcome.clear()
        self.follow_saving()
        self._making.start(
            partial(model_files, self._project, self.model.currentData(), self.format.currentData())
        )

    def _show_made(self, made: ModelFiles) -> None:
        self._made = made
        size = f"It has {made.summary}." if made.summary else ""
        self.contents.setText(f"{FORMATS[self.format.currentData()].contents} {size}")
        self.remark(made.notes)
        self.follow_saving()

    def _show_refusal(self, error: InputError) -> None:
        self.contents.setText(FORMATS[self.format.currentData()].contents)
        self.remarks.say(error_text(self._project, error, Item("models", self.model.currentData())), "error")


class ReportDialog(SavingDialog):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace.window, "Export a report")
        self._project = project = workspace.project
        self._methods = {name: own.method for name, own in project.settings.items()}
        self._title = project.title or (workspace.document.path or Path()).stem
        self.format = choices("Format", _REPORTS, remembered("report", ""))
        self.format.activated.connect(lambda: remember("report", self.format.currentData()))
        self.studies = QCheckBox("Run the sweeps, optimisations and staffing")
        self.studies.setChecked(True)
        self.studies.setToolTip(tooltip("They are run afresh for the report, which may take a while."))
        self.uncertainty = QCheckBox("Give 95% intervals from the data")
        self.uncertainty.setChecked(workspace.live.uncertainty)
        form = form_of(("Format", self.format), ("", self.studies), ("", self.uncertainty))
        fitted = any(law.fit for law in project.distributions.values())
        fitted |= any(trace.fitted for trace in project.traces.values())
        form.setRowVisible(self.uncertainty, fitted)
        queues = any(kind_of(model) == "queue" for model in project.models.values())
        form.setRowVisible(self.studies, bool(project.sweeps or project.optimisations or queues))
        nouns = ("model", "distribution", "trace", "sweep", "optimisation")
        parts = [counted(len(items), noun) for noun in nouns if (items := getattr(project, f"{noun}s"))]
        holds = f"The project has {', '.join(parts)}." if parts else "The project is empty."
        about = f"One file, with definitions, measures, fits, plots and methods. {holds}"
        self.arrange(form, label(about, "muted", wrap=True))

    def save(self) -> None:
        project, title, methods, studies = self._project, self._title, self._methods, self.studies.isChecked()
        uncertainty = self.uncertainty.isChecked()

        def work(path: Path, progress: Progress) -> Saved:
            from phasewright.export.report.writing import save_report

            return [path], save_report(
                project,
                path,
                title=title,
                methods=methods,
                studies=studies,
                uncertainty=uncertainty,
                progress=progress,
            )

        self.write(title or "report", self.format.currentData(), self.format.currentText(), work)
