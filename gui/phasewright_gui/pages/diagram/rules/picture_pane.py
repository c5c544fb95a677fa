"""The picture of a rule model: its diagram, a heat map of its probabilities, or its expansion."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QStackedWidget, QTabBar, QWidget

from phasewright.errors import InputError
from phasewright.models.diagram.drawing import ProbabilityShading
from phasewright.models.result import Result
from phasewright.models.rules import grid
from phasewright.models.rules.drawing import Picture, picture_of
from phasewright.models.rules.plots import heat_map, shares_in
from phasewright.models.rules.resolved import resolve, shape_of
from phasewright.models.rules.spec import Rules
from phasewright.pictures.drawing import Drawing
from phasewright.pictures.figure import Figure
from phasewright.progress import Progress
from phasewright.scope import Scope
from phasewright.specs.project import Project
from phasewright.state_graph import ResolvedDiagram
from phasewright.text import counted
from phasewright_gui.base.following import Follower
from phasewright_gui.base.jobs import Job
from phasewright_gui.editors.expanded_view import ExpandedView
from phasewright_gui.pages.diagram.rules.canvas import RuleCanvas
from phasewright_gui.pages.diagram.rules.proposal import ProposalBar
from phasewright_gui.pages.diagram.rules.slice_form import SliceForm
from phasewright_gui.state.page import Page
from phasewright_gui.views.canvas.painting import prepared
from phasewright_gui.views.canvas.scene import Scene, Selection
from phasewright_gui.views.plots.view import FigureView
from phasewright_gui.widgets.layouts import column, holder
from phasewright_gui.widgets.panes import Caption, pane_header
from phasewright_gui.widgets.text import sentence

DIAGRAM, HEAT_MAP, EXPANDED = range(3)
_MOST_LEGIBLE, _MOST_HEATED_AT_ONCE = 150, 50_000
_EMPTY = "Add a variable, and then a rule.\nThe diagram appears here as you type."


@dataclass(frozen=True, eq=False)
class Seen:
    """`crowded` says that a heat map suits the slice better. With no `picture`, `refusal` may say why."""

    diagram: ResolvedDiagram
    view: grid.View
    spans: dict[str, tuple[int, int]]
    crowded: bool
    picture: Picture | None
    refusal: str
    routed: Scene | None = None


class PicturePane(QWidget):
    """It chooses between the diagram and the heat map by their size, until the user does."""

    shown = Signal()

    def __init__(self, page: Page, canvas: RuleCanvas, *tools: QWidget) -> None:
        super().__init__()
        self._page, self.canvas = page, canvas
        self.seen: Seen | None = None
        self._wanted: tuple[Rules, Project] | None = None
        self._result: Result | None = None
        self._lit: Collection[int] = ()
        self._chosen: int | None = None
        self.slices, self.proposal = SliceForm(), ProposalBar()
        self.heat = FigureView(empty="The heat map appears here once the model is solved.")
        self.heat.pin_button.hide()
        self.expanded = ExpandedView(page.workspace, page.item)
        self.tabs = QTabBar(drawBase=False, expanding=False)
        self.tabs.setAccessibleName("Pictures")
        self.tabs.setStyleSheet("QTabBar::tab { padding: 5px 5px }")
        self.hint = Caption()
        self.hint.setContentsMargins(8, 2, 8, 2)
        self._stack = QStackedWidget()
        drawn = holder(column(self.proposal, (canvas, 1), self.hint, spacing=0))
        for title, pane in (("Diagram", drawn), ("Heat map", self.heat), ("Expanded", self.expanded)):
            self.tabs.addTab(title)
            self._stack.addWidget(pane)
        self.setLayout(column(pane_header(self.tabs, None, *tools), (self._stack, 1), spacing=0))
        self.follower = Follower("Drawing the diagram", self)
        self.follower.done.connect(self._show)
        self.follower.failed.connect(lambda error: self._take_down(sentence(error.cause)))
        self.follower.job.cancelled.connect(lambda: self._take_down("This was cancelled."))
        self.follower.outdated.connect(
            lambda: self._take_down("Exploring…") if self.follower.job.running else None
        )
        self._heating = Job("Drawing the heat map", self, done=self.heat.show_figure)
        self.tabs.currentChanged.connect(self._turn)
        self.tabs.tabBarClicked.connect(self.choose)
        self.slices.changed.connect(self._redraw)
        canvas.resized.connect(self._redraw)

    def want(self, model: Rules, project: Project) -> None:
        self._wanted = model, project
        self._redraw()

    def choose(self, tab: int) -> None:
        self._chosen = tab
        self.tabs.setCurrentIndex(tab)
        self._redraw()

    def show_result(self, result: Result | None) -> None:
        self._result = result
        self._shade()

    def light(self, rules: Collection[int]) -> None:
        """Bring out the arrows of these rules."""
        self._lit = rules
        picture = self.seen and self.seen.picture
        own = [index for index, rule in enumerate(picture.rules) if rule in rules] if picture else []
        self.canvas.set_highlight(own)
        self.expanded.highlight(
            Selection.of(picture.arrows[index] for index in own) if picture else Selection()
        )
        self._shade()

    def _redraw(self) -> None:
        if self._wanted is None:
            return
        model, project = self._wanted
        try:
            shape = shape_of(model, Scope(project))
        except InputError as error:
            self.follower.drop()
            self._take_down(sentence(error.cause))
            return
        room = self.canvas.width() // 40 * 40 if len(model.variables) == 1 else 0
        settings = self.slices.axes, self.slices.fixed, room, self._chosen == DIAGRAM
        self.follower.want(
            (shape, project.distributions, settings),
            partial(_see, model, project, *settings, self.canvas.scene),
        )

    def _show(self, seen: Seen) -> None:
        if self.seen is None or self.seen.view.axes != seen.view.axes:
            self.canvas.reset_view()
        self.seen = seen
        self.canvas.placeholder, self.canvas.prepared = seen.refusal, seen.routed
        self.canvas.show_drawing(seen.picture.drawing if seen.picture else Drawing(""))
        self.slices.show_view(seen.view, seen.spans)
        size = counted(len(seen.diagram.states), "state")
        speeds = " · @ gives a speed, and a dashed arrow is paused" if seen.diagram.speeds else ""
        where = f", where {seen.view.slice_text}" if seen.view.fixed else ""
        self.hint.set_text(
            f"{size}, by {' and '.join(seen.view.axes)}{where} · drag from a rim for a new rule{speeds}"
        )
        summing = len(seen.view.axes) + len(seen.view.fixed) < len(seen.spans)
        if self._chosen is None or (summing and self._chosen == DIAGRAM):
            self.tabs.setCurrentIndex(HEAT_MAP if seen.crowded else DIAGRAM)
        self.light(self._lit)
        self.shown.emit()

    def _take_down(self, text: str) -> None:
        self.seen = None
        self.canvas.placeholder = text if self._wanted and self._wanted[0].variables else _EMPTY
        self.canvas.show_drawing(Drawing(""))
        self.canvas.update()
        self.hint.set_text("")
        self._shade()

    def _turn(self, tab: int) -> None:
        self._stack.setCurrentIndex(tab)
        self._shade()

    def _shade(self) -> None:
        seen, result, tab = self.seen, self._result, self.tabs.currentIndex()
        self._heating.drop()
        if tab == DIAGRAM:
            self.canvas.set_shading(ProbabilityShading(result.probabilities) if result and seen else {})
        elif tab == HEAT_MAP and not (seen and result):
            self.heat.show_figure(None)
        elif tab == HEAT_MAP and seen and result:
            work = partial(_heat, seen, result, self._lit)
            if len(result.probabilities) > _MOST_HEATED_AT_ONCE:
                self._heating.start(lambda _: work())
            else:
                self.heat.show_figure(work())


def _see(
    model: Rules,
    project: Project,
    axes: tuple[str, ...],
    fixed: Mapping[str, int | None],
    room: float,
    insisting: bool,
    shown: Scene,
    progress: Progress,
) -> Seen:
    diagram = resolve(model, Scope(project), progress)
    states, view = grid.states_of(diagram), grid.view_of(diagram, axes, fixed)
    seen = partial(Seen, diagram, view, states.spans)
    if len(view.axes) + len(view.fixed) < len(model.variables):
        return seen(True, None, "A diagram needs a value for each variable that is not an axis.")
    crowded = bool(view.down) and grid.members(states, view).sum() > _MOST_LEGIBLE
    if crowded and not insisting:
        return seen(True, None, "")
    try:
        picture = picture_of(diagram, view, project, room)
        return seen(crowded, picture, "No state is reached in this slice.", prepared(picture.drawing, shown))
    except InputError as error:
        return seen(True, None, sentence(error.cause))


def _heat(seen: Seen, result: Result, rules: Collection[int]) -> Figure | None:
    diagram, lit = seen.diagram, None
    # The picture and the result come from two jobs, so for a moment one can be of another model.
    solved = getattr(result.detail, "diagram", diagram)
    if solved.states != diagram.states or len(result.probabilities) != len(diagram.states):
        return None
    if rules and (starts := diagram.rule_starts) is not None:
        lit = np.zeros(len(diagram.states), dtype=bool)
        for rule in (own for own in rules if own + 1 < len(starts)):
            lit[diagram.sources[starts[rule] : starts[rule + 1]]] = True
    return heat_map(grid.states_of(diagram), seen.view, shares_in(result), lit)
