"""Each thing that can be done to a diagram, as one undoable step of the workspace."""

from collections.abc import Callable, Collection, Mapping
from functools import partial

from msgspec.structs import replace

from phasewright.errors import InputError
from phasewright.models.diagram import editing, pausing, reliability
from phasewright.models.diagram.spec import Diagram, Purpose
from phasewright.models.diagram.suggestions import (
    DOWN,
    LEVEL,
    UP,
    following,
    main_events,
    with_new_arrow,
    with_purpose,
)
from phasewright.models.rules.generated import ladder_rules
from phasewright.project.edits import check_name, with_item, with_name, with_parameter
from phasewright.specs.base import Number, Position
from phasewright.specs.project import Project
from phasewright.text import counted
from phasewright_gui.editors.graph.edits import ModelEdits
from phasewright_gui.editors.graph.page import GraphPage
from phasewright_gui.pages.diagram.naming import with_own_event
from phasewright_gui.views.canvas.editor import EditableCanvas
from phasewright_gui.views.canvas.scene import Selection

_UNROLLED = "The ladder is now plain states and arrows, so its size no longer follows. Undo brings it back."
_AS_RULES = "The ladder is now a rule model in n, and its size still follows. Undo brings it back."
_GENERATED = (
    "A ladder makes its own states and arrows. Draw an arrow between two states to add a rule, or click an "
    "empty place and choose Edit as rules, or Turn into plain states and arrows."
)
_Change = Callable[[Project, Diagram], tuple[Project, Diagram]]
_ALONE = "For one arrow alone, right-click it and choose Event, then New event."
_EVENT_FIELD = "Name of the event"


class DiagramEdits(ModelEdits):
    named_arrows = True
    shown = Diagram()
    """What the canvas shows: the model, with any ladder unrolled."""

    def keys(self, model: Diagram) -> list[str]:
        return [state.name for state in model.states]

    def pinned(self) -> Diagram:
        diagram: Diagram = self.page.spec
        return diagram if diagram.ladder else editing.pinned(diagram)

    def _restructure(self, text: str, change: _Change, merge: object = None) -> bool:
        """Change the states or arrows. A refusal is told to the user, and changes nothing."""
        if not self.page.exists:
            return False
        before = self.page.spec
        with self.refusing():
            if before.ladder:
                raise InputError(_GENERATED)
            plain = editing.pinned(before)
            project, after = change(self.page.project, plain)
            if after != plain:
                project = with_item(_with_unit(project, after), *self.page.item, following(before, after))
                self.page.workspace.edit(text, project, merge)
                self._tell_side_effects(before)
            return True
        return False

    def _tell_side_effects(self, before: Diagram) -> None:
        after: Diagram = self.page.spec
        changes = [
            f"{name} is now {after.measures[name]}" if name in after.measures else f"{name} no longer applies"
            for name, source in before.measures.items()
            if after.measures.get(name) != source
        ]
        if after.states and len(after.states) < len(before.states) and after.initial != before.initial:
            changes.append(f"the model now starts in '{after.initial}'")
        if changes:
            self.page.workspace.notify(f"With this edit, {'; '.join(changes)}.", "done")

    def _change(
        self, text: str, change: Callable[[Diagram], Diagram], project: Project | None = None
    ) -> bool:
        return self._restructure(text, lambda own, diagram: (project or own, change(diagram)))

    def add_node(self, position: Position, source: str | None = None) -> None:
        def change(project: Project, diagram: Diagram, event: str = "") -> tuple[Project, Diagram]:
            grown = editing.with_new_state(diagram, position)
            if source is None:
                return project, grown
            return with_new_arrow(project, grown, source, grown.states[-1].name, event)

        if source is not None:
            self._draw_arrow("Add a state and an arrow", change, self.select_last)
        elif self._restructure("Add a state", change):
            self.select_last()

    def add_arrow(self, source: str, target: str) -> None:
        if self.page.spec.ladder:
            self.to_rules()
            self.page.workspace.reveal((*self.page.item, "arrow", f"{LEVEL}={source}", f"{LEVEL}={target}"))
        else:
            change = partial(with_new_arrow, source=source, target=target)
            self._draw_arrow(
                "Add an arrow", change, lambda: self.select([len(self.page.spec.transitions) - 1])
            )

    def _draw_arrow(
        self, text: str, change: Callable[..., tuple[Project, Diagram]], select: Callable[[], None]
    ) -> None:
        """Then ask for its event, unless it is a queue's arrival or service.

        With a name, the arrow is drawn afresh in the same step, so that nothing of the guess is left behind.
        """
        page, before, plain, step = self.page, self.page.project, self.pinned(), object()
        if not self._restructure(text, change, step):
            return
        select()
        drawn, index = page.project, len(page.spec.transitions) - 1

        def name(event: str) -> None:
            if page.project is not drawn:
                self.name_own_event(index, event)
            elif self._is_usable(event := event.strip()):
                project, named = change(before, plain, event=event)
                self._restructure(text, lambda *_: (project, following(plain, named)), step)

        guess = page.spec.transitions[index].event
        if page.spec.purpose != "queue" or guess not in (*main_events(plain), UP, DOWN):
            self._canvas.ask_name(index, guess, _EVENT_FIELD, name)

    @property
    def _canvas(self) -> EditableCanvas:
        assert isinstance(self.page, GraphPage)
        return self.page.canvas

    def _is_usable(self, event: str) -> bool:
        with self.refusing():
            if event not in self.page.project.distributions:
                check_name(self.page.project, "distributions", event)
            return True
        return False

    def ask_event(self, arrow: int, *, alone: bool = False) -> None:
        named = partial(self.name_own_event if alone else self.name_event, arrow)
        self._canvas.ask_name(arrow, self.shown.transitions[arrow].event, _EVENT_FIELD, named)

    def name_event(self, arrow: int, name: str) -> None:
        """A new name renames the event everywhere. One that is taken gives this arrow that event."""
        page, old, name = self.page, self.shown.transitions[arrow].event, name.strip()
        if name in page.project.distributions or old not in page.project.distributions:
            self.name_own_event(arrow, name)
        elif self._is_usable(name):
            page.workspace.edit(f"Rename {old}", with_name(page.project, "distributions", old, name))
            if (arrows := sum(each.event == name for each in self.shown.transitions)) > 1:
                page.workspace.notify(f"Renamed on {counted(arrows, 'arrow')}. {_ALONE}", "done")

    def name_own_event(self, arrow: int, name: str) -> None:
        if self._is_usable(name := name.strip()):
            with self.refusing():
                if self.page.spec.ladder:
                    raise InputError(_GENERATED)
                project = with_own_event(self.page.project, self.page.item.name, arrow, name)
                self.page.workspace.edit("Change the event", project)

    def flip(self, key: str) -> None:
        self.set_down([key], key not in reliability.down_states(self.page.spec))

    def set_down(self, names: Collection[str], down: bool) -> None:
        self._change(
            "Mark as down" if down else "Mark as up",
            lambda diagram: editing.with_value(diagram, names, reliability.DOWN, int(down)),
        )

    def set_purpose(self, purpose: Purpose) -> None:
        diagram = with_purpose(before := self.page.spec, purpose)
        self.commit("Change what the diagram is of", diagram, _with_unit(self.page.project, diagram))
        self._tell_side_effects(before)

    def reconnect(self, arrow: int, source: str, target: str) -> None:
        self._change(
            "Reconnect an arrow", lambda d: editing.with_arrows(d, [arrow], source=source, target=target)
        )

    def set_event(self, indices: Collection[int], event: str, project: Project | None = None) -> None:
        self._change("Change the event", lambda d: editing.with_arrows(d, indices, event=event), project)

    def set_count(self, indices: Collection[int], count: Number) -> None:
        self._change("Change the count", lambda diagram: editing.with_arrows(diagram, indices, count=count))

    def make_count_a_parameter(self, indices: Collection[int], count: float) -> None:
        project, name = with_parameter(self.page.project, "count", count, whole=count % 1 == 0)
        self._change(
            "Make the count a parameter", lambda d: editing.with_arrows(d, indices, count=name), project
        )

    def rename(self, key: str, name: str) -> None:
        if self._change("Rename a state", lambda diagram: editing.with_state_name(diagram, key, name)):
            self.select([name.strip()])

    def set_value(self, names: Collection[str], key: str, value: Number) -> None:
        self._change(f"Set {key}", lambda diagram: editing.with_value(diagram, names, key, value))

    def remove_value(self, key: str) -> None:
        self._change(f"Remove {key}", lambda diagram: editing.without_value(diagram, key))

    def delete(self, chosen: Selection) -> None:
        self._change("Delete", lambda diagram: editing.without(diagram, chosen.nodes, chosen.arrows))

    def unroll(self) -> None:
        before = self.page.spec
        with self.refusing():
            self.commit("Unroll the ladder", following(before, editing.by_hand(before, self.page.scope())))
            self.page.workspace.notify(_UNROLLED, "done")

    def to_rules(self) -> None:
        self.commit("Turn the ladder into rules", ladder_rules(self.page.spec))
        self.page.workspace.notify(_AS_RULES, "done")

    def pause(self, event: str, holding: Mapping[str, int], names: Collection[str]) -> None:
        """`holding` gives the clocks to keep in those of the states that have no arrow for the event."""
        if self.page.spec.ladder:
            self._pace_ladder(event, names, paused=True)
        else:
            self._change(f"Pause {event}", lambda diagram: pausing.paused_in(diagram, event, names, holding))

    def let_run(self, event: str, name: str) -> None:
        if self.page.spec.ladder:
            self._pace_ladder(event, [name], paused=False)
        else:
            self._change(f"Let {event} run", lambda diagram: pausing.running_in(diagram, event, name))

    def _pace_ladder(self, event: str, names: Collection[str], *, paused: bool) -> None:
        speeds = self.page.spec.speeds
        for name in names:
            speeds = pausing.with_pause(speeds, event, f"{LEVEL} == {name}", paused=paused)
        self.page.change(f"Change the speed of {event}", speeds=speeds)

    def move(self, places: Mapping[str, Position]) -> None:
        if self.page.spec.ladder and not self.page.spec.states:
            # A ladder is folded to fit the pane until a state is moved. It then stays as it was shown.
            bent = (state for state in self.shown.states if state.position and state.position[1])
            places = {**{state.name: state.position or (0, 0) for state in bent}, **places}
        self.commit("Move", editing.moved(self.pinned(), places))

    def lay_out(self) -> None:
        self.commit("Lay out", editing.laid_out(self.page.spec))

    def set_initial(self, name: str) -> None:
        self.page.change("Set the initial state", initial=name)

    def excerpt(self, keys: Collection[str]) -> Diagram:
        return editing.excerpt(editing.by_hand(self.page.spec, self.page.scope()), keys)

    def insert(self, part: Diagram, centre: Position, project: Project) -> None:
        self._change("Paste", lambda diagram: editing.with_pasted(diagram, part, centre), project)


def _with_unit(project: Project, diagram: Diagram) -> Project:
    """Downtime a year needs a unit of time. Hours are taken only while no time is given in another."""
    if reliability.is_reliability(diagram) and not (
        project.time_unit or project.distributions or project.traces
    ):
        return replace(project, time_unit="h")
    return project


DiagramEditor = GraphPage[DiagramEdits]
