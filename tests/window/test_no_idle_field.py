"""A field that can be changed changes a number, or a note beside it says why it does not."""

from itertools import chain

import numpy as np
import pytest
from PySide6.QtCore import QCoreApplication, QEvent

from driving import load, open_item, page, settle
from field_walk import QUESTIONS, Unpainted, changes, explained, inputs, is_view, only_jobs, usable
from phasewright_gui.editors.laws.editor import DistributionEditor
from phasewright_gui.views.canvas.scene import Selection
from phasewright_gui.views.plots.view import FigureView
from phasewright_gui.widgets.table import DataTable

NO_NUMBER = {
    "NameField": "a name",
    "Name of the state": "a name",
    "Name of the class": "a name",
    "Name of the selected station": "a name",
    "Name of a new value": "a name",
    "Drawn as": "what the editor suggests",
    "Initial state": "where a transient starts",
    "Method": "how the same numbers are found",
    "Most solves": "a limit that these searches do not reach",
}
"""What these fields change instead."""
QUICK = ("Solving", "Checking the model", "Sweeping", "Drawing the sweep", "Optimising", "Drawing")

PARAMETERS = {"lam": 0.3, "K": 3}
LAWS = {
    "arrival": {"kind": "exponential", "rate": "lam"},
    "service": {"kind": "exponential", "mean": 0.9},
    "steady": {"kind": "erlang", "phases": 2, "mean": 0.7},
}
QUEUE = {"kind": "queue", "arrival": "arrival", "service": "service", "capacity": "K"}
IMPATIENT = QUEUE | {"patience": "steady", "target_wait": 0.5}
CONTROL = {"kind": "control", "servers": 1, "capacity": 5, "service": "service", "rate_1": 0, "rate_2": 0.7}
CONTROL |= {"regulate_above": 3, "release_below": 1, "arrival_1": "steady", "arrival_2": "arrival"}
CYCLE = [[0, 1, 0], [0.5, 0, 0.5], [1, 0, 0]]
STATIONS = [
    {"name": "a", "service": "service", "speeds": [1, 2, 3]},
    {"name": "b", "service": "steady", "servers": 2},
    {"name": "c", "service": "steady", "discipline": "priority"},
]
CLASSES = [
    {"name": "x", "population": 1, "routing": CYCLE, "service": {"a": "steady"}},
    {"name": "y", "population": 1, "routing": [[0, 1, 0], [1, 0, 0], [0] * 3], "service": {"a": "arrival"}},
]
DRAWN = {
    "kind": "diagram",
    "states": [{"name": str(n), "values": {"n": n, "cost": 2}, "position": [160 * n, 0]} for n in (0, 1)],
    "transitions": [
        {"from": "1", "to": "1", "event": "arrival"},
        {"from": "0", "to": "1", "event": "arrival"},
        {"from": "1", "to": "0", "event": "service"},
    ],
    "measures": {"length": "mean(n)", "soon": "at(1, mean(n))"},
}
LADDER = {"size": "K", "up": "arrival", "down": "service"}
PLACES = {"parameter": "K", "low": 1, "high": 3, "whole": True, "points": 9}
LOADS = {"parameter": "lam", "values": [0.2, 0.4]}
CASES = {
    "a queue": ("models", IMPATIENT),
    "no waiting room": ("models", IMPATIENT | {"capacity": 1}),
    "a silent stream": ("models", CONTROL),
    "one class": ("models", {"kind": "network", "population": 2, "stations": STATIONS, "routing": CYCLE}),
    "two classes": ("models", {"kind": "network", "stations": STATIONS, "classes": CLASSES}),
    "unread values and loops": ("models", DRAWN),
    "a ladder": ("models", {"kind": "diagram", "ladder": LADDER, "measures": {"length": "mean(n)"}}),
    "one measure": ("sweeps", {"model": "q", "x": PLACES, "measures": ["loss"]}),
    "a heat map": ("sweeps", {"model": "q", "x": LOADS, "y": PLACES, "heat_map": True, "measures": ["loss"]}),
    "a search": ("optimisations", {"model": "q", "objective": "loss", "variables": [PLACES]}),
}
"""Each is in a state that leaves some field without an effect."""
IDLE_LAWS = [
    {"kind": "weibull", "shape": 2, "scale": 5, "scaled_to_mean": 1},
    {"kind": "hyperexponential", "probabilities": [0, 1], "rates": [1, 2]},
    {"kind": "coxian", "rates": [1, 2], "proceed": [0]},
    {"kind": "phase_type", "initial": [0, 1], "generator": [[-1, 0], [0, -2]]},
    {"kind": "spp", "rate_1": 1, "rate_2": 1, "mean_stay_1": 1, "mean_stay_2": 2},
    {"kind": "mmpp", "rates": [1, 1], "switching": [[0, 1], [1, 0]]},
    {"kind": "branching_poisson", "parent_rate": 1, "spacing": 0.1, "sizes": [1]},
]


class Prober:
    def __init__(self, window):
        self.window, self.workspace = window, window.workspace
        self.tried, self.idle = set(), []
        Unpainted(window)

    def numbers(self, page):
        """The open model's measures, or else all that the page shows."""
        settle(0.002)
        if self.workspace.item.section == "models":
            return list(((result := self.workspace.live.result) and result.measures.values()) or ())
        found = [[]]
        for figure in (figure for view in page.findChildren(FigureView) for figure in view._figures):
            found += [(figure.x.log, figure.y.log), *(own.y for own in figure.series)]
            found += [(figure.heat.scale.log, *figure.heat.values.ravel())] if figure.heat else []
        for table in page.findChildren(DataTable):
            found.append([cell for row in table.rows for cell in row if isinstance(cell, int | float)])
        return np.concatenate(found)

    def fields(self, roots):
        QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
        return {
            (*key, place): widget
            for root in roots
            for key, widgets in inputs(root).items()
            for place, widget in enumerate(own for own in widgets if usable([own]))
            if key[0] not in QUESTIONS and not is_view(key) and key[1] not in NO_NUMBER
        }

    def probe(self, page, selected=None):
        def select():
            if selected is not None:
                page.canvas.select(Selection.of([selected]))

        select()
        roots, start, before = (page, page.inspector), self.workspace.project, self.numbers(page)
        assert len(before)
        for key in self.fields(roots):
            # The form of a law is the same wherever it shows.
            tried = key if key[0] in ("LawForm", "DistributionEditor") else (*key, selected)
            if tried not in self.tried and not explained(widget := self.fields(roots)[key]):
                self.tried.add(tried)
                texts = ["K < 3"] * (key[1] == "Constraint")
                for attempt in chain(*changes(widget, start.distributions, texts)):
                    attempt(self.fields(roots)[key])
                    after = self.numbers(page)
                    self.workspace.document.history.setIndex(0)
                    select()
                    if len(after) != len(before) or not np.allclose(after, before, 1e-7, equal_nan=True):
                        break
                else:
                    self.idle.append((*key, selected))


@pytest.mark.parametrize("case", CASES)
def test_a_field_has_an_effect_or_says_why_not(window, monkeypatch, case):
    only_jobs(monkeypatch, QUICK.__contains__)
    monkeypatch.setattr("phasewright.studies.parallel.all_cores", lambda: 1)
    (section, spec), models = CASES[case], {"models": {"q": QUEUE, "r": QUEUE | {"service": "steady"}}}
    load(
        window,
        {"format": 2, "parameters": PARAMETERS, "distributions": LAWS, **models, section: {"it": spec}},
    )
    open_item(window, section, "it")
    (prober := Prober(window)).probe(shown := page(window))
    if hasattr(canvas := getattr(shown, "canvas", None), "selection") and "ladder" not in spec:
        for item in (*(node.key for node in canvas.drawing.nodes if node.shape != "point"), 0):
            prober.probe(shown, item)
    assert not prober.idle, f"these have no effect, and do not say so: {prober.idle}"


def test_a_law_says_which_of_its_numbers_have_no_effect(window, monkeypatch):
    only_jobs(monkeypatch, lambda title: False)
    laws = {law["kind"]: law for law in IDLE_LAWS}
    load(
        window,
        {"distributions": laws | LAWS, "parameters": PARAMETERS, "models": {"c": CONTROL | {"rate_1": 1}}},
    )
    editor = DistributionEditor(window.workspace, preview=False)
    for name in laws:
        editor.show_law(name)
        assert "no effect" in editor.form.idle.text() + editor.form.rescaling.text()
        assert editor.unused.text() == "No model uses this distribution yet."
    for name, words in (("steady", "It is rescaled wherever it is used"), ("service", "")):
        editor.show_law(name)
        assert editor.unused.text().partition(",")[0] == words and not editor.form.idle.text()


def test_a_slider_says_when_it_steers_nothing(window):
    laws = LAWS | {
        "service": {"kind": "weibull", "shape": "shape", "scale": "overridden", "scaled_to_mean": "mean"},
        "spare": {"kind": "exponential", "rate": "spare"},
    }
    values = dict.fromkeys(("overridden", "spare", "base", "horizon", "peak"), 1.0)
    load(
        window,
        {
            "format": 2,
            "parameters": PARAMETERS | values | {"shape": 2, "mean": "2 * base"},
            "schedules": {"lam": {"times": [0, 1], "values": [0.1, "peak"]}},
            "distributions": laws,
            "models": {"q": QUEUE},
            "transients": {"q": {"until": "horizon"}},
            "sweeps": {"s": {"model": "q", "x": PLACES}},
        },
    )

    def notes():
        rows = window.parameters.rows.items()
        return {name: row.unused_hint.text() for name, row in rows if explained(row.slider)}

    unused = dict.fromkeys(("overridden", "spare"), "No model depends on this.")
    assert notes() == unused | {"lam": "Over time, its schedule holds."}
    open_item(window, "sweeps", "s")
    assert notes()["K"] == "This study sets its own values."


def test_a_formula_that_nothing_reads_says_so(window):
    rules = [{"event": "service", "when": "busy", "set": {"n": 0}}]
    model = {"kind": "rules", "variables": {"n": {"max": 1, "initial": 1}}, "rules": rules}
    model["formulas"] = {"busy": "n > 0", "cost": "3 * n"}
    load(window, {"format": 2, "parameters": PARAMETERS, "distributions": LAWS, "models": {"m": model}})
    assert page(window).unread.text() == "No rule, speed or measure reads cost yet."
