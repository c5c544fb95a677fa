"""Which pages and panels each item has. A view's module is imported when it first shows."""

import sys
from importlib import import_module
from typing import Any, NamedTuple

from phasewright.models import registry
from phasewright.specs.base import kind_of
from phasewright.specs.laws import KINDS
from phasewright.specs.project import TraceEntry
from phasewright.specs.studies import Optimisation, Sweep
from phasewright_gui.base.jobs import Job
from phasewright_gui.state.workspace import Workspace


class View(NamedTuple):
    """A tab's title, and its `Page` class as a path within this package."""

    title: str
    path: str


def imported(path: str) -> Any:
    module, _, name = path.rpartition(".")
    return getattr(import_module(f"phasewright_gui.{module}"), name)


def is_imported(path: str) -> bool:
    module, _, name = path.rpartition(".")
    return hasattr(sys.modules.get(f"phasewright_gui.{module}"), name)


def call_when_imported(path: str, workspace: Workspace, *arguments: object) -> None:
    """Just after the start, the import is long and goes to the background."""
    if is_imported(path):
        imported(path)(workspace, *arguments)
        return
    job = Job("Opening", workspace, done=lambda function: function(workspace, *arguments))
    job.failed.connect(lambda error: workspace.notify(error.cause, "error"))
    job.start(lambda _: imported(path))


_PAGES: dict[type, tuple[View, ...]] = {
    Sweep: (View("Sweep", "pages.studies.sweep_page.SweepPage"),),
    Optimisation: (View("Optimisation", "pages.studies.optimisation_page.OptimisationPage"),),
    TraceEntry: (
        View("Fit", "pages.fitting.page.FitPage"),
        View("Data", "pages.traces.page.DataPage"),
        View("Burstiness", "pages.arrivals.trace_page.BurstinessPage"),
    ),
}
_LAW = View("Distribution", "pages.distribution.DistributionPage")
_ARRIVALS = View("Arrivals", "pages.arrivals.page.ArrivalsPage")
_FAMILY_PAGES = {
    "Phase-type": (_LAW,),
    "General": (_LAW, View("Fit a Coxian", "pages.fitting.page.LawFitPage")),
    "Arrival process": (_ARRIVALS,),
}
_CHAIN = (
    View("Transient", "panels.analysis.time_panel.TimePanel"),
    View("Equations", "panels.analysis.equations_panel.EquationsPanel"),
    View("Generator", "panels.analysis.generator_panel.GeneratorPanel"),
)
_RESULTS = View("Results", "panels.results.panel.ResultsPanel")
_SENSITIVITY = View("Sensitivity", "panels.results.sensitivity_panel.SensitivityPanel")
_PROBLEMS = View("Problems", "panels.results.problems_panel.ProblemsPanel")
_SIMULATION = View("Check by simulation", "panels.simulation.panel.SimulationPanel")
_REPLAY = View("Check against the trace", "pages.queue.replay_panel.ReplayPanel")
_STAFFING = View("Staffing", "pages.queue.staffing_panel.StaffingPanel")
_CALL_LOG = ("Queue from a &call log…", "pages.queue.call_log_dialog.new_call_centre", "phone-log")
_CAPTURE = ("Link &from a capture…", "pages.traces.importing.link_from_capture", "ethernet-cable")
_COMPARISON = View("Compare methods", "pages.network.comparison_panel.ComparisonPanel")
_LADDER = ("&Ladder diagram…", "pages.diagram.ladder_dialog.new_ladder", "ladder")


class ModelViews(NamedTuple):
    """`panels` follow Results and Problems. Each of `dialogs` goes under Add: a title, a path and an icon."""

    page: str = "pages.model.ModelPage"
    panels: tuple[View, ...] = (_SIMULATION,)
    dialogs: tuple[tuple[str, str, str], ...] = ()


_MODELS = {
    "diagram": ModelViews("pages.diagram.page.DiagramPage", (*_CHAIN, _SIMULATION), (_LADDER,)),
    "rules": ModelViews("pages.diagram.rules.page.RulesPage", (*_CHAIN, _SIMULATION)),
    "queue": ModelViews(
        "pages.queue.page.QueuePage", (_STAFFING, *_CHAIN, _SIMULATION, _REPLAY), (_CALL_LOG,)
    ),
    "link": ModelViews("pages.link.page.LinkPage", dialogs=(_CAPTURE,)),
    "control": ModelViews("pages.control.page.ControlPage", (*_CHAIN, _SIMULATION)),
    "network": ModelViews("pages.network.page.NetworkPage", (_COMPARISON, _CHAIN[0], _SIMULATION)),
}


def views_of(kind: type) -> ModelViews:
    return _MODELS.get(kind_of(kind), ModelViews())


def pages_of(spec: object) -> tuple[View, ...]:
    if type(spec) in registry.KINDS:
        return (View("Model", views_of(type(spec)).page),)
    if law := KINDS.get(type(spec)):
        return *_FAMILY_PAGES[law.family], *map(View._make, law.pages)
    return _PAGES[type(spec)]


def panels_of(spec: object) -> tuple[View, ...]:
    return (
        (_RESULTS, _PROBLEMS, *views_of(type(spec)).panels, _SENSITIVITY)
        if type(spec) in registry.KINDS
        else ()
    )
