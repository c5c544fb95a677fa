"""Comparing fits: the table of candidates, and the error against the phases."""

from collections.abc import Sequence
from functools import partial

from msgspec.structs import replace
from PySide6.QtCore import QModelIndex, Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QAbstractItemView, QWidget

from phasewright.fitting.goodness import FIGURES, recommended_order
from phasewright.fitting.plots import orders_figures
from phasewright.specs.fits import FitSettings
from phasewright.specs.laws import CoxianSpec
from phasewright.specs.project import Project
from phasewright.tables import Cell
from phasewright.text import counted
from phasewright_gui.base.jobs import Job
from phasewright_gui.editors.use_fit import likeliest_event, models_using
from phasewright_gui.pages.fitting.controls import METHODS
from phasewright_gui.pages.fitting.work import Study, record_of, state_costs
from phasewright_gui.views.plots.view import FigureView
from phasewright_gui.widgets.buttons import push_button
from phasewright_gui.widgets.fields import combo_box
from phasewright_gui.widgets.layouts import column, holder, row
from phasewright_gui.widgets.table import DataTable, beside_plot
from phasewright_gui.widgets.text import label, sentence

_TIPS = dict(FIGURES.values())
_FIRST = ("phases", "log_likelihood", "density_error", "ks", "mean", "scv")
_COLUMNS = [*_FIRST, *(name for name in FIGURES if name not in _FIRST)]
"""Those of the summary come first, as a small window shows no more."""
_LEAST_SCAN = 16


def _cell(figures: dict[str, float], name: str) -> Cell:
    if name not in figures:
        return None
    whole = name == "phases" or (name in ("aic", "bic") and abs(figures[name]) > 1e4)
    return round(figures[name]) if whole else figures[name]


def _title(settings: FitSettings) -> str:
    notes = [METHODS[settings.method][0]]
    if settings.method == "shape":
        notes += ["own split"] * (settings.shape.humps is not None)
        notes += ["unrefined"] * (not settings.shape.refine)
    if settings.method == "density" and settings.tail_weight:
        notes.append(f"tail {settings.tail_weight:.2g}")
    return ", ".join(notes + ["mean held"] * (settings.hold_mean and settings.method != "moments"))


def _row_table(name: str) -> DataTable:
    table = DataTable(name, 6, _TIPS)
    table.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
    return table


class Candidates(QWidget):
    """The fits made so far. Of those with the same title and phases, the latest stands."""

    chosen = Signal(object)
    every_method_wanted = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.table = _row_table("Candidates")
        self.table.clicked.connect(self._choose)
        self._settings: list[FitSettings] = []
        button = push_button(
            "Try every method", self.every_method_wanted.emit, tip="With the present phases."
        )
        hint = label("Each fit that you make is listed. Click one to go back to it.", "muted", wrap=True)
        self.setLayout(column((self.table, 1), row((hint, 1), button, margin=4), spacing=0))

    def show_fits(self, specs: Sequence[CoxianSpec], current: FitSettings, moments: dict[str, float]) -> None:
        records = sorted(map(record_of, specs), key=lambda record: record.settings == current)
        latest = {(record.settings.phases, _title(record.settings)): record for record in records}
        self._settings = [latest[key].settings for key in sorted(latest)]
        rows = [[key[1], *(_cell(latest[key].figures, name) for name in _COLUMNS)] for key in sorted(latest)]
        rows.append(["The data", *(_cell(moments, name) for name in _COLUMNS)])
        self.table.set_rows(["Method", *(FIGURES[name][0] for name in _COLUMNS)], rows)
        if current in self._settings:
            self.table.selectRow(self._settings.index(current))

    def _choose(self, index: QModelIndex) -> None:
        if index.row() < len(self._settings):
            self.chosen.emit(self._settings[index.row()])


class Orders(QWidget):
    """Fits every order, but only once it shows."""

    chosen = Signal(int)

    def __init__(self) -> None:
        super().__init__()
        self._wanted: tuple[Study, FitSettings] | None = None
        self._scanned: tuple[Study, FitSettings] | None = None
        self._context: tuple[Project, str | None] = (Project(), None)
        self._listed: tuple[Project, str | None] | None = None
        self._orders: tuple[dict[str, float], ...] = ()
        self._states: dict[int, int] = {}
        self.plot = FigureView()
        self.plot.pin_button.hide()
        self.table = _row_table("Orders")
        self.table.clicked.connect(lambda index: self.chosen.emit(round(self._orders[index.row()]["phases"])))
        tip = "The states are those of the open model, if this event took the fit."
        self.event_box = combo_box("Event whose states are counted", tip)
        self.event_box.activated.connect(self._count)
        self.take_button = push_button("Take", self._take, tip="Fit with the recommended number of phases.")
        side = holder(
            column((self.table, 1), row((self.event_box, 1), self.take_button, margin=4), spacing=0)
        )
        self.setLayout(column(beside_plot(self.table, (self.plot, 8), (side, 7))))
        self._scan = Job("Comparing orders", self, partial=self._show_orders, done=self._show_orders)
        self._scan.failed.connect(lambda error: self.plot.empty_label.setText(sentence(str(error))))
        self._counting = Job("Counting states", self, done=self._show_states)

    def follow(self, study: Study, settings: FitSettings, project: Project, model: str | None) -> None:
        self._wanted = study, replace(settings, phases=max(settings.phases, _LEAST_SCAN))
        self._context = replace(project, traces={}), model
        if self.isVisible():
            self._catch_up()

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._catch_up()

    def _catch_up(self) -> None:
        if self._wanted is None:
            return
        study, settings = self._wanted
        if self._listed != self._context:
            self._listed = project, model = self._context
            events = [name for name in project.distributions if model in models_using(project, name)]
            chosen = self.event_box.currentData()
            chosen = chosen if chosen in events else likeliest_event(project, events, study.source)
            self.event_box.clear()
            for name in events:
                self.event_box.addItem(f"As {name} in {model}", name)
            self.event_box.setCurrentIndex(events.index(chosen) if chosen else -1)
            self.event_box.setVisible(bool(events))
            self._count()
        if self._scanned != self._wanted:
            self._scanned = self._wanted
            self.plot.empty_label.setText("Fitting each order…")
            self._show_orders(())
            self._scan.start(partial(study.scan, settings))

    def _show_orders(self, orders: tuple[dict[str, float], ...]) -> None:
        self._orders = orders
        self._draw()
        self._count()

    def _count(self) -> None:
        (project, model), event = self._context, self.event_box.currentData()
        if model is None or event is None:
            self._counting.drop()
            self._show_states({})
        else:
            orders = [round(order["phases"]) for order in self._orders]
            self._counting.start(partial(state_costs, project, model, event, orders))

    def _show_states(self, states: dict[int, int]) -> None:
        self._states = states
        self._draw()

    def _draw(self) -> None:
        self.plot.show_figures(orders_figures(self._orders, self._states))
        names = ("phases", "density_error", "log_likelihood")
        headers = [FIGURES[name][0] for name in names]
        rows = [[_cell(order, name) for name in names] for order in self._orders]
        if self._states:
            headers.insert(1, "States")
            for order, cells in zip(self._orders, rows, strict=True):
                cells.insert(1, self._states.get(round(order["phases"])))
        self.table.set_rows(headers, rows)
        best = recommended_order(self._orders)
        self.take_button.setText(f"Take {counted(best, 'phase')}" if best else "Take")
        self.take_button.setEnabled(best is not None)

    def _take(self) -> None:
        self.chosen.emit(recommended_order(self._orders))
