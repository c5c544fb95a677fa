"""A diagram's page: the drawn diagram beside its expansion."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial

from msgspec.structs import replace
from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtWidgets import QMenu

from phasewright.errors import InputError, Place
from phasewright.expressions import names_in
from phasewright.models.diagram.drawing import ProbabilityShading, drawing
from phasewright.models.diagram.ladder import SPACING, folded, unrolled
from phasewright.models.diagram.pausing import has_pause, held_clocks
from phasewright.models.diagram.reliability import down_states, is_reliability
from phasewright.models.diagram.resolved import resolve
from phasewright.models.diagram.spec import Diagram
from phasewright_gui.editors.expanded_view import ExpandedView
from phasewright_gui.editors.graph.page import GraphPage
from phasewright_gui.editors.laws.chooser import event_icon
from phasewright_gui.pages.diagram.edits import DiagramEdits
from phasewright_gui.pages.diagram.inspector import Inspector
from phasewright_gui.pages.diagram.ladder_dialog import new_ladder
from phasewright_gui.pages.diagram.purpose import CHOICES, PurposeBar
from phasewright_gui.pages.diagram.speed_section import pause_choices
from phasewright_gui.state.document import Item
from phasewright_gui.state.live import LiveSolution
from phasewright_gui.state.workspace import Workspace
from phasewright_gui.views.canvas import scene
from phasewright_gui.views.canvas.scene import Selection
from phasewright_gui.widgets.buttons import toggle_button, tool_button
from phasewright_gui.widgets.fields import add_entry
from phasewright_gui.widgets.layouts import column, splitter
from phasewright_gui.widgets.panes import Caption
from phasewright_gui.widgets.text import sentence

_LADDER_HINT = "Drag from a rim for a new rule · click an empty place to edit the ladder"
_TAG_HINT = "Click a tag for up or down · double-click adds a state · drag from a rim for an arrow"


class DiagramPage(GraphPage[DiagramEdits]):
    def __init__(self, workspace: Workspace, item: Item) -> None:
        super().__init__(workspace, item, DiagramEdits, "Drawn diagram")
        self._drawn_for: object = None
        self._mentioned: tuple[object, set[str]] = (None, set())

    def build_rest(self) -> Iterator[None]:
        workspace = self.workspace
        self.expanded = ExpandedView(workspace, self.item)
        yield
        self.inspector = self.panel = Inspector(self)
        yield
        self.purpose_bar = PurposeBar(self)
        stack = toggle_button("view-agenda-outline", "Put one diagram above the other", self._stack)
        self.expanded.header.layout().addWidget(stack)  # type: ignore[union-attr]
        self.ladder_button = tool_button("ladder", "New ladder…", lambda: new_ladder(workspace))
        expand = toggle_button("dock-right", "Show the expanded diagram", self.expanded.setVisible, on=True)
        drawn = self.drawn_pane("Drawn", self.ladder_button, expand)
        self._hint = drawn.findChildren(Caption)[0]
        self._usual_hint = self._hint.full_text
        self._panes = splitter((drawn, 1), (self.expanded, 1))
        self.setLayout(column(self._panes))
        self.canvas.installEventFilter(self)
        self.selection_changed.connect(self.expanded.highlight)
        self.expanded.picked.connect(self._show_picked)

    def refresh(self) -> None:
        basis, room = self._basis(), self.canvas.width() // 40 * 40 if self.spec.ladder else 0
        if (basis, room) != self._drawn_for:
            self._drawn_for = basis, room
            self._draw(room)
        self.purpose_bar.refresh()
        self.panel.restarts.follow(basis)
        self.panel.refresh()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if (
            event.type() == QEvent.Type.Resize
            and self._is_shown()
            and (self.spec.ladder or not self.spec.states)
        ):
            self.refresh()
        return False

    def show_solution(self, solution: LiveSolution) -> None:
        super().show_solution(solution)
        self.canvas.set_shading(ProbabilityShading(self.result.probabilities) if self.result else {})

    def reveal(self, place: Place) -> None:
        super().reveal(place)
        self.panel.reveal(place)

    def item_at(self, place: Place) -> scene.Item | None:
        match place:
            case ("states", int(index), *_) if index < len(self.edits.shown.states):
                return self.edits.shown.states[index].name
            case ("transitions", int(index), *_) if index < len(self.edits.shown.transitions):
                return index
        return None

    def _basis(self) -> object:
        """All that the drawing depends on. A slider that only changes rates leaves it equal."""
        spec = self.spec
        if self._mentioned[0] is not spec:
            fields = {arrow.count for arrow in spec.transitions}
            fields |= {value for state in spec.states for value in state.values.values()}
            fields |= set(spec.speeds.values())
            if spec.ladder:
                fields |= {spec.ladder.size, spec.ladder.up_count, spec.ladder.down_count}
            self._mentioned = spec, names_in(*fields)
        values = self.drawing_scope().values
        used = {name: values.get(name) for name in self._mentioned[1]}
        events = list(self.project.distributions)
        return (
            spec.states,
            spec.transitions,
            spec.initial,
            spec.ladder,
            spec.speeds,
            spec.purpose,
            events,
            used,
        )

    def _draw(self, room: float) -> None:
        scope = self.drawing_scope()
        try:
            diagram, self.canvas.placeholder = (
                unrolled(self.spec, scope),
                CHOICES[self.spec.purpose].placeholder,
            )
        except InputError as error:
            diagram, self.canvas.placeholder = Diagram(), sentence(f"the ladder's size: {error.cause}")
        if diagram.ladder and not self.spec.states:
            cells = zip(diagram.states, *folded(len(diagram.states), room / SPACING), strict=True)
            placed = (
                replace(state, position=(float(x * SPACING), float(y * SPACING))) for state, x, y in cells
            )
            diagram = replace(diagram, states=tuple(placed))
        tagged = is_reliability(self.spec) and not self.spec.ladder
        self.canvas.down = down_states(diagram) if tagged else None
        self.ladder_button.setVisible(self.spec.purpose == "queue")
        self._hint.set_text(_LADDER_HINT if self.spec.ladder else _TAG_HINT if tagged else self._usual_hint)
        self.edits.shown = diagram
        self.canvas.show_drawing(drawing(replace(diagram, ladder=None), scope))

    def _show_picked(self, selection: Selection) -> None:
        self.canvas.select(selection)
        self.canvas.show_items(selection.items)

    def _stack(self, stacked: bool) -> None:
        self._panes.setOrientation(Qt.Orientation.Vertical if stacked else Qt.Orientation.Horizontal)
        self._panes.setSizes([1000, 1000])

    def _offer_pauses(self, menu: QMenu, name: str) -> None:
        """A pause applies to all the selected states."""
        diagram, names = resolve(self.spec, self.scope()), self.canvas.selection.nodes
        for event, paused in pause_choices(diagram, diagram.states.index(name)):
            own, clocks = diagram.events[event], diagram.clocks_of(event)
            if not paused:
                idle = (state for state in map(diagram.states.index, names) if not clocks[state])
                held = {diagram.states[state]: held_clocks(diagram, event, state) for state in idle}
                holding = {state: count for state, count in held.items() if count}
                if not (holding and self.spec.ladder):
                    add_entry(menu, f"Pause {own} here", partial(self.edits.pause, own, holding, names))
            elif self.spec.ladder or has_pause(self.spec, own, name):
                add_entry(menu, f"Let {own} run here", partial(self.edits.let_run, own, name))

    def fill_menu(self, menu: QMenu, item: scene.Item) -> None:
        if isinstance(item, str):
            menu.addAction("Make this the initial state", lambda: self.edits.set_initial(item))
            if (down := self.canvas.down) is not None:
                mark = partial(self.edits.set_down, self.canvas.selection.nodes, item not in down)
                add_entry(menu, "Mark as up" if item in down else "Mark as down", mark)
            with suppress(InputError):
                self._offer_pauses(menu, item)
        else:
            arrows = self.canvas.selection.arrows
            events, counts = menu.addMenu("Event"), menu.addMenu("Count")
            for name in self.project.distributions:
                entry = add_entry(events, name, partial(self.edits.set_event, arrows, name))
                entry.setIcon(event_icon(self.project, name))
            events.addSeparator()
            add_entry(events, "New event…", partial(self.edits.ask_event, item, alone=True))
            for count in range(1, 9):
                add_entry(counts, str(count), partial(self.edits.set_count, arrows, count))
