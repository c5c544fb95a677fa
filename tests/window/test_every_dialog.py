"""Each field of a dialog has an effect. Accepting is one step that is saved, and Cancel changes nothing."""

import io
import pkgutil
import shutil
import zipfile
from collections.abc import Callable
from datetime import datetime, timedelta
from importlib import import_module
from itertools import chain
from typing import NamedTuple

import numpy as np
import pytest
from PySide6.QtCore import QCoreApplication, QEvent, QSettings, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QDialog
from shiboken6 import isValid

import phasewright as pw
import phasewright_gui
from canvas_driving import draw_arrow
from driving import choose, click, double_click, find, load, menu, open_item, page, pick, settle, type_into
from field_walk import QUESTIONS, changes, inputs, only_jobs, usable
from link_samples import bursty_packets, write_packets
from phasewright.project.file import project_from_dict
from phasewright.specs.project import TraceEntry
from phasewright.specs.traces import ReadOptions, TraceSource
from phasewright.traces.reading import read_source
from phasewright_gui.pages.traces.importing import _add
from phasewright_gui.shell import registry
from phasewright_gui.views.export.dialog import export_picture
from prism_samples import WORKSHOP
from traces import captures, programs
from traces.test_tables import workbook

FIT = {"kind": "coxian", "rates": [3, 2], "proceed": [0.5]}
STATES = [{"name": str(n), "values": {"n": n}, "position": [160 * n, 0]} for n in range(3)]
ARROWS = [
    {"from": ends[0], "to": ends[1], "event": "arrival" if ends[0] <= ends[1] else "service"}
    for ends in ("01", "12", "22", "21", "10")
]
RULES = [
    {"event": "arrival", "when": "n < 2", "count": "2 - n", "set": {"n": "n + 1"}},
    {"event": "service", "when": "n > 0", "set": {"n": "n - 1"}},
]
MEASURES = {"length": "mean(n)"}
PROJECT = {
    "format": 2,
    "time_unit": "s",
    "parameters": {"lam": 2},
    "distributions": {
        "arrival": {"kind": "exponential", "rate": "lam"},
        "service": {"kind": "exponential", "mean": 0.4},
        "seen": {"kind": "empirical", "values": [1, 2]},
    },
    "models": {
        "drawn": {"kind": "diagram", "states": STATES, "transitions": ARROWS, "measures": MEASURES},
        "rules": {"kind": "rules", "variables": {"n": {"max": 2}}, "rules": RULES, "measures": MEASURES},
        "empty": {"kind": "diagram"},
    },
    "sweeps": {"s": {"model": "drawn", "x": {"parameter": "lam", "values": [1]}}},
}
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


class Question(NamedTuple):
    """`ask` opens it and returns its widget. A button's text, a key or a function does `accept` and `cancel`.

    One that `writes` makes a file or another project, and no edit.
    """

    ask: Callable
    accept: object
    cancel: object = "Cancel"
    writes: bool = False
    only: list[str] | None = None


def shown_dialog(window):
    settle(0)
    return usable(window.findChildren(QDialog))


def by_menu(*path, model="drawn", file=None):
    def ask(user):
        user.window.workspace.open("models", model)
        user.dialogs.paths[:] = [user.file(*file)] if file else []
        menu(user.window, *path)
        return shown_dialog(user.window)

    return ask


def of_parameter(entry):
    def ask(user):
        click(user.window.parameters.rows["lam"].menu_button)
        pick(None, entry)
        return shown_dialog(user.window)

    return ask


def editor_of(user, name, section="models"):
    open_item(user.window, section, name)
    return page(user.window)


def use_fit(user):
    click(find(editor_of(user, "drawn").inspector, "Give this event the fit of a trace"))
    pick(None, "one")
    return shown_dialog(user.window)


def path_measure(user):
    click(find(editor_of(user, "drawn").inspector, "Add a measure"))
    pick(None, "Probability of one condition before")
    type_into(find(dialog := shown_dialog(user.window), "Condition"), "n == 2", enter=False)
    type_into(find(dialog, "Before"), "n == 1", enter=False)
    return dialog


def another_law(way):
    def ask(user):
        dialog = by_menu("Edit", "Give an event", model="rules")(user)
        click(getattr(dialog, way))
        return dialog

    return ask


def call_log(header, time):
    """`time` writes a time of arrival. A date such as 01/02 raises a question."""
    rng = np.random.default_rng(1)
    gaps, waits, talks = rng.exponential([[9000], [2], [200]], (3, 80))
    fates = rng.choice(["served", "abandoned", "answered"], (2, 80))
    rows = zip(gaps.cumsum(), gaps.cumsum() * 2, waits + 1, talks, talks / 2, *fates, strict=True)
    text = f"{header};outcome;second\n" + "".join(
        f"{time(at)};{later:.0f};{waited:.0f};{talk:.0f};{n:.0f};{fate};{second}\n"
        for at, later, waited, talk, n, fate, second in rows
    )

    def ask(user):
        dialog = by_menu("Add", "Queue from a call log", file=("calls.csv", text))(user)
        click(find(dialog, "Open a log…"))
        settle(0)
        if dialog.unit.isVisible():
            choose(dialog.unit, "seconds")
        return dialog

    return ask


def as_date(seconds):
    return f"{datetime(2020, 2, 1) + timedelta(seconds=seconds):%d/%m/%Y %H:%M:%S}"


def constants(user):
    dialog = by_menu("File", "Open…", file=("shop.sm", WORKSHOP))(user)
    type_into(find(dialog, "N"), "2", enter=False)
    return dialog


def picture(user):
    figure = user.window.workspace.live.solution.figures[0]
    return export_picture(user.window, figure)


def proposal(user):
    draw_arrow((editor := editor_of(user, "rules")).canvas, "n=2", "n=0")
    return editor.proposal


def naming(item):
    def ask(user):
        canvas = editor_of(user, "drawn").canvas
        double_click(canvas, canvas.pixel_of(item))
        type_into(canvas.name_field, "other", enter=False)
        return canvas.name_field

    return ask


def start_as(title):
    return lambda user: find(editor_of(user, "empty"), title)


def trace_values(user):
    return find(editor_of(user, "seen", "distributions").inspector, "Take its values").parentWidget()


def sizing(user):
    return find(editor_of(user, "one", "traces").inspector, "Size a link")


def zipped(**members):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name, text in members.items():
            archive.writestr(f"{name}.txt", text)
    return content.getvalue()


def table(header, row):
    return "\n".join([header, *map(row, range(1, 13))]) + "\n"


def capture():
    ends = ("10.0.0.7", "10.0.0.8", 17, (53, 54)), ("10.0.0.8", "10.0.0.7", 17, (54, 53))
    frames = [captures.FRAME, *(captures.LINKS["ethernet"][1](captures.ip_packet(*own)) for own in ends)]
    packets = (captures.packet(n * n * 10**5, n % 2, frame=frames[n % 3]) for n in range(20))
    return captures.section() + captures.interface() + captures.interface(name=b"eth1") + b"".join(packets)


LIVES = table("hours,censored,quantity,other", lambda n: f"{n * 37 % 11 + 1},{n % 2},{n % 3 + 1},{n % 3 % 2}")


def importing(name, content, only, **options):
    """`only` lists the fields that this file is to try. An older project may hold `options`."""

    def ask(user):
        source = TraceSource(path=str(user.file(name, content)), options=ReadOptions(**options))
        _add(user.workspace, source, "data", None)
        return shown_dialog(user.window)

    return Question(ask, "Import", only=only.split(", "))


IMPORTS = [
    importing(
        "packets.csv",
        table("time (s),bytes,host", lambda n: f"{n * n / 4},{n + 60},{'ab'[n % 2]}"),
        "Name, Read as, Sizes, Unit of sizes, Rows where, Unit in the file, Convert to, Tick, From, To, "
        "From slider, To slider",
    ),
    importing("lives.csv", LIVES, "Column, QCheckBox, Quantity", column=1),
    importing("lives.csv", LIVES, "Status", column=1, weight="none"),
    importing("lives.csv", LIVES, "Censored if", column=1, censored=2),
    importing("lives.csv", LIVES, "Observed if", column=1, observed=2),
    importing("bins.csv", table("from,to,count", lambda n: f"{n},{n + 1},{n * n}"), "It holds"),
    importing(
        "dates.csv",
        table("start;end", lambda n: f"{n:02}/{n // 2 + 1:02}/2020 10:00;12/12/2021 10:00"),
        "Dates",
    ),
    importing(
        "ends.csv",
        table("start,end", lambda n: f"{n * n},{3 * n * n}"),
        "End times",
        column=1,
        read_as="gaps",
    ),
    importing("left.csv", table("failed,other", lambda n: f"{n * 7 % 5 + 1},{n * 5 % 7 + 1}"), "Suspensions"),
    importing("marks.txt", "3,600\n1,800\n2,400\n", "Decimal mark, Separator"),
    importing("clock.txt", table("duration", lambda n: f"{n * 5 % 7}:{n + 10}"), "Times"),
    importing("micro.txt", "gap (µs)\n3\n1\n2\n".encode(), "Encoding"),
    importing("torn.txt", table("gap", lambda n: "torn" if n % 3 else str(n * 7 % 5)), "Unreadable rows"),
    importing("two.zip", zipped(a="3\n1\n2\n", b="5\n1\n9\n"), "File"),
    importing("two.xlsx", workbook(a=[[3], [1], [2]], b=[[5], [1], [9]]), "Sheet"),
    importing("two.hlog", programs.hlog_line([3, 1], "a") + programs.hlog_line([5, 9], "b"), "Series"),
    importing("two.pcapng", capture(), "Interface, Protocol, Address, Port, Peer address, Peer port"),
    importing("two.pcapng", capture(), "Direction", port=53),
    importing(
        "ns.tr",
        table("", lambda n: f"{'r+'[n % 2]} {n * n} {n % 3} 4 cbr 9 ------- 0 0.0 3.1 0 0"),
        "Event, Node",
    ),
]
ENTER, ESCAPE = Qt.Key.Key_Return, Qt.Key.Key_Escape
ASKED = {
    "ScheduleDialog": [Question(of_parameter("Schedule"), "Apply")],
    "RangeDialog": [Question(of_parameter("Slider range"), "OK")],
    "UseDialog": [Question(use_fit, "Use")],
    "EventLawDialog": [Question(another_law(way), "Use") for way in ("separate", "faster")],
    "PathMeasureDialog": [Question(path_measure, "Add")],
    "LadderDialog": [Question(by_menu("Add", "Ladder diagram"), "Create")],
    "CallLogDialog": [
        Question(call_log("arrival;later;wait;talk;n", round), "Create"),
        Question(
            call_log("arrival;later;wait (s);talk (s);n", as_date),
            "Create",
            only=["Answer"],
        ),
    ],
    "ImportDialog": IMPORTS,
    "ConstantsDialog": [Question(constants, "Open", writes=True)],
    "ExportDialog": [Question(picture, "Save…", "Close", writes=True)],
    "ModelDialog": [Question(by_menu("File", "Export", "Model for"), "Save…", "Close", writes=True)],
    "ReportDialog": [Question(by_menu("File", "Export", "Report"), "Save…", "Close", writes=True)],
    "ProposalBar": [Question(proposal, "Add the rule", "Add no rule")],
    "EditableCanvas": [Question(naming("1"), ENTER, ESCAPE), Question(naming(0), ENTER, ESCAPE)],
    "PurposeBar": [Question(start_as(title), click, None) for title in ("Blank", "Reliability model")],
    "TraceValues": [Question(trace_values, "Take its values", None)],
    "Size a link": [Question(sizing, click, None)],
}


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
        load(window, self.start)

    def file(self, name, content):
        (path := self.folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def ask(self, question, steps):
        """Open it, and make each step's change to the field of that key."""
        QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
        QSettings().remove("export")
        root = question.ask(self)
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
    if owner == "ImportDialog":
        monkeypatch.setitem(registry._PAGES, TraceEntry, (registry.View("Data", "state.page.Page"),))
    user = User(window, dialogs, tmp_path)
    for question in ASKED[owner]:
        user.walk(question)
    missed = sorted(user.seen - user.heard - VIEWS)
    assert not missed, f"these had no effect, or never came within reach: {missed}"
    question = ASKED[owner][0]
    root = user.ask(question, ())
    for key in inputs(root) if question.cancel else ():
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
