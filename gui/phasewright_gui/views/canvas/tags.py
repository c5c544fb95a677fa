"""The tag beside each state of a reliability model, which a click turns from up to down."""

from collections.abc import Callable, Collection

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QFont, QPen

from phasewright.pictures.drawing import Node
from phasewright_gui.views.canvas.gestures import Gesture
from phasewright_gui.views.canvas.painting import Painter
from phasewright_gui.views.canvas.scene import Scene, node_rect, point

_WIDTH, _HEIGHT = 40.0, 17.0
_LEAST_ZOOM = 0.35


def tag_rect(node: Node) -> QRectF:
    """At the top left, where arrows seldom end. The badge of a problem has the top right."""
    return QRectF(0, 0, _WIDTH, _HEIGHT).translated(node_rect(node).topLeft() + QPointF(-16, -15))


def tag_at(scene: Scene, place: complex, zoom: float) -> str | None:
    near = QRectF(point(place), point(place)).adjusted(-_WIDTH, -_WIDTH, _WIDTH, _WIDTH)
    nodes = (scene.drawing.nodes[number] for number in scene.nodes_in(near).tolist() if zoom > _LEAST_ZOOM)
    return next((node.key for node in nodes if tag_rect(node).contains(point(place))), None)


def paint_tags(painter: Painter, down: Collection[str], zoom: float) -> None:
    inks, font = painter.inks, QFont()
    font.setPixelSize(10 if zoom > 0.9 else 13)
    painter.qt.setFont(font)
    for number in painter.scene.nodes_in(painter.area).tolist() if zoom > _LEAST_ZOOM else ():
        node = painter.scene.drawing.nodes[number]
        box, is_down = tag_rect(node), node.key in down
        painter.use(QPen(inks.fatal if is_down else inks.rim, 1), inks.fatal if is_down else inks.paper)
        painter.qt.drawRoundedRect(box, _HEIGHT / 2, _HEIGHT / 2)
        painter.qt.setPen(inks.paper if is_down else inks.text)
        painter.qt.drawText(box, Qt.AlignmentFlag.AlignCenter, "down" if is_down else "up")


class Press(Gesture):
    """Acts when the button is released, also after a slip of the hand."""

    scrolls_at_edge = False

    def __init__(self, act: Callable[[], object]) -> None:
        self._act = act

    def click(self) -> None:
        self._act()

    drop = click
