"""The canvas of generated states. Nothing moves or is added by hand: a drawn arrow asks for a rule."""

from collections.abc import Callable, Mapping

from PySide6.QtCore import Signal
from PySide6.QtGui import QMouseEvent, QResizeEvent
from PySide6.QtWidgets import QMenu

from phasewright.specs.base import Position
from phasewright_gui.views.canvas.editor import EditableCanvas, Edits
from phasewright_gui.views.canvas.gestures import Gesture, MoveNodes, Pan, RubberBand
from phasewright_gui.views.canvas.scene import Item, Selection

Propose = Callable[[str, str | Position], None]
"""Takes the state that an arrow leaves, and the state or the empty place where it ends."""


class _Requests(Edits):
    def __init__(self, propose: Propose, delete: Callable[[Selection], None]) -> None:
        self._propose, self._delete = propose, delete

    def add_node(self, position: Position, source: str | None = None) -> None:
        if source is not None:
            self._propose(source, position)

    def add_arrow(self, source: str, target: str) -> None:
        self._propose(source, target)

    def delete(self, chosen: Selection) -> None:
        self._delete(chosen)

    def reconnect(self, arrow: int, source: str, target: str) -> None:
        """A generated arrow has no handles."""

    def move(self, places: Mapping[str, Position]) -> None:
        """The variables place the states."""

    def lay_out(self) -> None:
        """The variables place the states."""


class RuleCanvas(EditableCanvas):
    resized = Signal()

    def __init__(self, propose: Propose, delete: Callable[[Selection], None]) -> None:
        super().__init__(_Requests(propose, delete))
        self.shows_grid = False
        self.setAccessibleName("Diagram of the rules")
        self.delete_action.setText("Delete this rule")
        for action in (self.add_action, self.layout_action, self.snap_action):
            action.setVisible(False)

    def _handles(self) -> list[tuple[int, complex, bool]]:
        return []

    def _gesture_for(self, event: QMouseEvent, place: complex) -> Gesture:
        gesture = super()._gesture_for(event, place)
        return Pan(self, place, selects=True) if isinstance(gesture, MoveNodes | RubberBand) else gesture

    def _double_click(self, item: Item | None, place: complex) -> None:
        if item is None:
            self.fit()
        else:
            self.activated.emit(item)

    def _fill_menu(self, menu: QMenu, item: Item | None, place: complex) -> None:
        menu.addSeparator()
        if isinstance(item, str):
            menu.addAction("Add a self-loop…", lambda: self.edits.add_arrow(item, item))
        elif item is not None:
            menu.addAction(self.delete_action)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self.resized.emit()
