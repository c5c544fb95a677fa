"""A form whose rows edit the fields of a page's item."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from msgspec.structs import replace
from PySide6.QtWidgets import QWidget

from phasewright.models.interface import Problem
from phasewright.project.edits import with_item, with_parameter
from phasewright.scope import Scope
from phasewright.specs.project import Project
from phasewright_gui.editors.idle_note import IdleNote
from phasewright_gui.editors.laws.chooser import LawChooser
from phasewright_gui.state.page import Page
from phasewright_gui.widgets.expression_field import ExpressionField
from phasewright_gui.widgets.layouts import form_layout
from phasewright_gui.widgets.text import label


def number_field(
    page: Page,
    name: str,
    committed: Callable[[Any], object] | None = None,
    rule: Callable[[Scope, Any], object] = Scope.number,
    **options: Any,
) -> ExpressionField:
    """A number or an expression in the parameters, which must pass a `rule` such as `Scope.positive`."""
    field = ExpressionField(
        name, lambda: page.project.parameters, check=lambda value: rule(page.scope(), value), **options
    )
    if committed:
        field.committed.connect(committed)
    return field


class SpecForm(QWidget):
    """Call `refresh` from the page's, and `show_problems` from its `show_check`.

    To edit a part of the item, such as one station, give `get`, which returns that part, and `merged`, which
    returns the item with a new version of that part.
    """

    def __init__(
        self, page: Page, get: Callable[[], Any] | None = None, merged: Callable[[Any], Any] | None = None
    ) -> None:
        super().__init__()
        self._page = page
        self._get = get or (lambda: page.spec)
        self._merged = merged or (lambda spec: spec)
        self.form = form_layout(self)
        self.fields: dict[str, ExpressionField | LawChooser] = {}

    def number(self, field: str, title: str, tip: str = "", *, blank: str = "") -> ExpressionField:
        """With a `blank` text, such as "no limit", an empty field is None."""
        editor = number_field(self._page, title, partial(self.change, field, title), blank=blank, tip=tip)
        editor.offer_slider()
        editor.slider_wanted.connect(partial(self._make_parameter, field, title))
        self._add(field, title, tip, editor)
        return editor

    def expression(self, field: str, title: str, tip: str, editor: ExpressionField) -> ExpressionField:
        """A row for a field that has names and checks of its own."""
        editor.committed.connect(partial(self.change, field, title))
        self._add(field, title, tip, editor)
        return editor

    def law(self, field: str, title: str, tip: str = "", *, blank: str = "") -> LawChooser:
        """With a `blank` text, such as "continuous", the choices include None."""
        chooser = LawChooser(self._page.workspace, title, stem=field, blank=blank)
        chooser.chosen.connect(partial(self.change, field, title))
        self._add(field, title, tip, chooser)
        return chooser

    def note(self, *fields: str) -> IdleNote:
        """A row that says why these fields have no effect."""
        return IdleNote(*(self.fields[field] for field in fields), form=self.form)

    def refresh(self) -> None:
        spec = self._get()
        for field, editor in self.fields.items():
            editor.set_value(getattr(spec, field))

    def show_problems(self, problems: Iterable[Problem], within: tuple[str | int, ...] = ()) -> None:
        """Show each problem whose place is `within` followed by a field."""
        messages = {problem.place[: len(within) + 1]: problem.message for problem in problems}
        for field, editor in self.fields.items():
            editor.show_problem(messages.get((*within, field), ""))

    def _add(self, field: str, title: str, tip: str, editor: ExpressionField | LawChooser) -> None:
        self.fields[field] = editor
        self.form.addRow(label(title, tip=tip), editor)

    def _make_parameter(self, field: str, title: str, value: float) -> None:
        whole = isinstance(value, int) and "rate" not in field
        project, name = with_parameter(self._page.project, field, value, whole=whole)
        self.change(field, title, name, project)

    def change(self, field: str, title: str, value: object, project: Project | None = None) -> None:
        if self._page.exists:
            item = self._merged(replace(self._get(), **{field: value}))
            project = with_item(project or self._page.project, *self._page.item, item)
            self._page.workspace.edit(f"Change {title.lower()}", project)
