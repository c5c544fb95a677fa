"""The page under every editor of a graph."""

from collections.abc import Collection, Iterable
from functools import partial
from typing import Generic, TypeVar

from msgspec.structs import replace
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QLayout, QMenu, QWidget

from phasewright.errors import InputError, Place
from phasewright.models.interface import Problem
from phasewright.models.result import PlacedWarning, Result
from phasewright.scope import Scope
from phasewright_gui.base import theme
from phasewright_gui.editors.graph.edits import GraphEdits
from phasewright_gui.state.document import Item
from phasewright_gui.state.live import LiveSolution, ModelCheck
from phasewright_gui.state.page import Page
from phasewright_gui.state.workspace import Workspace
from phasewright_gui.views.canvas import scene
from phasewright_gui.views.canvas.editor import EditableCanvas
from phasewright_gui.views.canvas.scene import Mark, Selection
from phasewright_gui.widgets.buttons import action_button
from phasewright_gui.widgets.fields import add_entry
from phasewright_gui.widgets.layouts import column, holder, row
from phasewright_gui.widgets.panes import Caption, pane_header
from phasewright_gui.widgets.text import Notice, label, sentence

E = TypeVar("E", bound=GraphEdits)
_TIPS = "The wheel zooms. The middle button, or Space with the left, pans. Right-click for more."
_MOST_NOTICES = 3


class GraphPage(Page, Generic[E]):
    """A subclass draws on `canvas` in `refresh`, lays out `drawn_pane`, and overrides `item_at`.

    `problems` holds the model's faults and the solver's placed warnings. An inspector knows its page only
    as a `GraphPage`, and follows it by `selection_changed` and `problems_changed`.
    """

    selection_changed = Signal(object)
    problems_changed = Signal()

    def __init__(self, workspace: Workspace, item: Item, edits: type[E], name: str) -> None:
        super().__init__(workspace, item)
        self.problems: tuple[Problem, ...] = ()
        self.result: Result | None = None
        self._faults: tuple[Problem, ...] = ()
        self.edits = edits(self, self._select)
        self.canvas = EditableCanvas(self.edits)
        self.canvas.setAccessibleName(name)
        self.canvas.selection_changed.connect(self._pass_on_selection)
        self.canvas.menu_requested.connect(self._open_menu)
        self.setFocusProxy(self.canvas)

    def item_at(self, place: Place) -> scene.Item | None:
        """The node or the arrow at a place within the item."""
        return None

    def fill_menu(self, menu: QMenu, item: scene.Item) -> None:
        """Add this kind's own entries to the context menu of a node or an arrow."""

    def drawn_pane(self, title: str, *tools: QWidget, legend: str = "") -> QWidget:
        """The canvas under its heading and buttons, which `tools` follow."""
        header = pane_header(label(title, "heading"), None, self.canvas_tools(*tools))
        return holder(column(header, (self.hinted_canvas(legend), 1), spacing=0))

    def canvas_tools(self, *tools: QWidget) -> QLayout:
        canvas = self.canvas
        buttons = (
            action_button("plus-circle-outline", canvas.add_action),
            action_button("delete-outline", canvas.delete_action),
            action_button("auto-fix", canvas.layout_action),
            action_button("grid", canvas.snap_action),
        )
        return row(*buttons, *tools, spacing=0)

    def hinted_canvas(self, legend: str = "") -> QLayout:
        hint = Caption(tip=_TIPS)
        hint.set_text(
            f"{legend}Double-click adds a {self.edits.noun} · drag from a rim for {self.edits.an_arrow}"
        )
        hint.setContentsMargins(8, 2, 8, 2)
        return column((self.canvas, 1), hint, spacing=0)

    def drawing_scope(self) -> Scope:
        """A broken parameter is reported elsewhere, and must not hide the graph."""
        try:
            return self.scope()
        except InputError:
            return Scope(replace(self.project, parameters={}))

    def show_check(self, check: ModelCheck) -> None:
        self._faults = check.problems
        self._show_problems()

    def show_solution(self, solution: LiveSolution) -> None:
        self.result = solution.result
        self._show_problems()

    def reveal(self, place: Place) -> None:
        if (item := self.item_at(place)) is not None:
            self.canvas.reveal(item)

    def _show_problems(self) -> None:
        warnings = self.result.warnings if self.result else ()
        placed = [warning for warning in warnings if isinstance(warning, PlacedWarning)]
        if not (self._faults or placed or self.problems):
            return
        doubts = (Problem(warning, place, fatal=False) for warning in placed for place in warning.places)
        self.problems = (*self._faults, *doubts)
        marks: dict[scene.Item, Mark] = {}
        for problem in self.problems:
            if (item := self.item_at(problem.place)) is not None:
                before = marks.get(item, Mark("", False))
                message = f"{before.message}\n{sentence(problem.message)}".strip()
                marks[item] = Mark(message, before.fatal or problem.fatal)
        self.canvas.set_marks(marks)
        self.problems_changed.emit()

    def _select(self, items: Iterable[scene.Item]) -> None:
        self.canvas.select(Selection.of(items))
        self.canvas.show_items(self.canvas.selection.nodes)

    def _pass_on_selection(self, selection: Selection) -> None:
        if self.exists:
            self.selection_changed.emit(selection)

    def _open_menu(self, menu: QMenu, item: scene.Item | None) -> None:
        if item is None:
            return
        for problem in self.problems:
            if problem.fix and self.item_at(problem.place) == item:
                entry = add_entry(menu, problem.fix.label, partial(self.edits.fix, problem))
                entry.setIcon(theme.icon("wrench-outline"))
        menu.addSeparator()
        self.fill_menu(menu, item)


class SelectionProblems(QWidget):
    """The problems of what is selected, with their fixes. A form shows those of its `fields`."""

    def __init__(self, page: GraphPage[E], fields: Collection[str] = ()) -> None:
        super().__init__()
        self._page, self._fields = page, fields
        self.notices = [Notice(stacked=True) for _ in range(_MOST_NOTICES)]
        self.setLayout(column(*self.notices, spacing=8))
        self.hide()
        page.selection_changed.connect(self._show)
        page.problems_changed.connect(self._show)

    def _show(self) -> None:
        page, chosen = self._page, self._page.canvas.selection.items
        own = [
            p for p in page.problems if page.item_at(p.place) in chosen and p.place[-1] not in self._fields
        ]
        for notice, problem in zip(self.notices, own, strict=False):
            action = (problem.fix.label, partial(page.edits.fix, problem)) if problem.fix else None
            notice.say(problem.message, "error" if problem.fatal else "warning", action)
        for notice in self.notices[len(own) :]:
            notice.clear()
        self.setVisible(bool(own))
