"""An admission-control model: its buffer, its diagram and its behaviour over time."""

from collections.abc import Iterator

import numpy as np

from phasewright.errors import InputError, Place
from phasewright.models.control.setting import MAX_CAPACITY, MAX_STREAMS, streams_of
from phasewright.models.diagram import solution as solved
from phasewright.studies.parameters import with_value
from phasewright_gui.editors.expanded_view import ExpandedView
from phasewright_gui.pages.control.buffer import BufferView, Handle
from phasewright_gui.pages.control.form import ControlForm
from phasewright_gui.pages.control.panes import DiagramPane, ProbabilitiesPane, SamplePathPane, StepPane
from phasewright_gui.state.live import LiveSolution, ModelCheck
from phasewright_gui.state.page import Page
from phasewright_gui.widgets.inputs import tab_widget
from phasewright_gui.widgets.layouts import column


class ControlPage(Page):
    least_height = 225

    def build_rest(self) -> Iterator[None]:
        self.inspector = self.form = ControlForm(self)
        yield
        self.buffer = BufferView()
        self.buffer.moved.connect(self._move_threshold)
        panes = {
            "State diagram": DiagramPane,
            "Expanded": ExpandedView,
            "Probabilities": ProbabilitiesPane,
            "Sample path": SamplePathPane,
            "Step in load": StepPane,
        }
        made = {title: pane(self.workspace, self.item) for title, pane in panes.items()}
        self.tabs = tab_widget("Views of the control", made)
        self.tabs.currentChanged.connect(self._ask_for_room)
        self.setLayout(column(self.buffer, (self.tabs, 1), spacing=0))

    def _ask_for_room(self) -> None:
        at_first = isinstance(self.tabs.currentWidget(), DiagramPane)
        self.least_height = ControlPage.least_height if at_first else 330
        self.room_wanted.emit()

    def refresh(self) -> None:
        self.form.refresh()
        try:
            scope = self.scope()
            thresholds = [
                (round(scope.number(stream.thresholds[0])), round(scope.number(stream.thresholds[1])))
                for stream in streams_of(self.spec)[:MAX_STREAMS]
                if stream.thresholds
            ]
            sizes = (
                scope.whole(field, most=MAX_CAPACITY) for field in (self.spec.servers, self.spec.capacity)
            )
            self.buffer.show_buffer(next(sizes), next(sizes), thresholds)
        except InputError:
            self.buffer.show_buffer(0, 0, [])

    def show_check(self, check: ModelCheck) -> None:
        self.form.show_problems(check.problems)

    def show_solution(self, solution: LiveSolution) -> None:
        detail = solution.result.detail if solution.result else None
        if isinstance(detail, solved.Solution):
            levels = detail.diagram.values["n"].astype(int)
            self.buffer.show_occupancy(np.bincount(levels, detail.drawn_probabilities).astype(float))
        else:
            self.buffer.show_occupancy(None)

    def reveal(self, place: Place) -> None:
        form = self.form.main
        if place[:1] == ("more_streams",) and place[1:] and place[1] in range(len(self.form.streams)):
            form, place = self.form.streams[int(place[1])], place[2:]
        if place and (field := form.fields.get(str(place[0]))):
            field.setFocus()

    def _move_threshold(self, handle: Handle, value: int, gesture: object) -> None:
        """A threshold that is a parameter moves that parameter."""
        stream = streams_of(self.spec)[handle.stream + 1]
        assert stream.thresholds is not None
        field, name = stream.thresholds[handle.upper], "K2" if handle.upper else "K1"
        place: Place = (*self.item, *stream.place("regulate_above" if handle.upper else "release_below"))
        while isinstance(field, str) and field.strip() in self.project.parameters:
            place, field = ("parameters", field.strip()), self.project.parameters[field.strip()]
        if isinstance(field, str):
            self.workspace.notify(f"{name} follows the expression {field}, so it cannot be dragged.")
        else:
            self.workspace.edit(f"Move {name}", with_value(self.project, place, value), gesture)
