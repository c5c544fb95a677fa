"""Edits of a graph, each one undoable step of the workspace."""

from abc import abstractmethod
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from msgspec.structs import replace
from PySide6.QtWidgets import QApplication

from phasewright.errors import InputError
from phasewright.models.interface import Problem
from phasewright.project.edits import users_of, with_item
from phasewright.project.file import project_from_json, project_to_json
from phasewright.solving import model_kind
from phasewright.specs.base import Position
from phasewright.specs.project import Project
from phasewright.text import shortened
from phasewright_gui.state.page import Page
from phasewright_gui.views.canvas.editor import Edits
from phasewright_gui.views.canvas.scene import Item


class GraphEdits(Edits):
    """Edits of the item of `page`. `select` takes the nodes and arrows that an edit has just made."""

    def __init__(self, page: Page, select: Callable[[Iterable[Item]], None]) -> None:
        self.page, self.select = page, select

    def commit(self, text: str, spec: Any, project: Project | None = None) -> None:
        """`project` holds any distribution or parameter that is new with this edit."""
        if self.page.exists:
            self.page.workspace.edit(text, with_item(project or self.page.project, *self.page.item, spec))

    @contextmanager
    def refusing(self) -> Iterator[None]:
        """An InputError ends the edit, and is told to the user."""
        try:
            yield
        except InputError as error:
            self.page.workspace.notify(error.cause, "warning")

    def pinned(self) -> Any:
        """The item with every node's position written down, so that an edit moves none."""
        return self.page.spec

    def fix(self, problem: Problem) -> None:
        """A fix holds a whole model, so it is worked out again on the model as it is now."""
        model = self.pinned()
        for current in model_kind(model).problems(model, self.page.scope()):
            if current.message == problem.message and current.fix:
                self.commit(current.fix.label, current.fix.model)
                return


class ModelEdits(GraphEdits):
    """Parts of a model travel on the clipboard as a small project, with the laws and parameters they need."""

    named = True

    @abstractmethod
    def keys(self, model: Any) -> list[str]:
        """Of the model's nodes, in order."""

    @abstractmethod
    def excerpt(self, keys: Collection[str]) -> Any:
        """A model of just these nodes."""

    @abstractmethod
    def insert(self, part: Any, centre: Position, project: Project) -> None:
        """Commit the model with the nodes of `part` after its own."""

    def select_last(self, count: int = 1) -> None:
        self.select(self.keys(self.page.spec)[-count:])

    def copy(self, keys: Collection[str]) -> None:
        with self.refusing():
            part = _with_needs(Project(models={"part": self.excerpt(keys)}), self.page.project)
            QApplication.clipboard().setText(project_to_json(part))

    def paste(self, centre: Position) -> None:
        copied, project, kind = Project(), self.page.project, type(self.page.spec)
        with suppress(InputError):
            copied = project_from_json(QApplication.clipboard().text())
        part = next((own for own in copied.models.values() if type(own) is kind and self.keys(own)), None)
        if part is None:
            self.page.workspace.notify(f"The clipboard holds no {self.noun}s to paste.")
            return
        needs = _with_needs(replace(project, models={"part": part}), copied)
        self.insert(part, centre, replace(needs, models=project.models))
        if self.page.project is not project:
            self.select_last(len(self.keys(part)))
            if others := ", ".join(_differing(copied, project)):
                text = f"The copy uses this project's {shortened(others, 120)}, and not the original's."
                self.page.workspace.notify(text, "passing")


def _differing(copied: Project, project: Project) -> Iterator[str]:
    for section in ("distributions", "parameters"):
        own = getattr(project, section)
        yield from (
            f"'{name}'" for name, item in getattr(copied, section).items() if own.get(name, item) != item
        )


def _with_needs(project: Project, source: Project) -> Project:
    """`project` with those distributions and parameters of `source` that it refers to and lacks."""
    while True:
        before = project
        for section in ("distributions", "parameters"):
            for name, item in getattr(source, section).items():
                if name not in getattr(project, section) and any(users_of(project, section, name)):
                    project = with_item(project, section, name, item)
                    if section == "parameters" and name in source.sliders:
                        project = with_item(project, "sliders", name, source.sliders[name])
        if project is before:
            return project
