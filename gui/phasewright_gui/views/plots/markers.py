"""A figure's labelled lines and starred points."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt

from phasewright.pictures.figure import Figure, Marker
from phasewright.pictures.scales import to_view
from phasewright_gui.base import theme


class MarkerItems:
    """The plot items of one marker. They are only moved from one figure to the next, if it looks the same."""

    def __init__(self, box: pg.ViewBox) -> None:
        self._box = box
        self._look: object = None
        self._items: tuple[pg.TextItem, pg.GraphicsObject] | tuple[()] = ()

    def show(self, figure: Figure, index: int, across: tuple[float, float], up: tuple[float, float]) -> None:
        """Show the marker of that index, or nothing if the figure has none."""
        if index >= len(figure.markers):
            self._remove()
            return
        marker = figure.markers[index]
        # Labels of neighbouring vertical lines step down, so that they do not collide.
        earlier = sum(other.y is None for other in figure.markers[:index])
        step = (up[1] - up[0]) * 0.13 * (earlier % 4)
        # They start from the foot where a starred point's label may be in the way.
        starred = any(other.x is not None and other.y is not None for other in figure.markers)
        top = up[0] + step if starred else up[1] - step
        x = across[1] if marker.x is None else float(to_view(marker.x, figure.x))
        y = top if marker.y is None else float(to_view(marker.y, figure.y))
        if not np.isfinite(x + y):
            self._remove()
            return
        text, shape = self._items_for(marker)
        text.setText(marker.label)
        text.setVisible(bool(marker.label))
        text.setAnchor(
            (1.05 if x > 0.3 * across[0] + 0.7 * across[1] else -0.05, 0 if y > sum(up) / 2 else 1)
        )
        text.setPos(x, y)
        if isinstance(shape, pg.InfiniteLine):
            shape.setPos((x, y))
        else:
            shape.setData([x], [y])

    def _items_for(self, marker: Marker) -> tuple[pg.TextItem, pg.GraphicsObject]:
        colours = theme.current()
        look = marker.x is None, marker.y is None, colours
        if self._items and look == self._look:
            return self._items
        self._remove()
        if marker.x is None or marker.y is None:
            pen = pg.mkPen(colours.muted, style=Qt.PenStyle.DashLine)
            shape = pg.InfiniteLine(angle=0 if marker.x is None else 90, pen=pen)
        else:
            shape = pg.ScatterPlotItem(symbol="star", size=17, brush=colours.warning, pen=colours.paper)
        text = pg.TextItem("", colours.text, fill=theme.faded(colours.paper, 0.667))
        # Over the curves, even those that are added later.
        for item, height in ((text, 10), (shape, 20)):
            item.setZValue(height)
            self._box.addItem(item, ignoreBounds=True)
        self._look, self._items = look, (text, shape)
        return text, shape

    def _remove(self) -> None:
        for item in self._items:
            self._box.removeItem(item)
        self._items = ()
