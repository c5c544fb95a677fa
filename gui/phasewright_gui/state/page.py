"""The base of every view of a project's item."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from typing import TYPE_CHECKING, Any

from msgspec.structs import replace
from PySide6.QtCore import Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QWidget

from phasewright.errors import InputError, Place
from phasewright.project.edits import with_item
from phasewright.specs.project import Project
from phasewright_gui.base import theme
from phasewright_gui.state.document import Item
from phasewright_gui.state.live import LiveSolution, ModelCheck
from phasewright_gui.state.places import error_text
from phasewright_gui.state.workspace import Workspace

if TYPE_CHECKING:
    from phasewright.models.interface import Fix
    from phasewright.scope import Scope


class Page(QWidget):
    """A page in the centre, or a panel under it, for one item. It lives until the item goes or is renamed.

    `refresh`, `show_check` and `show_solution` are called only while it shows, and again when it comes back.
    """

    least_height = 215
    """With less, it takes turns with the panels. Emit `room_wanted` after changing it."""
    room_wanted = Signal()

    def __init__(self, workspace: Workspace, item: Item) -> None:
        super().__init__()
        self.workspace = workspace
        self.item = item
        self.inspector: QWidget | None = None
        workspace.changed.connect(self._refresh_if_shown)
        workspace.traces.changed.connect(self._refresh_if_shown)
        theme.notifier.changed.connect(self.catch_up)
        workspace.live.solved.connect(self._show_solution_if_shown)
        workspace.live.checked.connect(self._show_check_if_shown)
        self.build()

    def build(self) -> None:
        """Make the widgets and the jobs. Set `inspector` to fill the right-hand pane."""

    def build_rest(self) -> Iterator[None]:
        """What is too long for `build`, with a `yield` wherever the window may answer the user.

        The page shows only when this has ended. Read the project in `refresh`, as it may change in between.
        """
        yield from ()

    def refresh(self) -> None:
        """The project, a trace's data or the theme changed. It is called at each step of a drag: be quick."""

    def show_solution(self, solution: LiveSolution) -> None:
        """This model was solved as it now stands, or could not be, or is `pending` and has no numbers."""

    def show_check(self, check: ModelCheck) -> None:
        """This model's problems and size are known."""

    def reveal(self, place: Place) -> None:
        """Select what lies at a place within the item, such as ("states", 3)."""

    @property
    def project(self) -> Project:
        return self.workspace.project

    @property
    def spec(self) -> Any:
        """The item as it now stands."""
        return getattr(self.project, self.item.section)[self.item.name]

    @property
    def exists(self) -> bool:
        """False between the item's removal and the page's own."""
        return self.item.name in getattr(self.project, self.item.section)

    def scope(self) -> Scope:
        """Raises InputError if a parameter has no value."""
        from phasewright.scope import Scope

        return Scope(self.project)

    def error_text(self, error: InputError) -> str:
        """The cause, after its place as seen from this item."""
        return error_text(self.project, error, self.item)

    def put(self, text: str, spec: Any, merge: Hashable = None) -> None:
        """Replace the item, as one undoable step."""
        if self.exists:
            self.workspace.put(text, self.item.section, self.item.name, spec, merge)

    def apply_fix(self, fix: Fix) -> None:
        # A fix holds a whole model, so one found before the latest edit would undo that edit.
        if not self.workspace.live.checking:
            self.put(fix.label, fix.model)

    def change(self, text: str, project: Project | None = None, **fields: Any) -> None:
        """Replace fields of the item, in `project` if given, as one undoable step."""
        if self.exists:
            spec = replace(self.spec, **fields)
            self.workspace.edit(text, with_item(project or self.project, *self.item, spec))

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self.catch_up()

    def _is_shown(self) -> bool:
        # The inspector stays in sight while a bottom panel takes the page's room.
        visible = self.isVisible() or (self.inspector is not None and self.inspector.isVisible())
        return visible and self.workspace.item == self.item and self.exists

    def catch_up(self) -> None:
        self._refresh_if_shown()
        self._show_check_if_shown()
        self._show_solution_if_shown()

    def _refresh_if_shown(self) -> None:
        if self._is_shown():
            self.refresh()

    def _show_solution_if_shown(self) -> None:
        live = self.workspace.live
        if self._is_shown() and live.solution and (live.solution.pending or not live.solving):
            self.show_solution(live.solution)

    def _show_check_if_shown(self) -> None:
        if self._is_shown() and self.item.section == "models":
            self.show_check(self.workspace.live.check)
