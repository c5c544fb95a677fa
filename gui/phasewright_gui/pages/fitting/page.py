"""The fitting view of a trace, and that of a named law."""

from collections.abc import Hashable
from functools import partial

from msgspec.structs import replace
from PySide6.QtCore import QTimer

from phasewright.distributions.general import GeneralLaw
from phasewright.errors import InputError
from phasewright.fitting.api import MOST_PHASES
from phasewright.specs.fits import FitSettings
from phasewright.specs.laws import CoxianSpec, EmpiricalSpec
from phasewright.specs.project import TraceEntry
from phasewright.specs.traces import TraceSource
from phasewright.traces.data import Histogram, Measured, Trace
from phasewright_gui.base.jobs import Job
from phasewright_gui.editors.idle_note import IdleNote
from phasewright_gui.editors.laws.from_trace import TraceValues
from phasewright_gui.editors.size_link import follow_sizes, size_link_button
from phasewright_gui.editors.use_fit import use_for_event
from phasewright_gui.pages.fitting.view import FitView, Remedy
from phasewright_gui.pages.fitting.work import Study, is_sound, record_of
from phasewright_gui.widgets.buttons import push_button
from phasewright_gui.widgets.text import Notice


class FitPage(FitView):
    """The settings and the latest fit are kept in the project's `TraceEntry`."""

    def build(self) -> None:
        super().build()
        self._fits_of: dict[TraceSource, dict[FitSettings, CoxianSpec]] = {}
        self._source: TraceSource | None = None
        self._step: Hashable = None
        self._stand_in: Measured | None = None
        self.origin, self.burstiness = Notice(), Notice()
        self.bursty_button = push_button(
            "Fit a bursty process…", lambda: self.workspace.show_page("Burstiness")
        )
        self.bursty_button.hide()
        for widget in (self.origin, self.burstiness, self.bursty_button):
            self.side.addWidget(widget)
        self._values = TraceValues(self.workspace, EmpiricalSpec, self.item.name)
        self._values.taken.connect(partial(use_for_event, self.workspace))
        self._values.button.hide()
        self.side.addWidget(self._values)
        self.link_button = size_link_button(self.workspace, self.item.name)
        self.side.insertWidget(0, self.link_button)
        self._correlation = Job("Looking for correlation", self, done=self._show_burstiness)
        # An edit cannot be made from within the signal of another.
        self._saver = QTimer(self, singleShot=True, interval=0)
        self._saver.timeout.connect(self._save)

    def refresh(self) -> None:
        entry: TraceEntry = self.spec
        store, name = self.workspace.traces, self.item.name
        data, problem = store.data(name), store.problem(name)
        follow_sizes(self.link_button, data)
        self.origin.say(
            f"The histogram kept in the project stands in for the file: {problem}" if problem else ""
        )
        if entry.source != self._source:
            self._source, self._stand_in = entry.source, None
            self.fits = self._fits_of.setdefault(entry.source, {})
        settings = _coxian_settings(entry)
        self._adopt(entry.fitted)
        if data is None and entry.source.histogram and settings in self.fits:
            # While the file is read again, the saved fit is shown over the saved histogram.
            data = self._stand_in = self._stand_in or _restored(entry.source)
        if data is None:
            self.show_nothing(problem or "Reading the trace…", "error" if problem else "info")
            return
        study = self.study
        if study is None or study.data is not data:
            study = Study(data, self.item.name, data.unit)
            self._show_burstiness(None)
            self._correlation.start(study.correlation)
        self.follow(study, settings)
        self.keep()

    def _adopt(self, saved: object) -> None:
        """A fit that came with the project need not be made again."""
        if not (isinstance(saved, CoxianSpec) and is_sound(saved)):
            return
        if not any(saved in fits.values() for fits in self._fits_of.values()):
            self.fits.setdefault(record_of(saved).settings, saved)

    def change_settings(self, settings: FitSettings, key: Hashable = None) -> None:
        self._step = key or object()
        self.put("Change the fit", replace(self.spec, settings=settings), self._step)

    def other_remedy(self) -> Remedy | None:
        data = self.study.data if self.study else None
        usable = isinstance(data, Trace) and data.censored is None
        return ("Use the values…", self._values.button.click) if usable else None

    def keep(self) -> None:
        self._saver.start()

    def _save(self) -> None:
        """The fit joins the edit that asked for it. After an undo it waits, as an edit would end the redo."""
        fitted = self.fits.get(self.settings)
        if fitted is None or self.job.running or not self.exists or self.workspace.document.history.canRedo():
            return
        entry: TraceEntry = self.spec
        current = (entry.source, _coxian_settings(entry)) == (self._source, self.settings)
        if current and entry.fitted != fitted and self.study is not None:
            self.put("Fit the trace", replace(entry, fitted=fitted), self._step)

    def _show_burstiness(self, warning: str | None) -> None:
        self.burstiness.say(warning or "", "warning")
        self.bursty_button.setVisible(warning is not None)


def _coxian_settings(entry: TraceEntry) -> FitSettings:
    return entry.settings if entry.settings.method in MOST_PHASES else FitSettings()


def _restored(source: TraceSource) -> Histogram | None:
    try:
        return Histogram.restored(source.histogram) if source.histogram else None
    except InputError:
        return None


class LawFitPage(FitView):
    """Fits a general law. Nothing is kept until the fit is used for an event."""

    _wanted = FitSettings(phases=8)

    def build(self) -> None:
        super().build()
        self.side.addWidget(draft := IdleNote(self.controls))
        draft.say("This is a trial. No model changes, and nothing is saved, until you use the fit.")

    def refresh(self) -> None:
        try:
            law = self.scope().law(self.item.name)
        except InputError as error:
            self.show_nothing(str(error))
            return
        if not isinstance(law, GeneralLaw):
            return
        study = self.study
        if study is None or (study.data, study.unit) != (law, self.project.time_unit):
            study, self.fits = Study(law, self.item.name, self.project.time_unit), {}
        self.follow(study, self._wanted)

    def change_settings(self, settings: FitSettings, key: Hashable = None) -> None:
        self._wanted = settings
        self.refresh()
