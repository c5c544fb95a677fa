"""The diagram's measures: a name and an expression each, and a menu of the common ones."""

from collections.abc import Iterable
from functools import partial

from PySide6.QtWidgets import QMenu, QWidget

from phasewright.expressions import quoted
from phasewright.models.diagram.measures import MEASURE_FUNCTIONS
from phasewright.models.diagram.problems import check_measure_of
from phasewright.models.diagram.suggestions import common_measures, events_of
from phasewright.models.interface import Problem
from phasewright.project.edits import with_measures_renamed
from phasewright.specs.base import Number
from phasewright.text import fresh_name
from phasewright_gui.editors.path_measures import FUNCTIONS_TIP, add_path_entries
from phasewright_gui.pages.diagram.item_forms import count_names
from phasewright_gui.state.page import Page
from phasewright_gui.widgets.buttons import tool_button
from phasewright_gui.widgets.expression_field import ExpressionField
from phasewright_gui.widgets.fields import NameField, add_entry, menu_button
from phasewright_gui.widgets.layouts import column, discard, holder, row
from phasewright_gui.widgets.text import label, tooltip


class MeasuresSection(QWidget):
    def __init__(self, page: Page) -> None:
        super().__init__()
        self._page = page
        self.fields: dict[str, ExpressionField] = {}
        self.names: dict[str, NameField] = {}
        self._rows: dict[str, QWidget] = {}
        self.add_button = menu_button("plus", "Add", "Add a measure", self._fill_menu)
        self._list = column(spacing=4)
        self.setLayout(
            column(row(label("Measures", "heading", tip=FUNCTIONS_TIP), None, self.add_button), self._list)
        )

    def refresh(self) -> None:
        measures = self._page.spec.measures
        if list(measures) != list(self._rows):
            for name in self._rows.keys() - measures.keys():
                discard(self._rows[name])
                del self.fields[name], self.names[name]
            self._rows = {name: self._rows.get(name) or self._row(name) for name in measures}
            for widget in self._rows.values():
                self._list.removeWidget(widget)
                self._list.addWidget(widget)
        for name, source in measures.items():
            self.fields[name].set_value(source)

    def show_problems(self, problems: Iterable[Problem]) -> None:
        messages = {problem.place[:2]: problem.message for problem in problems}
        for name, field in self.fields.items():
            field.show_problem(messages.get(("measures", name), ""))

    def focus(self, name: str) -> None:
        if name in self.fields:
            self.fields[name].take_focus()

    def _row(self, name: str) -> QWidget:
        title = self.names[name] = NameField(f"Name of the measure {name}", self._rename)
        title.set_name(name)
        title.setFrame(False)
        title.setStyleSheet("QLineEdit:!focus:!hover { background: transparent; border: none }")
        title.setToolTip("Click to rename")
        field = ExpressionField(f"Measure {name}", self._completions, check=self._check, tip=FUNCTIONS_TIP)
        field.committed.connect(partial(self._set, name))
        self.fields[name] = field
        remove = tool_button("close", f"Remove the measure {name}", partial(self._remove, name))
        remove.setToolTip(tooltip(remove.text()))
        remove.setMaximumHeight(title.sizeHint().height())
        return holder(column(row((title, 1), remove, spacing=0), field, spacing=0))

    def _completions(self) -> list[str]:
        functions = (f"{function}(" for function in (*MEASURE_FUNCTIONS, "per_year"))
        return [*functions, *map(quoted, events_of(self._page.spec)), *count_names(self._page)]

    def _check(self, source: Number) -> None:
        check_measure_of(self._page.spec, str(source), self._page.scope())

    def _add(self, stem: str, source: str) -> str:
        measures = self._page.spec.measures
        name = fresh_name(stem, measures)
        self._page.change("Add a measure", measures={**measures, name: source})
        return name

    def _set(self, name: str, source: Number) -> None:
        if self._page.exists:
            self._page.change(f"Change {name}", measures={**self._page.spec.measures, name: str(source)})

    def _remove(self, name: str) -> None:
        kept = {other: source for other, source in self._page.spec.measures.items() if other != name}
        self._page.change(f"Remove {name}", measures=kept)

    def _rename(self, old: str, new: str) -> None:
        measures = self._page.spec.measures
        if not new or new in measures:
            self._page.workspace.notify("A measure needs a name that no other has.", "warning")
        else:
            renamed = {new if name == old else name: source for name, source in measures.items()}
            project = with_measures_renamed(self._page.project, self._page.item.name, {old: new})
            self._page.change(f"Rename {old}", project, measures=renamed)

    def _fill_menu(self, menu: QMenu) -> None:
        present = set(self._page.spec.measures.values())
        for name, suggestion in common_measures(self._page.spec).items():
            entry = add_entry(menu, suggestion.title, partial(self._add, name, suggestion.expression))
            entry.setToolTip(tooltip(suggestion.expression))
            entry.setEnabled(suggestion.expression not in present)
        menu.addSeparator()
        add_path_entries(menu, self, self._completions, self._check, self._add)
        menu.addSeparator()
        menu.addAction("Your own expression", self._add_own)

    def _add_own(self) -> None:
        self.focus(self._add("measure", "prob(true)"))
