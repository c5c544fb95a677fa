"""Clocks that pause: what a state's menu offers, and the notices about clocks that restart."""

from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import NamedTuple

from PySide6.QtWidgets import QWidget

from phasewright.models.diagram import editing, pausing
from phasewright.models.diagram.resolved import resolve
from phasewright.models.rules import pausing as rule_pausing
from phasewright.models.rules.spec import DiagramModel, Rules
from phasewright.progress import Progress
from phasewright.scope import Scope
from phasewright.specs.project import Project
from phasewright.state_graph import ResolvedDiagram
from phasewright_gui.base.following import Follower
from phasewright_gui.base.jobs import Job
from phasewright_gui.state.page import Page
from phasewright_gui.widgets.fields import tick_box
from phasewright_gui.widgets.layouts import column, holder
from phasewright_gui.widgets.text import Notice

SPEED = (
    "The event's clocks run at this multiple of their usual speed, which may depend on the state. At 0 they "
    "are paused and keep their progress. With n clocks, 1 / n is processor sharing."
)
_MOST_NOTICES, _MOST_CHOICES, _MOST_JUDGED = 3, 12, 200_000


def pause_choices(diagram: ResolvedDiagram, state: int) -> Iterator[tuple[int, bool]]:
    """The events that run in a state or are cancelled on the way there, and whether each is paused."""
    near = diagram.sources[diagram.targets == state].tolist()
    touching = (diagram.sources == state) | (diagram.sources[:, None] == near[:8]).any(axis=1)
    for event in sorted(set(diagram.arrow_events[touching].tolist()))[:_MOST_CHOICES]:
        if diagram.clocks_of(event)[state]:
            yield event, event in diagram.speeds and diagram.speeds[event][state] == 0
        elif pausing.has_memory(diagram, event) and pausing.held_clocks(diagram, event, state):
            yield event, False


class _Found(NamedTuple):
    event: str
    message: str
    resumed: DiagramModel | None


class RestartNotices(QWidget):
    """Says which clocks with a memory are cancelled and start again, and offers to resume them."""

    def __init__(self, page: Page) -> None:
        super().__init__()
        self._page = page
        self.notices = [Notice(stacked=True) for _ in range(_MOST_NOTICES)]
        others = holder(column(*self.notices[1:]))
        tip = "Show the other clocks that are cancelled and start afresh."
        self.others_box = tick_box("Other clocks that restart", tip, others.setVisible)
        self.setLayout(column(self.notices[0], self.others_box, others))
        others.hide()
        self.hide()
        self._follower = Follower("Looking for clocks that restart", self)
        self._follower.done.connect(self._show)
        self._follower.failed.connect(lambda _: self._show([]))
        self._follower.outdated.connect(lambda: self._show([]))
        self._resuming = Job("Resuming the clock", self, done=self._put)

    def follow(self, shape: object) -> None:
        """`shape` is all of the model and the parameters that decides its arrows."""
        page = self._page
        self._follower.want((shape, page.project.distributions), partial(_find, page.spec, page.project))

    def _show(self, found: list[_Found]) -> None:
        for notice, own in zip(self.notices, found, strict=False):
            remedy = f"Resume {own.event} instead", partial(self._resume, own.event)
            notice.say(own.message, "info", remedy if own.resumed else None)
        for notice in self.notices[len(found) :]:
            notice.clear()
        self.others_box.setVisible(len(found) > 1)
        self.setVisible(bool(found))

    def _resume(self, event: str) -> None:
        """The remedy is a whole model, so it is worked out again on the model as it is now."""
        # The button is about to go, and would pass the focus to whatever comes next.
        getattr(self._page, "canvas", self._page).setFocus()
        model, project = self._page.spec, self._page.project
        self._resuming.start(lambda progress: (model, event, _find(model, project, progress)))

    def _put(self, answer: tuple[DiagramModel, str, list[_Found]]) -> None:
        page, (model, event, found) = self._page, answer
        for own in found:
            if own.event == event and own.resumed and page.exists and page.spec is model:
                page.put(f"Resume {event}", own.resumed)


def _find(model: DiagramModel, project: Project, progress: Progress) -> list[_Found]:
    scope = Scope(project)
    diagram = resolve(model, scope, progress)
    found = []
    for restart in islice(pausing.restarts(diagram), _MOST_NOTICES):
        resumed: DiagramModel | None = None
        if isinstance(model, Rules):
            if len(diagram.states) <= _MOST_JUDGED:
                resumed = rule_pausing.resumed(model, diagram, restart, scope, progress)
        elif model.ladder is None:
            resumed = pausing.resumed(editing.pinned(model), diagram, restart)
        found.append(_Found(diagram.events[restart.event], restart.message(diagram), resumed))
    return found
