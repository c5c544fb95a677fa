"""How to open each dialog, and each question on a canvas, in a small project."""

import io
import zipfile
from collections.abc import Callable
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog

from canvas_driving import draw_arrow
from driving import (
    choose,
    click,
    double_click,
    find,
    menu,
    open_item,
    page,
    pick,
    settle,
    type_into,
    wait_until,
)
from field_walk import usable
from phasewright.specs.traces import ReadOptions, TraceSource
from phasewright_gui.pages.traces.importing import _add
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
    return wait_until(lambda: usable(window.findChildren(QDialog)))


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
        settle(0)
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
        return usable(user.window.findChildren(QDialog))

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
