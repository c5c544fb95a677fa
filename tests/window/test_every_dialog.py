"""Each field of a dialog has an effect. Accepting is one step that is saved, and Cancel changes nothing."""

import pkgutil
import shutil
from importlib import import_module
from itertools import chain
from unittest import mock

import numpy as np
import pytest
from PySide6.QtCore import QCoreApplication, QEvent, QSettings, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QDialog
from shiboken6 import isValid

import phasewright as pw
import phasewright_gui
from dialog_samples import ASKED, FIT, PROJECT
from driving import (
    click,
    find,
    load,
    settle,
)
from field_walk import QUESTIONS, Unpainted, changes, inputs, only_jobs, usable
from link_samples import bursty_packets, write_packets
from phasewright.project.file import project_from_dict
from phasewright.traces.reading import read_source
from phasewright_gui.views.plots.view import FigureView

SLOW = (
    "Fit",
    "Replaying",
    "Staffing",
    "Looking for",
    "Drawing the preview",
    "Drawing the density",
    "Expanding",
    "Comparing",
    "Checking against",
)
TEXTS = {
    "Rows of the schedule": ["0.5"],
    "Period": ["9"],
    "Only rows where": ["n>9"],
    "Rows where": ["host=a"],
    "Arrival time": ["later"],
    "Wait": ["n"],
    "Talk time": ["n"],
    "Outcome": ["second"],
    "Meaning of served": ["left out"],
    "Meaning of answered": ["left out"],
    "Meaning of abandoned": ["served"],
    "Law": ["Erlang"],
    "Censored if": ["other"],
    "Observed if": ["other"],
    "Status": ["Nothing is censored"],
    "End times": ["end"],
    "Address": ["10.0.0.7"],
    "Peer address": ["10.0.0.8"],
    "Port": ["53"],
    "Peer port": ["54"],
}
"""What to type or to pick first, where not just anything will do."""
VIEWS = {("FigureView", "Plot"), ("FigureView", "Pin these curves, to compare with after a change")}
EXPLORED = {("LookForm", "Format"), ("LookForm", "Width"), ("UseDialog", "Event")}
"""Lists whose later entries bring out further fields."""
LATER = {
    ("ScheduleDialog", "Trace"): "Take",
    ("ScheduleDialog", "Interval"): "Take",
    ("ScheduleDialog", "Repeat"): "Take",
}
"""Fields that wait for the button beside them."""


def act(widget, deed):
    if isinstance(deed, Qt.Key):
        QTest.keyClick(widget, deed)
    else:
        click(find(widget, deed) if isinstance(deed, str) else widget)
    settle(0)


def data_of(data):
    parts = ("values", "sizes", "censored", "edges", "counts", "unit", "size_unit", "tick")
    return [np.asarray(getattr(data, part, None)).tolist() for part in parts]


class User:
    def __init__(self, window, dialogs, folder):
        self.window, self.dialogs, self.folder = window, dialogs, folder
        self.workspace, self.history = window.workspace, window.workspace.document.history
        self.seen, self.heard = set(), set()
        traces = {}
        for seed, name in enumerate(("one", "two")):
            gaps, sizes = bursty_packets(300, seed)
            path = write_packets(folder / f"{name}.csv", gaps * 2e5, sizes)
            traces[name] = {"source": {"path": str(path), "options": {"unit": "s"}}, "fitted": FIT}
        self.start = project_from_dict(PROJECT | {"traces": traces})
        Unpainted(window)
        load(window, self.start)

    def file(self, name, content):
        (path := self.folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def ask(self, question, steps):
        """Open it, and make each step's change to the field of that key."""
        QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
        QSettings().remove("export")
        root = question.ask(self)
        if isinstance(root, QDialog):
            Unpainted(root)
        settle(0)
        for key, attempt in steps:
            attempt(usable(inputs(root)[key]))
            settle(0)
            if key in LATER:
                act(root, LATER[key])
        assert self.workspace.project == self.start, "the project changed before anything was accepted"
        return root

    def cancel(self, question, root):
        step = self.history.index()
        if question.cancel and root.isVisible():
            act(root, question.cancel)
            assert not (isValid(root) and root.isVisible())
        assert (self.workspace.project, self.history.index()) == (self.start, step)

    def accept(self, question, root):
        """What came of it, or None if it was refused."""
        self.dialogs.paths[:] = [self.folder / "out" / "file"]
        shutil.rmtree(self.folder / "out", ignore_errors=True)
        (self.folder / "out").mkdir()
        shown = getattr(getattr(root, "preview", None), "data", None)
        # The page of a new item would take longer to build than all the rest.
        with mock.patch.object(self.workspace, "open"):
            act(root, question.accept)
        after, written = (
            self.workspace.project,
            [own.read_bytes() for own in sorted(self.folder.glob("out/*"))],
        )
        if after == self.start:
            self.cancel(question, root)
            return written or None
        pw.save_project(after, saved := self.folder / "saved.phw")
        assert pw.load_project(saved) == after
        if question.writes:
            load(self.window, self.start)
            return after
        assert self.history.index() == 1
        self.history.undo()
        assert self.workspace.project == self.start
        if shown:
            *_, entry = pw.load_project(saved).traces.values()
            assert data_of(read_source(entry.source)) == data_of(shown)
            return list(after.traces), data_of(shown)
        return after

    def walk(self, question, steps=(), there=()):
        """Change each field that these steps bring within reach, and then those that it brings."""
        found = inputs(root := self.ask(question, steps))
        self.seen |= found.keys()
        wanted = {
            key: chain(*changes(widget, texts=TEXTS.get(key[1], ()), patient=True))
            for key, widgets in found.items()
            if (widget := usable(widgets))
            and key not in (*there, *self.heard, *VIEWS)
            and key[1] in (question.only or key)
        }
        there = {key for key, widgets in found.items() if usable(widgets)}
        usual = self.accept(question, root)
        for key, attempts in wanted.items():
            for attempt in attempts:
                root = self.ask(question, more := (*steps, (key, attempt)))
                brought = {own for own, widgets in inputs(root).items() if usable(widgets)} - there
                if key in self.heard:
                    self.cancel(question, root)
                elif self.accept(question, root) not in (None, usual):
                    self.heard.add(key)
                if brought - self.heard - VIEWS and not (question.only or steps[1:]):
                    self.walk(question, more, there)
                if key in self.heard and key not in EXPLORED:
                    break


@pytest.mark.parametrize("owner", ASKED)
def test_each_field_counts_and_is_saved_undone_and_cancelled(window, dialogs, monkeypatch, tmp_path, owner):
    only_jobs(monkeypatch, lambda title: not title.startswith(SLOW))
    # What is fitted or drawn afterwards is tested elsewhere.
    monkeypatch.setattr("phasewright.project.call_log._best_fit", lambda times, *_: pw.fit(times, phases=1))
    if owner in ("ImportDialog", "CallLogDialog"):
        monkeypatch.setattr(FigureView, "show_figures", lambda *_: None)
    user = User(window, dialogs, tmp_path)
    for question in ASKED[owner]:
        user.walk(question)
    missed = sorted(user.seen - user.heard - VIEWS)
    assert not missed, f"these had no effect, or never came within reach: {missed}"
    question = ASKED[owner][0]
    root = user.ask(question, ())
    if isinstance(root, QDialog) and isinstance(question.accept, str):
        assert find(root, question.accept).isDefault(), "Enter does not accept"
    for key in sorted(inputs(root).keys() - VIEWS) if question.cancel else ():
        if (widget := usable(inputs(root).get(key, ()))) and (found := changes(widget, patient=True)):
            found[0][0](widget)
            settle(0)
    user.cancel(question, root)


def test_no_dialog_is_left_out():
    for module in pkgutil.walk_packages(phasewright_gui.__path__, "phasewright_gui."):
        if not module.name.endswith("__main__"):
            import_module(module.name)
    kinds = [QDialog]
    for kind in kinds:
        kinds += kind.__subclasses__()
    own = {kind.__name__ for kind in kinds if kind.__module__.startswith("phasewright_gui")}
    assert own | QUESTIONS <= {*ASKED, "SavingDialog", "RuleCanvas"}
