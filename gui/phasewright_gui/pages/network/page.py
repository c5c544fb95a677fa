"""A network's page: the stations and routes on a canvas, beside the routing matrix."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QMenu, QSizePolicy

from phasewright.errors import Place
from phasewright.models.network import editing
from phasewright.models.network.drawing import drawing, keys
from phasewright.text import shortened
from phasewright_gui.editors.graph.page import GraphPage
from phasewright_gui.pages.network.classes import ClassBar
from phasewright_gui.pages.network.edits import NetworkEdits
from phasewright_gui.pages.network.inspector import Inspector
from phasewright_gui.state.document import Item
from phasewright_gui.state.live import LiveSolution
from phasewright_gui.state.workspace import Workspace
from phasewright_gui.views.canvas import scene
from phasewright_gui.widgets.buttons import toggle_button
from phasewright_gui.widgets.fields import add_entry
from phasewright_gui.widgets.layouts import column, holder, splitter
from phasewright_gui.widgets.matrix_editor import MatrixEditor
from phasewright_gui.widgets.panes import Caption, pane_header
from phasewright_gui.widgets.text import Notice, label, tooltip

_MOST_ARROWS = 20
_LEAST_MATRIX = 230
_ROUTING = "Row by row: the probability that a customer who leaves that station goes next to each column's."


class NetworkPage(GraphPage[NetworkEdits]):
    least_height = 190

    def __init__(self, workspace: Workspace, item: Item) -> None:
        super().__init__(workspace, item, NetworkEdits, "Drawn network")
        self.edits.alone = len(self.spec.classes) > 1 and len(self.edits.routes()) > _MOST_ARROWS
        self.matrix = MatrixEditor("Routing matrix", narrowest="0.333")
        self.matrix.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.matrix_notice = Notice()
        self.classes, self._routing_hint = ClassBar(self), Caption()
        self.canvas.selection_changed.connect(self._follow_selection)

    def build_rest(self) -> Iterator[None]:
        yield
        self.inspector = self.panel = Inspector(self)
        yield
        heading = pane_header(label("Routing", "heading", tip=_ROUTING), (self._routing_hint, 1))
        table = holder(column(heading, (self.matrix, 1), self.matrix_notice, spacing=0))
        show_table = toggle_button("table", "Show the routing matrix", table.setVisible, on=True)
        self._panes = splitter((holder(self.hinted_canvas()), 2), (table, 1))
        header = pane_header((self.classes, 1), self.canvas_tools(show_table))
        self.setLayout(column(header, (self._panes, 1), spacing=0))
        self.matrix.committed.connect(self.edits.set_routing)
        self.matrix.refused.connect(partial(self.matrix_notice.say, level="error"))
        self.problems_changed.connect(self._show_routing_faults)

    def refresh(self) -> None:
        names = [shortened(key, 12) for key in self.edits.keys(self.spec)]
        own = self.spec.all_classes[self.edits.of]
        rows = [row[: len(names)] for row in editing.rows_of(self.spec, self.edits.of)]
        self.matrix.set_rows(rows, names + ["source"] * own.open, names)
        whose = f"of {shortened(own.name, 20)}, " if self.spec.classes else ""
        self._routing_hint.set_text(f"{whose}row to column{'; the rest leaves' * own.open}")
        self.classes.refresh()
        self._show_routing_faults()
        self._draw()
        self.panel.refresh()
        self._share_width()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._share_width()

    def _share_width(self) -> None:
        """The matrix gets the width of its columns, up to half of the page."""
        self._panes.suggest(1, min(max(self.matrix.needed_width(), _LEAST_MATRIX), self.width() // 2))

    def show_solution(self, solution: LiveSolution) -> None:
        super().show_solution(solution)
        self._draw()

    def reveal(self, place: Place) -> None:
        if place[:1] == ("classes",) and len(place) > 1 and isinstance(place[1], int):
            self.edits.select([])
            self.edits.choose(place[1])
            self.refresh()
        super().reveal(place)
        if place[-1:] == ("population",):
            self.panel.network.fields["population"].setFocus()

    def item_at(self, place: Place) -> scene.Item | None:
        """A row of the routing belongs to its station."""
        network, (of, within) = self.spec, _within_class(place)
        match within:
            case ("routing", int(source), int(target)) if (source, target, of) in self.edits.routes():
                return self.edits.routes().index(editing.Route(source, target, of))
            case ("stations" | "routing", int(index), *_) if index < len(network.stations):
                return keys(network)[index]
            case ("service", str(name)) if name in network.part_names():
                return name
            case ("entry" | "arrival", *_):
                return keys(network).get(len(network.stations) + 2 * of)
        return None

    def fill_menu(self, menu: QMenu, item: scene.Item) -> None:
        if isinstance(item, str) and (index := self.edits.node(item)) < len(self.spec.stations):
            unlimited = self.spec.stations[index].servers is None
            toggle = partial(self.edits.set_unlimited, index, not unlimited)
            add_entry(menu, "Infinitely many servers", toggle, checked=unlimited)

    def _draw(self) -> None:
        picture, of = drawing(self.spec, self.drawing_scope(), self.result), self.edits.of
        if len(self.spec.classes) > 1:
            shown = (own for own in picture.arrows if own.colour == of or not self.edits.alone)
            picture = replace(picture, arrows=tuple(replace(own, heavy=own.colour == of) for own in shown))
        self.canvas.show_drawing(picture)

    def _follow_selection(self, selection: scene.Selection) -> None:
        """To pick one class's routes, source or sink is to pick that class."""
        if not self.exists:
            return
        count, nodes = len(self.spec.stations), keys(self.spec)
        classes = {route.of for arrow, route in enumerate(self.edits.routes()) if arrow in selection.arrows}
        classes |= {
            (node - count) // 2 for node, key in nodes.items() if node >= count and key in selection.nodes
        }
        if len(classes) == 1 and (of := classes.pop()) != self.edits.of:
            self.edits.choose(of)
            self.refresh()

    def _show_routing_faults(self) -> None:
        routing, cells, count = [], {}, len(self.spec.stations)
        for problem in self.problems:
            of, within = _within_class(problem.place)
            if of != self.edits.of or within[:1] not in (("routing",), ("entry",)):
                continue
            routing.append(problem)
            match ("routing", count, *within[1:]) if within[0] == "entry" else within:
                case (_, int(source), int(target)):
                    cells[source, target] = problem.message
                case (_, int(source)):
                    cells |= {(source, target): problem.message for target in range(count)}
        self.matrix.show_faults(cells)
        if not routing:
            self.matrix_notice.clear()
        else:
            fix = routing[0].fix
            action = ("Mend", partial(self.edits.fix, routing[0])) if fix else None
            self.matrix_notice.say(routing[0].message, "error" if routing[0].fatal else "warning", action)
            self.matrix_notice.button.setToolTip(tooltip(fix.label if fix else ""))


def _within_class(place: Place) -> tuple[int, Place]:
    """The class that a place lies in, or 0, and the rest of the place."""
    match place:
        case ("classes", int(of), *rest):
            return of, tuple(rest)
    return 0, place
