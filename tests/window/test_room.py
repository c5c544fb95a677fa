"""The window on a small screen, and the start screen's ways in."""

import re
from pathlib import Path

import numpy as np
import pytest
from msgspec.structs import replace
from PySide6.QtCore import QSize
from PySide6.QtWidgets import QApplication, QDialog, QLabel, QTabWidget, QWidget

import phasewright_gui
from driving import choose, click, click_tab, find, load, menu, page, panel, settle, wait_until
from phasewright.models import registry
from phasewright.pictures.figure import Axis, Figure, HeatMap
from phasewright.specs.base import kind_of
from phasewright.specs.laws import KINDS as LAWS
from phasewright.specs.laws import ExponentialSpec
from phasewright.specs.project import Slider, TraceEntry
from phasewright.specs.settings import ArrivalSettings
from phasewright.specs.traces import TraceSource
from phasewright_gui.editors import path_measures
from phasewright_gui.pages.traces.dialog import ImportDialog
from phasewright_gui.shell import items
from phasewright_gui.shell.registry import imported
from phasewright_gui.shell.window import MainWindow
from phasewright_gui.views.plots.view import FigureView
from phasewright_gui.widgets.folding import merged
from phasewright_gui.widgets.layouts import column, holder
from phasewright_gui.widgets.panes import Rail
from phasewright_gui.widgets.table import DataTable
from phasewright_gui.widgets.text import Notice
from phasewright_resources import EXAMPLES
from room import WINDOWS, faults


def test_warnings_that_differ_in_names_and_numbers_are_merged():
    alike = [f"In '2', '{name}' has an SCV of {scv}." for name, scv in (("a", 0.27), ("b", 1), ("c", 1e-9))]
    assert merged([alike[0], "Marie's method isn't exact.", *alike[1:], alike[0]]) == [
        "In '2', 'a' (likewise 'b' and 'c') has an SCV of 0.27.",
        "Marie's method isn't exact.",
    ]
    assert merged(["Row 3 is empty.", "Row 1,204 is empty."]) == ["Row 3 is empty. (1 more like this.)"]
    assert merged([f"'{n}' is idle." for n in range(9)]) == ["'0' (likewise '1', '2' and 6 more) is idle."]


@pytest.mark.parametrize("width", [300, 760])
def test_many_warnings_take_two_lines_and_open_whole(qtbot, width):
    notice = Notice()
    qtbot.addWidget(pane := holder(column(notice, (QWidget(), 1))))
    pane.resize(width, 200)
    pane.show()
    messages = [f"<b>{'Very ' * count}long 𝜆</b>." for count in range(40, 60)]
    notice.say("\n".join(messages), "warning")
    settle()
    assert notice.height() < 3 * notice.fontMetrics().lineSpacing()
    assert notice.more_button.text() == "20"
    click(notice.more_button)
    popup = QApplication.activePopupWidget()
    assert popup.findChild(QLabel).text().split("\n\n") == messages
    popup.close()
    for text, level in (("Short.", "warning"), (messages[0], "error")):
        notice.say(text, level)
        settle()
        assert not notice.more_button.isVisible()
        assert notice.findChild(QLabel).text() == text


@pytest.mark.parametrize(("low", "high", "log"), [(0.575, 0.71, False), (3e-9, 0.2, True), (2, 2, False)])
def test_even_a_short_colour_bar_has_ticks(qtbot, low, high, log):
    qtbot.addWidget(view := FigureView())
    heat = HeatMap(np.arange(2.0), np.arange(1.0), np.array([[low, high]]), Axis("loss", log=log))
    view.show_figure(Figure("Loss", Axis("x"), Axis("y"), heat=heat))
    view.resize(400, 150)
    view.grab()
    bar = view.canvas.colour_bar
    assert bar.range[0] == pytest.approx(np.log10(low) if log else low)
    assert len(bar.tickValues(*bar.range, bar.height())[0][1]) >= 2
    view.show_figure(Figure("Loss", Axis("x"), Axis("y")))
    assert not bar.isVisible()


def test_a_table_tightens_before_it_scrolls(qtbot):
    qtbot.addWidget(table := DataTable("Numbers"))
    table.setHorizontalScrollMode(table.ScrollMode.ScrollPerPixel)
    table.resize(900, 200)
    table.show()
    table.set_rows(list("abcde"), [[0.123456] * 5])
    table.resize(5 * table.columnWidth(0) - 25, 200)
    settle()
    assert table.horizontalScrollBar().maximum() == 0


def test_the_first_window_leaves_room_for_its_frame(qtbot):
    qtbot.addWidget(first := MainWindow())
    assert first.height() + 40 <= first.screen().availableSize().height()


def test_a_panel_to_work_in_is_taller_than_the_results(window):
    window.resize(1280, 680)
    window.files.open_example(EXAMPLES / "first-queue.phw")
    settle()
    heights = [panel(window, title).height() for title in ("Results", "Equations", "Problems")]
    assert heights[1] > 300 > heights[0] == heights[2]


def test_a_narrow_window_gives_the_panels_its_whole_width(window):
    window.files.open_example(EXAMPLES / "first-queue.phw")
    settle()
    view = window.view
    for width in (960, 1366, 960):
        window.resize(width, 500)
        settle()
        assert (view.panels.width() == view.width()) == (width == 960)
        assert view.pages.page().inspector.isVisible()
        click(view.enlarge_button)
        assert view.panels.height() == view.height() - view.page_rail.height()
        click(view.enlarge_button)


def test_in_a_narrow_window_the_side_panes_take_turns(window):
    window.files.open_example(EXAMPLES / "first-queue.phw")
    window.resize(960, 500)
    settle()
    sides = window.tree, page(window).inspector
    for rail, shown in (("Project and parameters", [True, False]), ("Inspector", [False, True])):
        click(find(window, rail, Rail))
        assert [side.isVisible() for side in sides] == shown
    menu(window, "Add", "Parameter")
    assert window.parameters.rows["x"].name_edit.isVisible()
    window.resize(1280, 680)
    settle()
    assert all(side.isVisible() for side in sides)
    click(find(window, "Hide the inspector"))
    menu(window, "View", "Hide the project")
    assert not any(side.isVisible() for side in sides)
    menu(window, "View", "Reset")
    assert all(side.isVisible() for side in sides)


def test_in_a_short_window_the_page_and_a_panel_take_turns(window):
    window.resize(960, 500)
    menu(window, "Add", "Queue")
    model = page(window)
    assert panel(window).isVisible()
    equations = panel(window, "Equations")
    assert (model.isVisible(), equations.isVisible()) == (False, True)
    click(find(window, "Show the model"))
    assert (model.isVisible(), equations.isVisible()) == (True, False)
    assert panel(window, "Equations").isVisible()
    results = panel(window, "Results")
    assert (model.isVisible(), results.isVisible()) == (True, True)
    for shown in (False, True):
        click(window.view.fold_button)
        assert results.isVisible() == shown


@pytest.mark.parametrize(
    ("way", "kind"),
    [("New link", "link"), ("Draw states", "diagram"), ("Write rules", "rules"), ("One class", "network")],
)
def test_a_way_in_adds_its_model(window, way, kind):
    click(find(window.start, way))
    assert [kind_of(type(model)) for model in window.workspace.project.models.values()] == [kind]


def test_a_capture_leads_straight_to_its_link(window, dialogs, tmp_path):
    times = np.random.default_rng(1).exponential(0.01, 300).cumsum()
    rows = (f"{time:.6f},{(64, 1500)[index % 3 == 0]}" for index, time in enumerate(times))
    (path := tmp_path / "uplink.csv").write_text("\n".join(["time,length", *rows]))
    dialogs.paths.append(path)
    click(find(window.start, "From a capture…"))
    settle()
    click(find(window.findChild(ImportDialog), "Import"))
    assert window.workspace.item == ("models", "uplink_link")
    assert window.workspace.project.models["uplink_link"].trace == "uplink"


@pytest.mark.parametrize("way", ["Open PRISM…", "A workshop, in the PRISM language", "From a call log…"])
def test_a_way_in_asks_for_what_it_needs(window, dialogs, way):
    dialogs.paths.append(EXAMPLES / "workshop.sm")
    click(find(window.start, way))
    dialog = wait_until(lambda: window.findChild(QDialog), 20)
    assert ("call log" if "call log" in way else "constants") in dialog.windowTitle()
    dialog.reject()


@pytest.mark.parametrize("count", [2, 20])
def test_every_event_is_within_reach(window, count):
    names = [f"event_{number}" for number in range(count)]
    model = {"kind": "rules", "variables": {"n": {"max": 1}}}
    model["rules"] = [{"event": name, "set": {"n": "1 - n"}} for name in names]
    laws = {name: {"kind": "exponential", "mean": 1} for name in names}
    load(window, {"distributions": laws, "models": {"flip": model}})
    events = page(window).events
    assert not faults(window)
    assert events.tabs.isVisible() == (count == 2)
    if count == 20:
        choose(find(events, "Event to edit"), "event_18")
        click(find(events, "Next"))
    else:
        click_tab(events.tabs, "event_1")
    assert events.current == names[-1]


def test_a_short_page_shows_one_table_of_rules_and_turns_to_a_fault(window):
    window.resize(960, 500)
    menu(window, "Add", "Gallery", "Processor sharing")
    rules = page(window)
    assert (rules.rules.isVisible(), rules.variables.isVisible()) == (True, False)
    rules.change("Spoil it", variables={"n": replace(rules.spec.variables["n"], max="nothing")})
    settle()
    assert not rules.tables.tabs.tabIcon(0).isNull()
    click(find(panel(window), "Show"))
    assert (rules.rules.isVisible(), rules.variables.isVisible()) == (False, True)


def _models(window, _folder):
    """The longest template of each kind, and each panel once. test_examples.py has more at 1280."""
    seen = set()
    for kind in registry.KINDS.values():
        load(window, {})
        template = max(kind.templates, key=lambda template: len(repr(template.model)))
        items.new_model(window.workspace, template)
        yield from _inner_tabs(page(window))
        for view in [view for view in window.view.panels.views if view not in seen]:
            seen.add(view)
            window.view.panels.choose(view.title)
            if view.title == "Compare methods":
                comparison = window.view.panels.page()
                wait_until(lambda shown=comparison: shown.table.rows)
                comparison.follower.job.cancel()  # Its simulation takes seconds.
            yield f"{template.title}: {view.title}", window
    window.view.panels.choose("Results")
    for side in (window.menus.inspector_hidden, window.menus.side_hidden):
        side.toggle()
        yield side.text(), window


def _data(window, _folder):
    yield "The start screen", window
    gaps = "\n".join(map(str, np.random.default_rng(1).exponential(1, 60)))
    entry = TraceEntry(source=TraceSource(text=f"gap\n{gaps}"), arrivals=ArrivalSettings(method="mmpp"))
    window.workspace.add("Add a trace", "traces", "gaps", entry)
    for view in window.view.pages.views:
        yield view.title, page(window, view.title).window()
    for entry in ("Queue", "Sweep", "Optimisation"):
        menu(window, "Add", entry)
        yield from _inner_tabs(page(window))


def _laws(window, _folder):
    """One for each set of pages, with the tabs inside them."""
    for kind in {(law.family, law.pages): kind for kind, law in reversed(LAWS.items())}.values():
        items.new_distribution(window.workspace, kind)
        for view in window.view.pages.views:
            yield from _inner_tabs(page(window, view.title))


def _inner_tabs(shown):
    yield type(shown).__name__, shown.window()
    for tabs in shown.findChildren(QTabWidget):
        for index in range(1, tabs.count()):
            tabs.setCurrentIndex(index)
            yield tabs.tabText(index), shown.window()


_QUESTIONED = {
    "columns.csv": [
        "time to first byte (ms),database latency (ms),total response time (ms),queue delay (ms)",
        *(f"{n * 7 % 11}.5,{n * 5 % 13}.5,{n * 3 % 7}.5,{n * 4 % 9}.5" for n in range(30)),
    ],
    "status.csv": ["time,status", *(f"{n * 37 % 101 + 1},{n % 3}" for n in range(30))],
    "heights.csv": ["from,to,y", *(f"{n},{n + 1},{(n + 1) * 1.37:.2f}" for n in range(10))],
    "spoilt.txt": ["gap", *(f"{n * 7 % 11}.25" if n % 4 else "oops" for n in range(40))],
}


def _dialogs(window, folder):
    workspace, seen = window.workspace, set()

    def opened(path, *arguments):
        made = (imported(path) if isinstance(path, str) else path)(*arguments)
        if isinstance(made, QDialog) and not made.isVisible():
            made.open()
        settle()
        dialog, *_ = wait_until(lambda: list(filter(QDialog.isVisible, window.findChildren(QDialog))), 10)
        if hasattr(dialog, "example_button"):
            click(dialog.example_button)
            wait_until(dialog.create_button.isEnabled)
        seen.add(type(dialog))
        yield dialog.windowTitle(), dialog
        dialog.reject()

    for name, lines in _QUESTIONED.items():
        (folder / name).write_text("\n".join(lines))
        yield from opened("pages.traces.importing.import_trace", workspace, folder / name)
    yield from opened("pages.queue.call_log_dialog.new_call_centre", workspace)
    yield from opened("pages.diagram.ladder_dialog.new_ladder", workspace)
    yield from opened(window.files.open, [EXAMPLES / "workshop.sm"])
    menu(window, "Add", "Gallery", "Processor sharing")
    settle()
    workspace.put("Add a parameter", "parameters", name := "calls", 1.0)
    law = ExponentialSpec(mean=3)
    for path in (
        "editors.event_law.give_law",
        "shell.exporting.export_model",
        "shell.exporting.export_report",
    ):
        yield from opened(path, workspace)
    yield from opened("editors.schedule_dialog.ScheduleDialog", workspace, name)
    yield from opened("editors.use_fit.UseDialog", workspace, law, "")
    yield from opened("views.export.dialog.ExportDialog", window, panel(window).plot.picture())
    yield from opened("shell.slider_range.RangeDialog", window, name, Slider(low=0, high=2), 1)
    for recipe in path_measures._RECIPES:
        yield from opened("editors.path_measures.PathMeasureDialog", window, recipe, list, str, print)
    source = "".join(path.read_text("utf-8") for path in Path(phasewright_gui.__file__).parent.rglob("*.py"))
    walked = {base.__name__ for kind in seen for base in kind.__mro__}
    assert set(re.findall(r"class (\w+)\(\w*Dialog\)", source)) <= walked
    window.show_help()
    yield "The manual", window.help


@pytest.mark.parametrize("size", WINDOWS, ids=str)
@pytest.mark.parametrize("scenes", [_models, _data, _laws, _dialogs])
def test_nothing_is_cut_off_or_starved_on_a_small_screen(window, tmp_path, scenes, size):
    window.resize(*size)
    found, screen = [], QSize(*size)
    for name, top in scenes(window, tmp_path):
        # A dialog that fills the tests' own screen would fill this one.
        fills = top.width() > top.screen().size().width() - 40
        top.resize(screen if fills else top.size().boundedTo(screen))
        settle()
        found += [(name, fault) for fault in faults(top)]
        assert top.minimumSizeHint().expandedTo(top.size()).expandedTo(screen) == screen, name
    assert not found
