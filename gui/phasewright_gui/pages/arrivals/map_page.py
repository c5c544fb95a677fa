"""A MAP, drawn as its background states and their moves."""

from collections.abc import Mapping

from PySide6.QtWidgets import QCheckBox, QMenu

from phasewright.distributions import map_diagram
from phasewright.distributions.arrivals import MarkovianArrivals
from phasewright.distributions.drawing import map_drawing
from phasewright.distributions.map_diagram import (
    Move,
    moves_of,
    positions,
    with_move_changed,
    with_moves,
    without,
)
from phasewright.errors import InputError, Place
from phasewright.models.diagram.drawing import ProbabilityShading
from phasewright.models.interface import Problem
from phasewright.pictures.drawing import Drawing
from phasewright.pictures.palette import event_colour
from phasewright.scope import Scope
from phasewright.specs.base import Number, Position
from phasewright.specs.laws import MapSpec
from phasewright_gui.editors.graph.edits import GraphEdits
from phasewright_gui.editors.graph.page import GraphPage
from phasewright_gui.editors.laws.editor import DistributionEditor
from phasewright_gui.editors.spec_form import number_field
from phasewright_gui.state.document import Item
from phasewright_gui.state.live import ModelCheck
from phasewright_gui.state.workspace import Workspace
from phasewright_gui.views.canvas import scene
from phasewright_gui.views.canvas.scene import Selection
from phasewright_gui.widgets.fields import add_entry
from phasewright_gui.widgets.layouts import column, holder, row
from phasewright_gui.widgets.text import Notice, label, tooltip

_MOST_STATES = 64
_LEGEND = "● brings an arrival, and a dashed arrow does not. "
_ARRIVES = "Brings an arrival"


class MapEdits(GraphEdits):
    shown: Mapping[Move, Number] = {}
    """The arrows that show, in the canvas's order."""
    last: Move | None = None
    """The arrow that was edited last. It shows however faint it is."""

    def add_node(self, position: Position, source: str | None = None) -> None:
        spec = self.page.spec
        moves, new = moves_of(spec), len(spec.d0)
        if source is not None:
            moves[Move(int(source), new, False)] = 1
        self.commit("Add a state", with_moves(spec, moves, [*positions(spec), position]))
        self.select([str(new)])

    def add_arrow(self, source: str, target: str) -> None:
        """Between two states the first arrow is silent, and the second brings an arrival."""
        moves, silent = moves_of(self.page.spec), Move(int(source), int(target), False)
        move = silent._replace(arrives=source == target or silent in moves)
        spec = self.page.spec if move in moves else with_moves(self.page.spec, {**moves, move: 1})
        self._commit_arrow("Add an arrow", spec, move)

    def reconnect(self, arrow: int, source: str, target: str) -> None:
        old = list(self.shown)[arrow]
        new = Move(int(source), int(target), old.arrives or source == target)
        self._commit_arrow("Reconnect an arrow", with_move_changed(self.page.spec, old, new), new)

    def toggle_arrival(self, move: Move) -> None:
        new = move._replace(arrives=not move.arrives)
        self._commit_arrow("Mark an arrow", with_move_changed(self.page.spec, move, new), new)

    def set_rate(self, move: Move, rate: Number) -> None:
        spec = self.page.spec
        self._commit_arrow("Change a rate", with_moves(spec, {**moves_of(spec), move: rate}), move)

    def move(self, places: Mapping[str, Position]) -> None:
        moved = (places.get(str(state), place) for state, place in enumerate(positions(self.page.spec)))
        self.page.change("Move", positions=tuple(moved))

    def delete(self, chosen: Selection) -> None:
        dropped = [move for index, move in enumerate(self.shown) if index in chosen.arrows]
        self.commit("Delete", without(self.page.spec, set(map(int, chosen.nodes)), dropped))

    def lay_out(self) -> None:
        self.page.change("Lay out", positions=())

    def _commit_arrow(self, text: str, spec: MapSpec, move: Move) -> None:
        self.last = move
        self.commit(text, spec)
        if move not in self.shown:
            self.page.refresh()
        self.select(index for index, shown in enumerate(self.shown) if shown == move)


class MapPage(GraphPage[MapEdits]):
    def __init__(self, workspace: Workspace, item: Item) -> None:
        super().__init__(workspace, item, MapEdits, "Diagram of the MAP")
        self.notice, self.all_arrows = Notice(), QCheckBox("Show the faint arrows")
        self.all_arrows.setToolTip(tooltip("Otherwise each state shows its loop and its two fastest moves."))
        drawn = self.drawn_pane("Background states", self.all_arrows, legend=_LEGEND)
        self.setLayout(column(self.notice, (drawn, 1), spacing=0))
        self.rate = number_field(self, "Rate", self._set_rate, Scope.positive)
        self.arrives, self._arrow_title = QCheckBox(_ARRIVES), label(tone="heading")
        self._arrow_form = holder(column(self._arrow_title, row(label("Rate"), (self.rate, 1)), self.arrives))
        self.editor = DistributionEditor(workspace, preview=False)
        heading = label(item.name, "heading", wrap=True)
        self.inspector = holder(column(self._arrow_form, heading, self.editor, None, margin=10, spacing=10))
        self.selection_changed.connect(self._show_arrow)
        self.canvas.activated.connect(self.rate.take_focus)
        self.all_arrows.toggled.connect(self.refresh)
        self.arrives.clicked.connect(self._toggle)

    def refresh(self) -> None:
        spec, canvas = self.spec, self.canvas
        if not isinstance(spec, MapSpec):
            return
        self.editor.show_law(self.item.name)
        moves: dict[Move, Number] = {}
        picture, drawable = Drawing(""), False
        try:
            if len(spec.d0) > _MOST_STATES:
                raise InputError(f"a MAP of more than {_MOST_STATES} states is not drawn")
            moves, drawable = moves_of(spec), True
            strong = map_diagram.strongest(moves)
            self.all_arrows.setVisible(crowded := len(strong) < len(moves))
            if crowded and not self.all_arrows.isChecked():
                moves = {move: moves[move] for move in moves if move in strong or move == self.edits.last}
            picture = map_drawing(spec, moves, event_colour(self.project, self.item.name))
            process, problem = self.scope().law(self.item.name), None
        except InputError as error:
            process, problem = None, error
        selected, self.edits.shown = self._selected(), moves
        canvas.setEnabled(drawable)
        canvas.show_drawing(picture)
        if selected in moves:  # Arrows that come or go shift the indices of the others.
            canvas.select(Selection.of([*canvas.selection.nodes, list(moves).index(selected)]))
        shares = process.stationary.tolist() if isinstance(process, MarkovianArrivals) else []
        canvas.set_shading(ProbabilityShading({str(state): share for state, share in enumerate(shares)}))
        faults = (Problem(problem.cause, problem.place[2:]),) if problem else ()
        self.show_check(ModelCheck(faults))
        self.notice.say("" if problem is None else str(problem) if canvas.marks else problem.cause, "warning")
        self._show_arrow()

    def item_at(self, place: Place) -> scene.Item | None:
        """A cell that has no arrow belongs to its row's state."""
        match place:
            case (field, int(source), int(target)):
                move = Move(source, target, field == "d1")
                return list(self.edits.shown).index(move) if move in self.edits.shown else str(source)
        return None

    def fill_menu(self, menu: QMenu, item: scene.Item) -> None:
        if isinstance(item, int) and (move := self._selected()) and move.source != move.target:
            add_entry(menu, _ARRIVES, self._toggle, checked=move.arrives)

    def _selected(self) -> Move | None:
        moves = [move for index, move in enumerate(self.edits.shown) if index in self.canvas.selection.arrows]
        return moves[0] if len(moves) == 1 else None

    def _show_arrow(self) -> None:
        if move := self._selected():
            self._arrow_title.setText(f"Arrow from {move.source + 1} to {move.target + 1}")
            self.rate.set_value(self.edits.shown[move])
            self.arrives.setChecked(move.arrives)
            self.arrives.setEnabled(move.source != move.target)
        self._arrow_form.setVisible(move is not None)

    def _toggle(self) -> None:
        if move := self._selected():
            self.edits.toggle_arrival(move)

    def _set_rate(self, rate: Number) -> None:
        if self.exists and (move := self._selected()):
            self.edits.set_rate(move, rate)
