"""The expanded diagram of a model, shaded by its solution."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from PySide6.QtCore import QEvent, QObject, QTimer, Signal
from PySide6.QtWidgets import QMenu

from phasewright.errors import InputError
from phasewright.export.chain import diagram_of, solution_in
from phasewright.models.diagram import solution as solved
from phasewright.models.diagram.drawing import ProbabilityShading
from phasewright.models.diagram.expanded import expand_diagram
from phasewright.models.diagram.expanded_drawing import PAGE, ExpandedPicture
from phasewright.models.diagram.resolved import resolve
from phasewright.models.result import Result
from phasewright.pictures.drawing import Shading
from phasewright.progress import Progress
from phasewright.specs.project import Project
from phasewright.text import counted
from phasewright_gui.base import glossary
from phasewright_gui.base.jobs import Job
from phasewright_gui.editors.expanded_canvas import ExpandedCanvas
from phasewright_gui.state.live import LiveSolution, ModelCheck
from phasewright_gui.state.page import Page
from phasewright_gui.views.canvas import scene
from phasewright_gui.views.canvas.painting import prepared
from phasewright_gui.views.canvas.scene import Selection
from phasewright_gui.widgets.layouts import column
from phasewright_gui.widgets.panes import Caption, pane_header
from phasewright_gui.widgets.text import label, sentence

_MOST_SOLVED_AGAIN = 20_000
_LEAST_EXPLAINED = 290
_LINES = "dashed: phase move · solid: firing"
_BUNDLES = "click a state for its arrows"
_LABELS = (
    "A label such as [0,1]s counts an event's clocks in each of its phases. For a lone clock, s2 says "
    "that it is in phase 2. A dashed arrow moves a clock to another phase, and a solid one ends a clock. "
    "A thick arrow bundles the firings between two groups. "
    "Click a state to see its arrows and their rates, and double-click it to zoom in."
)


@dataclass(frozen=True, eq=False)
class _Built:
    picture: ExpandedPicture
    shading: Shading
    arrangement: object
    routed: scene.Scene | None


class ExpandedView(Page):
    """Put it in any page of a model that has `as_diagram`: it follows the workspace by itself.

    `picked` and `highlight` speak of the drawn diagram's states and arrows.
    """

    picked = Signal(object)

    def build(self) -> None:
        self.canvas = ExpandedCanvas()
        self.canvas.placeholder = "The expanded diagram appears here."
        self.size_label = Caption()
        self.legend = Caption(tip=_LABELS)
        self.legend.setContentsMargins(8, 2, 8, 2)
        self.header = pane_header(label("Expanded", "heading", tip=glossary.EXPANDED), (self.size_label, 1))
        self.brackets = Caption(tip=_LABELS)
        self.brackets.setContentsMargins(8, 2, 8, 0)
        self.brackets.hide()
        self.setLayout(column(self.header, (self.canvas, 1), self.brackets, self.legend, spacing=0))
        self._opened: dict[str, int | None] = {}
        self._bundled: bool | None = None
        self._drawn = Selection()
        self._arranged_for: object = None
        self._turned_to: str | None = None
        self._quiet = False
        self.job = Job("Drawing the expanded diagram", self, done=self._show_built, failed=self._refuse)
        self.canvas.activated.connect(self._activate)
        self.canvas.selection_changed.connect(self._pick)
        self.canvas.group_clicked.connect(self._pick_group)
        self.canvas.menu_requested.connect(self._fill_menu)
        self._resized = QTimer(self, singleShot=True, interval=60)
        self._resized.timeout.connect(self._explain)
        self._resized.timeout.connect(self._refold)
        self.canvas.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Resize:
            self._resized.start()
        return False

    def _explain(self) -> None:
        """A low pane leaves the notation to the legend's tooltip."""
        self.brackets.setVisible(bool(self.brackets.full_text) and self.height() >= _LEAST_EXPLAINED)

    def highlight(self, drawn: Selection) -> None:
        if drawn != self._drawn:
            self._drawn, self._quiet = drawn, True
            self.canvas.select(Selection())
            self._quiet = False
            self.canvas.highlight_drawn(drawn, scroll=True)

    def refresh(self) -> None:
        """Moving a state solves nothing anew, but its group moves too."""
        live = self.workspace.live
        if live.solution and not live.solving and self._arranged_for != self._arrangement():
            self._rebuild(live.solution.result)

    def show_check(self, check: ModelCheck) -> None:
        size = check.states
        text = "" if size is None else counted(size, "state") if size < 10**15 else f"{size:.2g} states"
        self.size_label.set_text(text)

    def show_solution(self, solution: LiveSolution) -> None:
        detail, picture = solution_in(solution.result), self.canvas.shown
        if (
            picture
            and detail
            and not self.job.running
            and detail.expanded.structure.key == picture.expanded.structure.key
            and (detail.diagram.states, detail.diagram.events)
            == (picture.expanded.diagram.states, picture.expanded.diagram.events)
            and self._arranged_for == self._arrangement()
        ):
            picture.expanded = detail.expanded
            self.canvas.show_picture(picture)
            self.canvas.set_shading(picture.shading(detail.probabilities))
        else:
            self._rebuild(solution.result)

    def set_open(self, name: str, first: int | None) -> None:
        """Open a drawn state's group from its phase state `first`, or close it with None."""
        self._opened[name], self._turned_to = first, name
        self._rebuild(self.workspace.live.result)

    def _arrangement(self) -> object:
        return getattr(self.spec, "states", ()), list(self.project.distributions)

    def _rebuild(self, result: Result | None) -> None:
        draw = partial(ExpandedPicture, opened=dict(self._opened), bundled=self._bundled, room=self._room())
        self.job.start(
            partial(
                _build, self.project, self.item.name, result, draw, self._arrangement(), self.canvas.scene
            )
        )

    def _room(self) -> tuple[float, float]:
        return self.canvas.width() - 12, self.canvas.height() - 20

    def _refold(self) -> None:
        picture, live = self.canvas.shown, self.workspace.live
        if not picture or self.job.running or not self._is_shown():
            return
        if picture.row_length(self._room()) != picture.folded_at:
            if live.solving:
                self._arranged_for = None
            else:
                self._rebuild(live.result)

    def _show_built(self, built: _Built) -> None:
        self._arranged_for, self._quiet = built.arrangement, True
        self.brackets.set_text(built.picture.notation)
        self._explain()
        self.canvas.prepared = built.routed
        self.canvas.show_picture(built.picture)
        self._quiet = False
        self.canvas.set_shading(built.shading)
        self.canvas.highlight_drawn(self._drawn, scroll=False)
        if self._turned_to in built.picture.names:
            self.canvas.bring_into_view(self.canvas.area_of(self._turned_to))
        self._turned_to = None
        hint = _BUNDLES if built.picture.bundled else _LINES
        legend = " · ".join(filter(None, (built.picture.legend, hint)))
        self.legend.set_text(legend if built.picture.phased else "No event has phases, so no state is split.")
        self._refold()

    def _refuse(self, error: InputError) -> None:
        self._arranged_for, self._quiet = self._arrangement() if self.exists else None, True
        self.canvas.placeholder = f"There is no expanded diagram yet.\n{sentence(error.cause)}"
        self.canvas.show_picture(None)
        self._quiet = False
        self.brackets.set_text("")
        self._explain()
        self.legend.set_text("")

    def _name_of(self, key: scene.Item | None) -> str | None:
        picture = self.canvas.shown
        if picture is None or not isinstance(key, str):
            return None
        if key in picture.spans:
            return picture.names[picture.spans[key].state]
        return next((name for name in picture.names if picture.group_key(name) == key), None)

    def _pick(self, selection: Selection) -> None:
        picture = self.canvas.shown
        if picture and not self._quiet:
            names = (picture.names[picture.spans[key].state] for key in selection.nodes)
            arrows = (origin for index in selection.arrows for origin in picture.origins[index])
            self._announce(Selection.of((*names, *arrows)))

    def _pick_group(self, key: str) -> None:
        self._announce(Selection.of(filter(None, [self._name_of(key)])))

    def _announce(self, drawn: Selection) -> None:
        self._drawn = drawn
        self.canvas.highlight_drawn(Selection(drawn.nodes), scroll=False)
        self.picked.emit(drawn)

    def _activate(self, key: scene.Item) -> None:
        picture, name = self.canvas.shown, self._name_of(key)
        if picture is None or name is None:
            return
        span = picture.spans.get(str(key))
        if span is None:
            self.set_open(name, None)
        elif span.role == "phase":
            self.canvas.zoom_by(max(1 / self.canvas.zoom, 1), self.canvas.pixel_of(key).toPointF())
        elif span.role != "plain":
            turn = {"closed": 0, "later": PAGE, "earlier": -PAGE}[span.role]
            self.set_open(name, max((self._opened.get(name) or 0) + turn, 0))

    def _fill_menu(self, menu: QMenu, key: scene.Item | None) -> None:
        picture, name = self.canvas.shown, self._name_of(key)
        if picture is None:
            return
        if name is not None and picture.spans[str(key)].role == "closed":
            menu.addAction("Open this group", lambda: self.set_open(name, 0))
        elif name is not None and picture.spans[str(key)].role != "plain":
            menu.addAction("Close this group", lambda: self.set_open(name, None))
        if picture.phased:
            bundle = menu.addAction("Bundle the arrows between groups", self._switch_bundles)
            bundle.setCheckable(True)
            bundle.setChecked(picture.bundled)
        menu.addAction("Close all groups", lambda: self._set_all(dict.fromkeys(picture.names)))
        if self._opened:
            menu.addAction("Reset the groups", lambda: self._set_all({}))

    def _switch_bundles(self) -> None:
        self._bundled = not (self.canvas.shown and self.canvas.shown.bundled)
        self._set_all(self._opened)

    def _set_all(self, opened: dict[str, int | None]) -> None:
        self._opened = opened
        self.canvas.reset_view()
        self._rebuild(self.workspace.live.result)


def _build(
    project: Project,
    model: str,
    result: Result | None,
    draw: Callable[..., ExpandedPicture],
    arrangement: object,
    shown: scene.Scene,
    progress: Progress,
) -> _Built:
    diagram, scope = diagram_of(project, model)
    detail = solution_in(result)
    if detail is None or detail.diagram.states != resolve(diagram, scope, progress).states:
        detail, expanded = None, expand_diagram(diagram, scope, progress=progress)
        # The model was solved some other way, or simulated.
        if result is not None and expanded.size <= _MOST_SOLVED_AGAIN:
            detail = solved.Solver(resolve(diagram, scope), progress).steady()[0]
    picture = draw(detail.expanded if detail else expanded, diagram, scope.project)
    routed = prepared(picture.drawing, shown)
    if detail:
        return _Built(picture, picture.shading(detail.probabilities), arrangement, routed)
    known = result.probabilities if result else {}
    whole = {key: picture.names[s.state] for key, s in picture.spans.items() if s.role in ("plain", "closed")}
    shading = ProbabilityShading({key: known[name] for key, name in whole.items() if name in known})
    return _Built(picture, shading, arrangement, routed)
