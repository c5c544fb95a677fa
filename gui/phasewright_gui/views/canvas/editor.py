"""A drawing to edit. The canvas changes nothing itself: it asks its `Edits`, and is shown the outcome."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from functools import partial

from PySide6.QtCore import QEvent, QObject, QPoint, Qt
from PySide6.QtGui import QFocusEvent, QKeyEvent, QMouseEvent
from PySide6.QtWidgets import QLineEdit, QMenu

from phasewright.pictures.curves import outline, rim_point, unit
from phasewright.pictures.drawing import Drawing, Node
from phasewright.pictures.layout import GRID, SPACING, snapped
from phasewright.specs.base import Position
from phasewright_gui.views.canvas.gestures import DrawArrow, Gesture, MoveNodes, Pan, Reconnect, RubberBand
from phasewright_gui.views.canvas.painting import Painter
from phasewright_gui.views.canvas.scene import Item, Scene, Selection
from phasewright_gui.views.canvas.tags import Press, paint_tags, tag_at, tag_rect
from phasewright_gui.views.canvas.view import DrawingView

# With more arrows, those that are not dragged make way only at the drop.
_MOST_REROUTED = 20
_RIM_PIXELS = 8.0
_EXTENDING = Qt.KeyboardModifier.ShiftModifier | Qt.KeyboardModifier.ControlModifier


class Edits(ABC):
    """What a canvas asks for. Nodes go by key and arrows by index, and positions are snapped to the grid."""

    noun, an_arrow = "state", "an arrow"
    named = False
    """Whether nodes have names of their own. Only then are `rename`, `copy` and `paste` asked for."""
    named_arrows = False
    """Whether `ask_event` is called for a double-clicked arrow."""

    @abstractmethod
    def add_node(self, position: Position, source: str | None = None) -> None:
        """With an arrow from `source`, if there is one."""

    @abstractmethod
    def add_arrow(self, source: str, target: str) -> None: ...

    @abstractmethod
    def reconnect(self, arrow: int, source: str, target: str) -> None: ...

    @abstractmethod
    def move(self, places: Mapping[str, Position]) -> None: ...

    @abstractmethod
    def delete(self, chosen: Selection) -> None: ...

    @abstractmethod
    def lay_out(self) -> None: ...

    def rename(self, key: str, name: str) -> None:
        raise NotImplementedError

    def ask_event(self, arrow: int) -> None:
        raise NotImplementedError

    def flip(self, key: str) -> None:
        """A node's tag was clicked."""
        raise NotImplementedError

    def copy(self, keys: Collection[str]) -> None:
        raise NotImplementedError

    def paste(self, centre: Position) -> None:
        raise NotImplementedError


class EditableCanvas(DrawingView):
    """Answer each edit with `show_drawing`. `activated` passes the index of a double-clicked arrow.

    Unless `down` is None, each node has a tag that says whether it is in that set.
    """

    down: Collection[str] | None = None
    shows_grid = True

    def __init__(self, edits: Edits) -> None:
        super().__init__()
        self.edits, noun = edits, edits.noun
        self.placeholder = f"Double-click to add a {noun}.\nDrag from its rim to draw {edits.an_arrow}."
        self._resting: Scene | None = None
        self._pointed: complex | None = None
        self._clicked: Item | None = None
        self._space_held = False
        self._renaming: Callable[[str], object] | None = None
        self.name_field = QLineEdit(self, alignment=Qt.AlignmentFlag.AlignCenter)
        self.name_field.hide()
        self.name_field.editingFinished.connect(self._finish_rename)
        self.name_field.installEventFilter(self)
        self.add_action = self.command(f"Add a {noun}", self._add_beside, "Ins")
        self.rename_action = self.command("Rename", self._rename_selected, "F2", "Return", "Enter")
        self.delete_action = self.command("Delete", self._delete, "Del", "Backspace")
        self.cut_action = self.command("Cut", self._cut, "Ctrl+X")
        self.copy_action = self.command("Copy", lambda: edits.copy(self.selection.nodes), "Ctrl+C")
        self.paste_action = self.command("Paste", lambda: self._paste(self._pointed), "Ctrl+V")
        self.select_all_action = self.command("Select all", self._select_all, "Ctrl+A")
        self.layout_action = self.command("Lay out automatically", self._lay_out, "Ctrl+L")
        self.snap_action = self.command("Snap to grid", self.update, "Ctrl+G")
        self.snap_action.setCheckable(True)
        self.snap_action.setChecked(True)
        for key, way in (("Left", -1), ("Right", 1), ("Up", -1j), ("Down", 1j)):
            self.command(f"Move {key.lower()}", lambda way=way: self._nudge(way), key)  # type: ignore[misc]
        for action in (self.rename_action, self.cut_action, self.copy_action, self.paste_action):
            action.setVisible(edits.named)
        self.selection_changed.connect(self._enable_actions)
        self._enable_actions()

    def show_drawing(self, drawing: Drawing) -> None:
        if self._renaming and not self.scene.has_shape_of(drawing):
            self._renaming = None  # What was being named may be gone, as after an undo.
            self._finish_rename()
        if self._resting is not None and self._resting.has_shape_of(drawing):
            self._resting.router.restyle(drawing)  # A result arrived in the middle of a move.
            return
        if self._resting is not None:
            self.cancel_gesture()
        super().show_drawing(drawing)

    def _set_scene(self, scene: Scene) -> None:
        tags = map(tag_rect, scene.drawing.nodes if self.down is not None else ())
        scene.router.keep_clear = [(tag.left(), tag.top(), tag.right(), tag.bottom()) for tag in tags]
        super()._set_scene(scene)

    def snap(self, place: complex) -> Position:
        if self.snap_action.isChecked():
            return snapped((place.real, place.imag))
        return round(place.real, 1), round(place.imag, 1)

    def node_near(self, place: complex) -> Node | None:
        hit = self.scene.node_at(place, _RIM_PIXELS / self.zoom)
        return hit[0] if hit else None

    def is_on_rim(self, node: Node, place: complex) -> bool:
        reach = _RIM_PIXELS / self.zoom
        return -min(reach, min(node.size) / 6) <= outline(node)(place) <= reach

    def rim_pixel(self, key: str, towards: complex = 1) -> QPoint:
        """A place on the widget from which a drag draws an arrow."""
        return self.to_pixel(rim_point(self.scene.node(key), unit(towards)))

    def preview_move(self, shift: complex) -> None:
        """Show the selected nodes shifted, with their arrows. A shift of 0 puts them back."""
        resting = self._resting or self.scene
        self._resting = resting if shift else None
        places = self._shifted(resting, shift)
        nodes = (replace(n, position=places[n.key]) if n.key in places else n for n in resting.drawing.nodes)
        scene = Scene(replace(resting.drawing, nodes=tuple(nodes))) if shift else resting
        if shift and len(scene.ends) > _MOST_REROUTED:
            scene.router.keep_from(resting.router)
        self._set_scene(scene)

    def move_selection(self, shift: complex) -> None:
        if shift and self.selection.nodes:
            self.hold_still()
            self.edits.move(self._shifted(self.scene, shift))

    def tag_pixel(self, key: str) -> QPoint:
        centre = tag_rect(self.scene.node(key)).center()
        return self.to_pixel(complex(centre.x(), centre.y()))

    def start_rename(self, key: str) -> None:
        self.ask_name(key, key, f"Name of the {self.edits.noun}", partial(self.edits.rename, key))

    def ask_name(self, item: Item, name: str, title: str, named: Callable[[str], object]) -> None:
        """Open a field over a node or an arrow's label. `named` hears a name that was changed."""
        self.reveal(item)
        self._renaming = lambda typed: typed != name and named(typed)
        field, width, middle = self.name_field, 110, self.pixel_of(item)
        if isinstance(item, str):
            width = max(width, round(self.scene.node(item).size[0] * self.zoom))
        else:
            self.scene.router.place_labels([item])
            middle = self.to_pixel(self.scene.router.labels.get(item, self._middle(item)))
        field.setAccessibleName(title)
        field.setText(name)
        field.resize(width, field.sizeHint().height())
        corner = middle - field.rect().center()
        field.move(max(min(corner.x(), self.width() - width), 0), max(corner.y(), 0))
        field.show()
        field.selectAll()
        field.setFocus()

    def _shifted(self, scene: Scene, shift: complex) -> dict[str, Position]:
        homes = {key: scene.node(key).position for key in sorted(self.selection.nodes)}
        return {key: (round(x + shift.real, 6), round(y + shift.imag, 6)) for key, (x, y) in homes.items()}

    def _finish_rename(self) -> None:
        named, self._renaming = self._renaming, None
        if self.name_field.hasFocus():
            self.setFocus()
        self.name_field.hide()
        if named is not None:
            named(self.name_field.text())

    def _rename_selected(self) -> None:
        if self.selection.nodes:
            self.start_rename(min(self.selection.nodes))
        else:
            self.edits.ask_event(min(self.selection.arrows))

    def _enable_actions(self) -> None:
        self.delete_action.setEnabled(bool(self.selection))
        self.rename_action.setEnabled(
            len(self.selection.nodes) == 1 or (self.edits.named_arrows and len(self.selection.items) == 1)
        )
        for action in (self.cut_action, self.copy_action):
            action.setEnabled(bool(self.selection.nodes))

    def _add_beside(self) -> None:
        """To the right of the last node."""
        nodes = self.scene.drawing.nodes
        place = complex(*nodes[-1].position) if nodes else self.to_sheet(self.rect().center())
        while self.scene.node_at(place, 50):
            place += SPACING[0]
        self.edits.add_node(self.snap(place))

    def _add_at(self, place: complex) -> None:
        self.hold_still()
        self.edits.add_node(self.snap(place))

    def _delete(self) -> None:
        self.hold_still()
        chosen = self.selection
        self.select(Selection())
        self.edits.delete(chosen)

    def _cut(self) -> None:
        self.edits.copy(self.selection.nodes)
        self._delete()

    def _paste(self, place: complex | None) -> None:
        """At the pointer if there is room, else below everything."""
        if place is None or self.scene.node_at(place, 30):
            bounds = self.scene.bounds()
            place = complex(self.visible_area.center().x(), bounds.bottom() + 0.7 * SPACING[1])
        else:
            self.hold_still()
        self.edits.paste(self.snap(place))

    def _select_all(self) -> None:
        self.select(Selection(frozenset(self.scene.router.numbers), frozenset(range(len(self.scene.ends)))))

    def _lay_out(self) -> None:
        self.edits.lay_out()
        self.reset_view()

    def _nudge(self, way: complex) -> None:
        if self.selection.nodes:
            self.move_selection(way * (GRID if self.snap_action.isChecked() else 2))
        else:
            self.pan_by(QPoint(round(-60 * way.real), round(-60 * way.imag)).toPointF())

    def _fill_menu(self, menu: QMenu, item: Item | None, place: complex) -> None:
        menu.addSeparator()
        if isinstance(item, str):
            menu.addAction(self.rename_action)
            menu.addAction("Add a self-loop", lambda: self.edits.add_arrow(item, item))
            if len(others := self.selection.nodes - {item}) == 1:
                menu.addAction("Add an arrow to here", lambda: self.edits.add_arrow(min(others), item))
            menu.addSeparator()
            menu.addActions([self.cut_action, self.copy_action, self.delete_action])
        elif item is not None:
            arrow = self.scene.drawing.arrows[item]
            if self.edits.named_arrows:
                menu.addAction("Rename the event", lambda: self.edits.ask_event(item))
            if arrow.source != arrow.target:
                menu.addAction("Reverse", lambda: self.edits.reconnect(item, arrow.target, arrow.source))
            menu.addAction(self.delete_action)
        else:
            menu.addAction(f"Add a {self.edits.noun} here", lambda: self._add_at(place))
            menu.addAction("Paste here", lambda: self._paste(place)).setVisible(self.edits.named)
            menu.addAction(self.select_all_action)
            menu.addSeparator()
            menu.addActions([self.layout_action, self.snap_action])

    def _handles(self) -> list[tuple[int, complex, bool]]:
        """The ends of a clicked arrow, and whether each is its head.

        An arrow that was just drawn has none: its head lies where the arrow back would begin.
        """
        index = self._clicked
        if not isinstance(index, int) or self.selection != Selection.of([index]):
            return []
        curve = self.scene.router.curve(index)
        return [(index, curve.tip, True), (index, curve.start, False)]

    def _rim_at(self, place: complex) -> Node | None:
        node = self.node_near(place)
        return node if node and node.size[1] * self.zoom > 14 and self.is_on_rim(node, place) else None

    def _tag_at(self, place: complex | None) -> str | None:
        return None if self.down is None or place is None else tag_at(self.scene, place, self.zoom)

    def _gesture_for(self, event: QMouseEvent, place: complex) -> Gesture:
        if event.button() == Qt.MouseButton.MiddleButton or self._space_held:
            return Pan(self, place)
        if (tagged := self._tag_at(place)) is not None:
            self.hold_still()
            return Press(partial(self.edits.flip, tagged))
        item = self.item_at(place)
        if event.modifiers() & _EXTENDING:
            if item is not None:
                self.select(Selection.of(self.selection.items ^ {item}))
                return Gesture()
            return RubberBand(self, place, self.selection)
        for index, end, head in self._handles():
            if abs(end - place) * self.zoom < _RIM_PIXELS - 2:
                return Reconnect(self, index, place, head=head)
        self._clicked = None if self._rim_at(place) else item
        if node := self._rim_at(place):
            self.hold_still()
            return DrawArrow(self, node, place)
        if item is None:
            return RubberBand(self, place, Selection())
        if item not in self.selection.nodes:
            self.select(Selection.of([item]))
        return MoveNodes(self, self.scene.node(item), place) if isinstance(item, str) else Gesture()

    def _hover(self, place: complex | None) -> None:
        was_on_rim = self._pointed is not None and self._rim_at(self._pointed)
        self._pointed = place
        super()._hover(place)
        on_rim = place is not None and self._rim_at(place)
        if self._tag_at(place) is not None:
            self.setCursor(Qt.CursorShape.PointingHandCursor)
        elif self._space_held or (isinstance(self._hovered, str) and not on_rim):
            self.setCursor(Qt.CursorShape.OpenHandCursor)
        else:
            self.setCursor(Qt.CursorShape.CrossCursor if on_rim else Qt.CursorShape.ArrowCursor)
        if on_rim or was_on_rim:
            self.update()

    def _double_click(self, item: Item | None, place: complex) -> None:
        if (tagged := self._tag_at(place)) is not None:
            self.edits.flip(tagged)
        elif isinstance(item, str) and self.edits.named:
            self.start_rename(item)
        elif isinstance(item, int) and self.edits.named_arrows:
            self.edits.ask_event(item)
        elif item is not None:
            self.reveal(item)
            self.activated.emit(item)
        elif self.node_near(place) is None:
            self._add_at(place)

    def _paint_over_nodes(self, painter: Painter) -> None:
        super()._paint_over_nodes(painter)
        if self.down is not None:
            paint_tags(painter, self.down, self.zoom)
        for _, end, _ in self._handles():
            painter.handle(end)
        if self._gesture is not None or self._pointed is None:
            return
        if node := self._rim_at(self._pointed):
            painter.use(painter.pen(painter.inks.accent, 2.5), Qt.BrushStyle.NoBrush)
            painter.outline(node)
            painter.handle(rim_point(node, unit(self._pointed - complex(*node.position))))
        elif isinstance(self._hovered, str):
            for way in (1, 1j, -1, -1j):
                painter.handle(rim_point(self.scene.node(self._hovered), way))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Space:
            self._space_held = True
            self.setCursor(Qt.CursorShape.OpenHandCursor)
        elif not self.name_field.hasFocus():
            super().keyPressEvent(event)

    def keyReleaseEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Space and not event.isAutoRepeat():
            self._space_held = False
            self.unsetCursor()

    def focusOutEvent(self, event: QFocusEvent) -> None:
        self._space_held = False
        super().focusOutEvent(event)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """Enter and Escape end a rename, and go no further."""
        if isinstance(event, QKeyEvent) and event.type() == QEvent.Type.KeyPress:
            if event.key() == Qt.Key.Key_Escape:
                self._renaming = None
            if event.key() in (Qt.Key.Key_Escape, Qt.Key.Key_Return, Qt.Key.Key_Enter):
                self._finish_rename()
                return True
        return False
