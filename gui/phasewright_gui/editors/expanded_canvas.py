"""The canvas of the expanded diagram. A selected state stands out with its own arrows and their rates."""

import math
from dataclasses import replace

from PySide6.QtCore import QRectF

from phasewright.models.diagram.expanded_drawing import READABLE_ZOOM, ExpandedPicture
from phasewright.pictures.drawing import Drawing
from phasewright.pictures.routing import Router
from phasewright_gui.views.canvas.painting import CURVES_ABOVE, Painter, label_font
from phasewright_gui.views.canvas.scene import Item, Selection, node_rect
from phasewright_gui.views.canvas.view import DrawingView

_CROWD = 60


class ExpandedCanvas(DrawingView):
    readable = READABLE_ZOOM

    def __init__(self) -> None:
        super().__init__()
        self.shown: ExpandedPicture | None = None
        self._own: Router | None = None
        self.selection_changed.connect(self._emphasise)
        self.setAccessibleName("Expanded diagram")

    @property
    def drawing(self) -> Drawing:
        """With the picked state's own arrows, which the bundles otherwise stand for."""
        whole = self.shown.on_paper(super().drawing) if self.shown else super().drawing
        if not (self._own and self.shown and self.shown.bundled):
            return whole
        (key,) = self.selection.nodes
        own = self._own.drawing.arrows
        others = (arrow for arrow in whole.arrows if key not in (arrow.source, arrow.target))
        nodes = (replace(node, marked=True) if node.key == key else node for node in whole.nodes)
        return replace(whole, nodes=tuple(nodes), arrows=(*others, *own))

    def show_picture(self, picture: ExpandedPicture | None) -> None:
        """Call it again with the same picture when its rates have changed."""
        fresh = picture is not self.shown
        if fresh:
            self.select(Selection())
        self.shown = picture
        self.show_drawing(picture.drawing if picture else Drawing(""))
        if fresh and not len(self.scene.nodes_in(self.visible_area)):
            self.reset_view()
        self._emphasise()

    def highlight_drawn(self, drawn: Selection, *, scroll: bool) -> None:
        """Light up what these drawn states and arrows became."""
        picture = self.shown
        if picture is None:
            return
        keys = [key for key, span in picture.spans.items() if picture.names[span.state] in drawn.nodes]
        unframed = [key for key in keys if picture.spans[key].role in ("plain", "closed")]
        arrows = [index for index, origins in enumerate(picture.origins) if origins & drawn.arrows]
        self.set_highlight((*unframed, *map(picture.group_key, drawn.nodes), *arrows))
        if scroll and len(drawn.nodes) == 1 and keys:
            self.bring_into_view(self.area_of(next(iter(drawn.nodes))))

    def area_of(self, name: str) -> QRectF:
        """Where a drawn state's group is, open or closed."""
        assert self.shown is not None
        for group in self.scene.drawing.groups:
            if group.key == self.shown.group_key(name):
                return QRectF(*group.frame)
        first = self.shown.expanded.offsets[self.shown.names.index(name)]
        return node_rect(self.scene.node(str(first)))

    def tooltip_of(self, item: Item) -> str:
        text = super().tooltip_of(item)
        if isinstance(item, str) and item in self._shading:
            return f"{text}\nProbability {self._shading[item][1]}"
        if isinstance(item, int) and self.shown:
            span = self.shown.spans[self.scene.drawing.arrows[item].source]
            rate = self.shown.rate_texts(span.first, span.first + 1).get(item)
            return f"{text}: {rate}" if rate else text
        return text

    def _home_area(self) -> QRectF | None:
        return self.area_of(self.shown.names[self.shown.expanded.diagram.initial]) if self.shown else None

    def _emphasise(self) -> None:
        before, self._own = self._own, None
        if self.shown and self.shown.phased and len(self.selection.nodes) == 1:
            (key,) = self.selection.nodes
            if arrows := self.shown.arrows_of(key):
                own = replace(self.scene.drawing, arrows=tuple(arrows))
                self._own = Router(own)
                self._own.veiled = set(range(len(self._own.centres))).difference(*self._own.ends)
        if before or self._own:
            self.update()

    def _arrow_opacity(self) -> float:
        groups, arrows = self.scene.drawing.groups, len(self.scene.ends)
        if not groups or not arrows or self.scene.router.bundled:
            return 1.0
        return max(min(math.sqrt(_CROWD / arrows), 1.0), 0.3)

    def _paint_over_nodes(self, painter: Painter) -> None:
        if self._own is None or self.zoom < CURVES_ABOVE:
            return
        own, arrows = self._own, self._own.drawing.arrows
        own.set_font(label_font(self.zoom))
        own.place_labels(range(len(arrows)))
        painter.veil()
        painter.glow(self.selection.items, 0.55)
        painter.nodes(self._shading, sorted({number for ends in own.ends for number in ends}))
        for index, arrow in enumerate(arrows):
            painter.arrow(own.curve(index), arrow, extra=0.5)
        for index in own.labels:
            painter.label(index, own)
