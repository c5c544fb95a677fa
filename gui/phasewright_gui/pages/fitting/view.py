"""The fitting view, whatever is being fitted."""

from collections.abc import Callable, Hashable, Iterator
from functools import partial

import numpy as np
from msgspec.structs import replace
from PySide6.QtGui import QGuiApplication, QResizeEvent
from PySide6.QtWidgets import QMenu, QTabWidget

from phasewright.distributions.law import Law
from phasewright.errors import InputError
from phasewright.fitting.code import LANGUAGES, coxian_code
from phasewright.fitting.shape.fit import TOO_FEW
from phasewright.fitting.verdict import TOO_NARROW, better_settings
from phasewright.pictures.drawing import Drawing
from phasewright.pictures.figure import Figure
from phasewright.specs.fits import POOR, FitSettings
from phasewright.specs.laws import CoxianSpec
from phasewright.text import counted, number_text
from phasewright_gui.base import glossary
from phasewright_gui.base.jobs import Job
from phasewright_gui.editors.uncertainty_box import UncertaintyBox
from phasewright_gui.editors.use_fit import use_for_event
from phasewright_gui.pages.fitting.comparison import Candidates, Orders
from phasewright_gui.pages.fitting.controls import FitControls
from phasewright_gui.pages.fitting.handles import ShapeHandles
from phasewright_gui.pages.fitting.summary import Summary
from phasewright_gui.pages.fitting.work import Shown, Study, is_finished, record_of
from phasewright_gui.state.page import Page
from phasewright_gui.views.canvas.view import DrawingView
from phasewright_gui.views.plots.view import FigureView
from phasewright_gui.widgets.buttons import push_button
from phasewright_gui.widgets.job_bar import JobBar
from phasewright_gui.widgets.layouts import column, holder, row, splitter
from phasewright_gui.widgets.text import Notice, label, tooltip

Remedy = tuple[str, Callable[[], object]]
_LEAST_PLOTS, _LEAST_CANDIDATES, _LEAST_ORDERS = 175, 165, 230
_NOTHING = Shown(None, {}, [], [], Drawing(""), Drawing(""))


class FitView(Page):
    """A subclass says what to fit with `follow`, and keeps the settings in `change_settings`."""

    def build(self) -> None:
        self.shown = _NOTHING
        self.study: Study | None = None
        self.settings = FitSettings()
        self.fits: dict[FitSettings, CoxianSpec] = {}
        self.job = Job(
            "Fitting", self, partial=self._show, done=self._finish, cancelled=self._stop, failed=self._fail
        )
        self._methods_job = Job("Trying every method", self, partial=self._add_fits, done=self._add_fits)
        self.summary, self.problem, self.warnings, self.verdict = Summary(), Notice(), Notice(), Notice()
        self.bands_job = Job("Resampling", self, done=self._show_bands)
        self.bands_job.failed.connect(lambda error: self.problem.say(f"This fit has no band: {error.cause}"))
        self.bands_job.cancelled.connect(lambda: self.workspace.live.set_uncertainty(False))
        self.uncertainty_box = UncertaintyBox(self.workspace.live, self._switch_bands)
        self.controls = FitControls()
        tip = "Put this Coxian into a model."
        self.use_button = push_button(
            "Use for event…", self._use, icon="arrow-right-bold-box-outline", tip=tip
        )
        self.copy_button = push_button("Copy", tip="Copy the rates and probabilities for another tool.")
        menu = QMenu(self.copy_button)
        for language in LANGUAGES:
            menu.addAction(f"As {language}", partial(self._copy, language))
        self.copy_button.setMenu(menu)
        self.job_bar = JobBar(self.job)
        self.side = column(
            label("Fit a Coxian", "heading", tip=glossary.COXIAN),
            self.controls,
            self.uncertainty_box,
            row((self.use_button, 1), self.copy_button),
            self.job_bar,
            self.warnings,
            spacing=9,
        )
        self.inspector = holder(column(self.side, None, margin=10))

    def build_rest(self) -> Iterator[None]:
        yield
        self.density, self.checks = FigureView(), FigureView()
        self.handles = ShapeHandles(self.density)
        self.chain, self.mixture = DrawingView(), DrawingView()
        self.chain.setAccessibleName("The fitted Coxian")
        self.mixture.setAccessibleName("The fitted mixture")
        self.mixture.placeholder = "The shape and hyper-Erlang methods fit a mixture, which is drawn here."
        self.candidates, self.orders = Candidates(), Orders()
        self.tabs = self._lower_tabs()
        plots = splitter((self.density, 5), (self.checks, 4))
        self._views = views = splitter((plots, 3), (self.tabs, 2), vertical=True)
        self.tabs.currentChanged.connect(self._share_height)
        self.setLayout(column(self.summary, self.problem, self.verdict, (views, 1), spacing=0))
        self._connect()
        self._show(_NOTHING)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._share_height()

    def _share_height(self) -> None:
        """The tables need more than the diagrams. On a short page they take the plots' place."""
        least = {self.candidates: _LEAST_CANDIDATES, self.orders: _LEAST_ORDERS}
        wanted = next((least[tab] for tab in least if tab is self.tabs.currentWidget()), 0)
        if plots := self._views.widget(0):
            plots.setHidden(bool(wanted) and self._views.height() < _LEAST_PLOTS + wanted)
        self._views.suggest(1, max(wanted, self._views.height() * 2 // 5))

    def _lower_tabs(self) -> QTabWidget:
        tabs = QTabWidget()
        tabs.tabBar().setAccessibleName("Views of the fit")
        for widget, title, tip in (
            (self.chain, "Coxian", "Each node shows its rate, and each arrow its probability."),
            (self.mixture, "Mixture", "The exponentials and Erlangs that the Coxian was converted from."),
            (self.candidates, "Compare fits", "The fits made so far, by every figure."),
            (self.orders, "How many phases?", "The error of each order, and what it costs in states."),
        ):
            tabs.setTabToolTip(tabs.addTab(widget, title), tooltip(tip))
        return tabs

    def _connect(self) -> None:
        self.controls.changed.connect(self.change_settings)
        self.handles.changed.connect(self.controls.set_humps)
        self.handles.wanted.connect(self._add_hump)
        self.controls.hump_wanted.connect(self._add_likeliest_hump)
        self.handles.touched.connect(self.controls.select_hump)
        self.candidates.chosen.connect(self.change_settings)
        self.candidates.every_method_wanted.connect(self._try_every_method)
        self.orders.chosen.connect(lambda phases: self.change_settings(replace(self.settings, phases=phases)))

    def change_settings(self, settings: FitSettings, key: Hashable = None) -> None:
        """The user chose other settings. `key` is the same throughout one drag."""
        raise NotImplementedError

    def keep(self) -> None:
        """`fits` now holds the fit of the present settings."""

    def other_remedy(self) -> Remedy | None:
        """What to offer for a poor fit that more phases would not mend."""
        return None

    def follow(self, study: Study, settings: FitSettings) -> None:
        """Show the fit of this data with these settings, from `fits` if it is there."""
        fresh = study is not self.study
        if fresh or settings != self.settings:
            self.study, self.settings = study, settings
            if fresh:
                self._methods_job.drop()
                data = study.data
                self.uncertainty_box.setVisible(not isinstance(data, Law))
                count, flags = None if isinstance(data, Law) else data.count, getattr(data, "censored", None)
                censored = 0 if flags is None else int(flags.sum())
                self.summary.show_data(count, data.mean, data.scv, study.unit, censored)
            self._start(self.fits.get(settings), fresh)
        self._show_settings()
        self.orders.follow(study, settings, self.project, self.workspace.last_model)

    def show_nothing(self, reason: str, level: str = "error") -> None:
        self.job.drop()
        self.study = None
        self._show(_NOTHING)
        self.problem.say(reason, level)

    def _start(self, kept: CoxianSpec | None = None, fresh: bool = False) -> None:
        if self.study:
            self.problem.clear()
            self.bands_job.drop()
            self.job.start(partial(self.study.fit, self.settings, kept, fresh))
            self._offer(False)

    def _offer(self, ready: bool) -> None:
        for button in (self.use_button, self.copy_button):
            button.setEnabled(ready)

    def _show(self, shown: Shown) -> None:
        self.shown = shown
        self.bands_job.drop()
        self.density.show_figures(shown.densities)
        self.checks.show_figures(shown.checks)
        self.chain.show_drawing(shown.chain)
        self.mixture.show_drawing(shown.mixture)
        self.summary.show_fit(record_of(shown.spec).figures if shown.spec else {})
        self._show_settings()
        if shown.spec is None:
            self.warnings.clear()
            self.verdict.clear()
            self._offer(False)

    def _show_settings(self) -> None:
        record = self.shown.spec.fit if self.shown.spec else None
        humps = self.settings.shape.humps
        if humps is None:
            humps = record.humps if record else ()
        limits = self.shown.densities[0].x.limits if self.shown.densities else None
        self.controls.show_settings(self.settings, humps)
        peaks = [(one.phases - 1) / one.rate for one in record.branches if one.part] if record else []
        self.handles.show_humps(humps if self.settings.method == "shape" and limits else None, peaks)

    def _finish(self, shown: Shown) -> None:
        assert shown.spec is not None
        self._show(shown)
        self._offer(True)
        again = None if is_finished(shown.spec) else ("Finish", self._start)
        warnings = record_of(shown.spec).warnings
        grave = [warning for warning in warnings if warning.startswith(POOR) or TOO_FEW in warning]
        self.warnings.say("\n".join(own for own in warnings if own not in grave), "warning", again)
        self.verdict.say("\n".join(grave), "warning", self._remedy(" ".join(grave)))
        self._add_fits([shown.spec])
        self._switch_bands()
        self.keep()

    def _remedy(self, verdict: str) -> Remedy | None:
        better = better_settings(self.settings)
        if better is None or TOO_NARROW in verdict:
            return self.other_remedy()
        return f"Try {counted(better.phases, 'phase')}", partial(self.change_settings, better)

    def _switch_bands(self) -> None:
        shown, study = self.shown, self.study
        if not self.workspace.live.uncertainty:
            self.bands_job.drop()
            self._show_bands((shown.densities, shown.checks))
        elif study and shown.spec and record_of(shown.spec).histogram and not self.job.running:
            self.bands_job.start(partial(study.bands, shown))

    def _show_bands(self, figures: tuple[list[Figure], list[Figure]]) -> None:
        self.density.show_figures(figures[0])
        self.checks.show_figures(figures[1])

    def _add_hump(self, x: float, reach: float) -> None:
        if self.study and self.study.bare and x > 0:
            hump, phases = self.study.hump_at(x, reach)
            self.controls.add_hump(hump, phases)
            self.workspace.notify(
                f"Added a hump at {number_text(hump.peak or x)}, and {phases} phases for it.", "done"
            )

    def _add_likeliest_hump(self) -> None:
        """Where the data stands highest above the fit."""
        if self.shown.densities:
            series = self.shown.densities[0].series
            data, fitted = series[0], series[-1]
            x = (data.x[1:] + data.x[:-1]) / 2 if data.style == "steps" else data.x
            excess = data.y - (np.interp(x, fitted.x, fitted.y) if self.shown.spec else 0)
            at = int(np.argmax(excess[1:])) + 1 if len(x) > 1 else 0
            self._add_hump(float(x[at]), float(data.x[at] - data.x[at - 1]) if at else float(x[0]) / 2)

    def _stop(self) -> None:
        spec = self.shown.spec
        if spec and record_of(spec).settings == self.settings:
            self._finish(self.shown)
        else:
            self._withdraw_fit()
            self.problem.say(
                "The fit was cancelled before it had found anything.", "info", ("Fit", self._start)
            )

    def _fail(self, error: InputError) -> None:
        self._withdraw_fit()
        remedy = None
        if self.settings.method == "shape" and self.settings.shape.humps is not None:
            found = replace(self.settings, shape=replace(self.settings.shape, humps=None))
            remedy = ("Find the humps from the data", partial(self.change_settings, found))
        self.problem.say(f"No fit: {error}", "error", remedy)

    def _withdraw_fit(self) -> None:
        """The curve on show belongs to other settings, and must not pass for this fit."""
        self._show(self.study.bare if self.study and self.study.bare else _NOTHING)

    def _add_fits(self, specs: list[CoxianSpec]) -> None:
        self.fits.update({record_of(spec).settings: spec for spec in specs})
        finished = [spec for spec in self.fits.values() if is_finished(spec)]
        self.candidates.show_fits(finished, self.settings, self.shown.moments)

    def _try_every_method(self) -> None:
        if self.study:
            self._methods_job.start(partial(self.study.every_method, self.settings))

    def _use(self) -> None:
        if self.shown.spec and self.study:
            use_for_event(self.workspace, self.shown.spec, self.study.unit)

    def _copy(self, language: str) -> None:
        if self.shown.spec:
            QGuiApplication.clipboard().setText(coxian_code(self.shown.spec, language))
            self.workspace.notify(f"Copied the Coxian as {language}.", "done")
