"""A drawing to look at: pan, zoom, fit, select and export."""

import time
from collections.abc import Callable, Iterable, Mapping

from PySide6.QtCore import QEvent, QPoint, QPointF, QRect, QRectF, Qt, QTimer, Signal
from PySide6.QtGui import (
    QAction,
    QColor,
    QContextMenuEvent,
    QHelpEvent,
    QKeyEvent,
    QKeySequence,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QPixmap,
    QRegion,
    QResizeEvent,
    QTransform,
)
from PySide6.QtWidgets import QApplication, QMenu, QToolTip

from phasewright.pictures.drawing import Drawing, Shading, shaded
from phasewright_gui.base import theme
from phasewright_gui.views.canvas.controls import LOW_PANE, Controls
from phasewright_gui.views.canvas.gestures import Gesture, Pan, edge_push
from phasewright_gui.views.canvas.painting import (
    CURVES_ABOVE,
    Painter,
    badge_centre,
    label_font,
    least_legible_zoom,
)
from phasewright_gui.views.canvas.scene import Item, Mark, Scene, Selection, node_rect, point
from phasewright_gui.views.canvas.viewport import Viewport
from phasewright_gui.views.export.dialog import copy_picture, export_picture
from phasewright_gui.widgets.buttons import action
from phasewright_gui.widgets.text import tooltip

_SLOW_FRAME = 0.04


class DrawingView(Viewport):
    """Give it a drawing with `show_drawing`, as often as you like: one of the same shape is not routed again.

    `menu_requested` passes the context menu, before it opens, and the item under the pointer or None.
    `activated` passes the item or the group's key that was double-clicked.
    """

    selection_changed = Signal(object)
    group_clicked = Signal(str)
    activated = Signal(object)
    menu_requested = Signal(object, object)

    shows_grid = False

    def __init__(self) -> None:
        super().__init__()
        self.scene = Scene(Drawing(""))
        self.prepared: Scene | None = None
        """What a worker has routed for the next drawing, by `painting.prepared`."""
        self.selection = Selection()
        self.marks: Mapping[Item, Mark] = {}
        self.placeholder = ""
        self.highlighted: frozenset[Item] = frozenset()
        self._shading: Shading = {}
        self._hovered: Item | None = None
        self._gesture: Gesture | None = None
        self._pressed_at: QPointF | None = None
        self._pointer = QPointF()
        self._backdrop: tuple[QPixmap, QTransform] | None = None
        self._backdrop_is_slow = False
        self._settle = QTimer(self, singleShot=True, interval=120)
        self._settle.timeout.connect(self._redraw)
        self._edge_timer = QTimer(self, interval=25)
        self._edge_timer.timeout.connect(self._scroll_at_edge)
        self._menu = QMenu(self)
        self._keyed: list[QAction] = []
        zoom_in = self.command("Zoom in", lambda: self.zoom_by(1.25), "+", "=", "Ctrl++", "Ctrl+=")
        zoom_out = self.command("Zoom out", lambda: self.zoom_by(0.8), "-", "Ctrl+-")
        self.fit_action = self.command("Fit to view", self.fit, "Ctrl+0", "F")
        self.export_action = self.command("Export picture…", lambda: export_picture(self, self.drawing))
        self.copy_picture_action = self.command("Copy picture", lambda: copy_picture(self.drawing))
        self.command("Next item", lambda: self._step(1), "PgDown")
        self.command("Previous item", lambda: self._step(-1), "PgUp")
        self.controls = Controls(
            self,
            ("minus", zoom_out),
            ("plus", zoom_in),
            ("fit-to-screen-outline", self.fit_action),
            ("export-variant", self.export_action),
        )
        theme.notifier.changed.connect(self._redraw)
        self.setMouseTracking(True)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setAccessibleName("Diagram")

    def command(self, text: str, run: Callable[[], object], *keys: str) -> QAction:
        """An action whose keys work while the view has the focus, before any of the window's."""
        made = action(self, text, run)
        made.setShortcuts([QKeySequence(key) for key in keys])
        made.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
        self._keyed.append(made)
        return made

    @property
    def drawing(self) -> Drawing:
        """What is shown, shades included."""
        return shaded(self.scene.drawing, self._shading)

    def picture(self) -> Drawing | None:
        """What the File menu offers to export."""
        return self.drawing if self.scene.drawing.nodes else None

    def show_drawing(self, drawing: Drawing) -> None:
        before = self.scene.drawing
        if drawing is before:
            return
        if self.scene.has_shape_of(drawing):
            self.scene.router.restyle(drawing)
            if (before.arrows, before.groups) != (drawing.arrows, drawing.groups):
                self._backdrop = None
            self.update()
            return
        self._end_gesture()
        ready, self.prepared = self.prepared, None
        scene = ready if ready and ready.has_shape_of(drawing) else Scene(drawing)
        scene.router.restyle(drawing)
        self._set_scene(scene)
        self.least_whole = least_legible_zoom(self.scene)
        self.set_contents(self.scene.bounds(), self._home_area())
        same = self.selection.arrows if len(drawing.arrows) >= len(before.arrows) else ()
        self.select(Selection.of((*self.selection.nodes, *same)))

    def set_shading(self, shading: Shading) -> None:
        """Give nodes new shades and notes, by key. Only the nodes are painted again."""
        self._shading = shading
        covered = self.controls.geometry() if self.controls.isVisible() else QRect()
        self.update(QRegion(self.rect()) - QRegion(covered))

    def set_marks(self, marks: Mapping[Item, Mark]) -> None:
        self.marks = marks
        self.update()

    def set_highlight(self, items: Iterable[Item]) -> None:
        """Light up nodes, groups and arrows without selecting them."""
        self.highlighted = frozenset(items)
        self.update()

    def select(self, selection: Selection) -> None:
        selection = Selection.of(filter(self.scene.holds, selection.items))
        if selection != self.selection:
            self.selection = selection
            self.update()
            self.selection_changed.emit(selection)

    def reveal(self, item: Item) -> None:
        """Select an item, and scroll to it if need be."""
        if self.scene.holds(item):
            self.select(Selection.of([item]))
            self.show_items([item], least_zoom=0.45 * self.readable)

    def show_items(self, items: Iterable[Item], least_zoom: float = 0.0) -> None:
        """Scroll to these, unless the middle of each is in view."""
        area = QRectF()
        for item in filter(self.scene.holds, items):
            area |= QRectF(point(self._middle(item) - 4 - 4j), point(self._middle(item) + 4 + 4j))
        if not area.isNull():
            self.bring_into_view(area, least_zoom)

    def pixel_of(self, item: Item) -> QPoint:
        """Where the middle of a node or an arrow is on the widget."""
        return self.to_pixel(self._middle(item))

    def item_at(self, place: complex) -> Item | None:
        for item in filter(self.scene.holds, self.marks):
            if (badge_centre(self.scene, item) - point(place)).manhattanLength() < 11:
                return item
        if hit := self.scene.node_at(place, 2 / self.zoom):
            return hit[0].key
        return self.scene.arrow_at(place, 6 / self.zoom) if self.zoom >= CURVES_ABOVE else None

    def click_at(self, place: complex) -> None:
        item = self.item_at(place)
        self.select(Selection.of([] if item is None else [item]))
        if item is None and (group := self.scene.group_at(place)) is not None:
            self.group_clicked.emit(group)

    def tooltip_of(self, item: Item) -> str:
        own = self.scene.node(item) if isinstance(item, str) else self.scene.drawing.arrows[item]
        return "\n".join(filter(None, (own.tooltip, self.marks[item].message if item in self.marks else "")))

    def context_menu(self, place: complex) -> QMenu:
        item = self.item_at(place)
        if item not in self.selection.items:
            self.select(Selection.of([] if item is None else [item]))
        self._menu.deleteLater()
        self._menu = menu = QMenu(self)
        self.menu_requested.emit(menu, item)
        self._fill_menu(menu, item, place)
        menu.addSeparator()
        menu.addActions([self.fit_action, self.copy_picture_action, self.export_action])
        return menu

    def cancel_gesture(self) -> None:
        if gesture := self._end_gesture():
            gesture.cancel()

    def _fill_menu(self, menu: QMenu, item: Item | None, place: complex) -> None:
        """A view that can do more adds its entries here."""

    def _home_area(self) -> QRectF | None:
        """What must be in view at first, when not everything fits."""
        nodes = self.scene.drawing.nodes
        return node_rect(next((node for node in nodes if node.marked), nodes[0])) if nodes else None

    def _refit(self) -> None:
        """Labels grow as the view zooms out, and the outer ones then need more room."""
        super()._refit()
        if self._fitting and self.scene.router.font != label_font(self.zoom):
            self.scene.router.set_font(label_font(self.zoom))
            self._contents = self.scene.bounds()
            super()._refit()

    def _covering(self) -> QRectF:
        if self.height() < LOW_PANE:
            return QRectF()
        corner = QRectF(self.controls.geometry())
        under = self.transform.inverted()[0].mapRect(corner)
        frames = (QRectF(*group.frame) for group in self.scene.drawing.groups)
        return corner if len(self.scene.nodes_in(under)) or any(map(under.intersects, frames)) else QRectF()

    def _middle(self, item: Item) -> complex:
        if isinstance(item, str):
            return complex(*self.scene.node(item).position)
        return self.scene.router.curve(item).at(0.5)

    def _step(self, by: int) -> None:
        items: list[Item] = [*self.scene.router.numbers, *range(len(self.scene.ends))]
        current = next(iter(self.selection.items), None)
        if items:
            self.reveal(items[0 if current is None else (items.index(current) + by) % len(items)])

    def _set_scene(self, scene: Scene) -> None:
        self.scene, self._hovered = scene, None
        self._redraw()

    def _redraw(self) -> None:
        self._backdrop = None
        self.update()

    def _painter(self, qt: QPainter) -> Painter:
        qt.setTransform(self.transform)
        return Painter(qt, self.scene, self.visible_area.adjusted(-10, -10, 10, 10))

    def _paint_backdrop(self, qt: QPainter) -> None:
        """The grid, groups and arrows, from a cache. A slow one is only stretched until the view rests."""
        moved = self._backdrop is not None and self._backdrop[1] != self.transform
        if self._backdrop is None or (moved and not self._backdrop_is_slow):
            started = time.perf_counter()
            pixmap = QPixmap(self.size() * self.devicePixelRatio())
            pixmap.setDevicePixelRatio(self.devicePixelRatio())
            pixmap.fill(QColor(theme.current().paper))
            with QPainter(pixmap) as behind:
                painter = self._painter(behind)
                if self.shows_grid:
                    painter.grid()
                painter.groups()
                painter.arrows(self._arrow_opacity())
            self._backdrop = pixmap, self.transform
            self._backdrop_is_slow = time.perf_counter() - started > _SLOW_FRAME
        elif moved:
            qt.fillRect(self.rect(), QColor(theme.current().paper))
            qt.setTransform(self._backdrop[1].inverted()[0] * self.transform)
            self._settle.start()
        qt.drawPixmap(0, 0, self._backdrop[0])

    def _arrow_opacity(self) -> float:
        return 1.0

    def _paint_under_nodes(self, painter: Painter) -> None:
        painter.frames(self.highlighted)
        painter.glow(self.highlighted - self.selection.items, 0.3)
        painter.glow(frozenset(() if self._hovered is None else (self._hovered,)), 0.2)
        painter.glow(self.selection.items, 0.55)

    def _paint_over_nodes(self, painter: Painter) -> None:
        painter.marks(self.marks)
        if self._gesture is not None and self._pressed_at is None:
            self._gesture.paint(painter)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as qt:
            self._paint_backdrop(qt)
            painter = self._painter(qt)
            self._paint_under_nodes(painter)
            painter.nodes(self._shading)
            self._paint_over_nodes(painter)
            if not self.scene.drawing.nodes:
                qt.resetTransform()
                qt.setPen(painter.inks.muted)
                flags = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
                qt.drawText(self.rect().adjusted(24, 0, -24, 0), flags, self.placeholder)

    def _gesture_for(self, event: QMouseEvent, place: complex) -> Gesture:
        return Pan(self, place, selects=event.button() == Qt.MouseButton.LeftButton)

    def _hover(self, place: complex | None) -> None:
        item = None if place is None else self.item_at(place)
        if item != self._hovered:
            self._hovered = item
            self.update()

    def _end_gesture(self) -> Gesture | None:
        gesture, self._gesture = self._gesture, None
        self._edge_timer.stop()
        self.unsetCursor()
        self.update()
        return gesture

    def _drag_to(self, pixel: QPointF) -> None:
        self._pointer = pixel
        pressed = self._pressed_at
        if self._gesture is None or (
            pressed is not None and (pixel - pressed).manhattanLength() < QApplication.startDragDistance() / 2
        ):
            return
        if pressed is not None:
            self._pressed_at = None
            self.setCursor(self._gesture.cursor)
            if self._gesture.scrolls_at_edge:
                self._edge_timer.start()
        self._gesture.drag(self.to_sheet(pixel))
        self.update()

    def _scroll_at_edge(self) -> None:
        if not (push := edge_push(self._pointer, self.size())).isNull():
            self.pan_by(push)
            self._drag_to(self._pointer)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.cancel_gesture()
        if event.button() in (Qt.MouseButton.LeftButton, Qt.MouseButton.MiddleButton):
            self.setFocus()
            self._gesture = self._gesture_for(event, self.to_sheet(event.position()))
            self._pressed_at = event.position()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._gesture is None:
            self._hover(self.to_sheet(event.position()))
        else:
            self._drag_to(event.position())

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self._drag_to(event.position())
        if gesture := self._end_gesture():
            (gesture.drop if self._pressed_at is None else gesture.click)()
            self._hover(self.to_sheet(event.position()))

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        place = self.to_sheet(event.position())
        item = self.item_at(place)
        if event.button() == Qt.MouseButton.LeftButton:
            self._double_click(self.scene.group_at(place) if item is None else item, place)

    def _double_click(self, item: Item | None, place: complex) -> None:
        if item is None:
            self.fit()
        else:
            self.activated.emit(item)

    def leaveEvent(self, event: QEvent) -> None:
        self._hover(None)

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        pixel = event.pos()
        if event.reason() == QContextMenuEvent.Reason.Keyboard and self.selection:
            pixel = self.pixel_of(next(iter(self.selection.items)))
        self.context_menu(self.to_sheet(pixel)).popup(self.mapToGlobal(pixel))

    def _action_for(self, event: QKeyEvent) -> QAction | None:
        keys = event.modifiers() & ~Qt.KeyboardModifier.KeypadModifier
        if event.key() == Qt.Key.Key_Plus:
            keys &= ~Qt.KeyboardModifier.ShiftModifier
        pressed = QKeySequence(keys.value | event.key())
        return next((own for own in self._keyed if own.isVisible() and pressed in own.shortcuts()), None)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape and self._gesture is not None:
            self.cancel_gesture()
        elif event.key() == Qt.Key.Key_Escape and self.selection:
            self.select(Selection())
        elif command := self._action_for(event):
            self.cancel_gesture()
            command.trigger()
        else:
            super().keyPressEvent(event)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._redraw()

    def event(self, event: QEvent) -> bool:
        kind = event.type()
        if kind == QEvent.Type.ShortcutOverride and isinstance(event, QKeyEvent) and self.hasFocus():
            event.setAccepted(self._action_for(event) is not None)
            return True
        if kind == QEvent.Type.ToolTip and isinstance(event, QHelpEvent):
            item = self.item_at(self.to_sheet(event.pos()))
            QToolTip.showText(event.globalPos(), "" if item is None else tooltip(self.tooltip_of(item)), self)
            return True
        return super().event(event)
