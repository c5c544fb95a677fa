"""The forms for selected states, selected arrows, and a ladder."""

from collections.abc import Iterable
from functools import partial
from typing import TypeVar

from msgspec.structs import replace
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLineEdit, QWidget

from phasewright.expressions import FUNCTIONS, evaluate, is_name, names_in, quoted
from phasewright.models.diagram.reliability import DOWN, is_reliability
from phasewright.models.diagram.spec import Diagram, Ladder, Transition
from phasewright.models.diagram.suggestions import LEVEL, following
from phasewright.models.rules.spec import DiagramModel, Rules
from phasewright.specs.base import Number
from phasewright.specs.laws import ExponentialSpec
from phasewright.text import counted, fresh_name, shortened
from phasewright_gui.base import glossary
from phasewright_gui.editors.idle_note import IdleNote
from phasewright_gui.editors.laws.chooser import LawChooser
from phasewright_gui.editors.spec_form import SpecForm, number_field
from phasewright_gui.pages.diagram.edits import DiagramEditor
from phasewright_gui.state.page import Page
from phasewright_gui.widgets.buttons import push_button, tool_button
from phasewright_gui.widgets.expression_field import ExpressionField
from phasewright_gui.widgets.fields import NameField, Stepper, tick_box
from phasewright_gui.widgets.inputs import form_of
from phasewright_gui.widgets.layouts import column, discard, form_layout, holder, row
from phasewright_gui.widgets.panes import Caption
from phasewright_gui.widgets.text import described, label

T = TypeVar("T")
_VALUES = "Numbers that a state carries, such as n customers. Measures and counts may use them."
_COUNT = f"{glossary.CLOCK} A count may use parameters, and the values of the state that it leaves."
_INITIAL = "Where the model starts, with fresh clocks. It has a heavy rim."
_DOWN = "The system is unavailable in this state. Measures can read it as the value down."
LOST_AT_TOP = "A self-loop on the top state keeps arrivals coming, and gives the blocking probability."


def _shared(values: Iterable[T]) -> T | None:
    """The one value that all have, or None."""
    distinct = set(values)
    return distinct.pop() if len(distinct) == 1 else None


def value_names(diagram: DiagramModel) -> list[str]:
    if isinstance(diagram, Rules):
        return [*diagram.variables, *diagram.formulas]
    return (
        [LEVEL] if diagram.ladder else list({key: None for state in diagram.states for key in state.values})
    )


def count_names(page: Page) -> list[str]:
    return [*map(quoted, value_names(page.spec)), *page.project.parameters, *(f"{f}(" for f in FUNCTIONS)]


def state_field(page: Page, name: str, tip: str = _COUNT) -> ExpressionField:
    def check(count: Number) -> None:
        scope = page.scope()
        if isinstance(count, str):
            evaluate(count, {**scope.values, **dict.fromkeys(value_names(page.spec), 1.0)})
        else:
            scope.non_negative(count)

    return ExpressionField(name, partial(count_names, page), check=check, tip=tip)


def _names_read(page: Page) -> set[str]:
    diagram, shown = page.spec, page.project.transients.get(page.item.name)
    sources = {*diagram.measures.values(), *diagram.speeds.values(), shown and shown.down}
    sources |= {arrow.count for arrow in diagram.transitions}
    sources |= {diagram.ladder.up_count, diagram.ladder.down_count} if diagram.ladder else set()
    return names_in(*sources)


def _idle_loop(page: Page, event: str) -> str:
    memoryless = isinstance(page.project.distributions.get(event), ExponentialSpec)
    if memoryless and event not in _names_read(page):
        return f"An exponential self-loop has no effect until a measure counts rate({quoted(event)})."
    return ""


class StateForm(QWidget):
    """With several states selected, a value is set in all of them."""

    def __init__(self, page: DiagramEditor) -> None:
        super().__init__()
        self._page = page
        self._names: frozenset[str] = frozenset()
        self._title = label("State", "heading")
        self.name = NameField("Name of the state", page.edits.rename)
        self.initial = tick_box("Initial state", _INITIAL, lambda _: page.edits.set_initial(min(self._names)))
        self.down = tick_box("Down", _DOWN, lambda down: page.edits.set_down(self._names, down))
        self.values: dict[str, Stepper] = {}
        self._rows = QWidget()
        self._slot = column(self._rows)
        self.new_value = QLineEdit(placeholderText="Add a value, such as cost")
        described(self.new_value, "Name of a new value", _VALUES)
        self.new_value.returnPressed.connect(self._add_value)
        self.add_button = tool_button("plus", "Add this value", self._add_value)
        heading = row(self._title, None, self.down, self.initial)
        self.unread, adding = IdleNote(), row(self.new_value, self.add_button, spacing=0)
        self.setLayout(column(heading, self.name, self._slot, self.unread, adding))

    def refresh(self) -> None:
        diagram, names = self._page.edits.shown, self._page.canvas.selection.nodes
        states = [state for state in diagram.states if state.name in names]
        tagged = is_reliability(diagram) and diagram.ladder is None
        keys = [key for key in value_names(diagram) if not (tagged and key == DOWN)]
        self.down.setVisible(tagged)
        self.down.setChecked(all(state.values.get(DOWN) for state in states))
        if names != self._names or keys != list(self.values):
            self._names = names
            self._build_rows(keys)
        for field in (self.name, self._rows, self.new_value, self.add_button):
            field.setEnabled(diagram.ladder is None)
        unread = sorted(set(keys) - _names_read(self._page))
        self.unread.fields = tuple(self.values[key] for key in unread)
        self.unread.say(
            f"No measure, count or speed reads {shortened(', '.join(unread))} yet." * bool(unread)
        )
        single = len(names) == 1
        self._title.setText("State" if single else counted(len(names), "state"))
        self.name.setVisible(single)
        self.name.set_name(min(names))
        is_initial = min(names) == (diagram.initial or next((state.name for state in diagram.states), ""))
        self.initial.setVisible(single)
        self.initial.setChecked(is_initial)
        self.initial.setEnabled(not is_initial)
        for key, stepper in self.values.items():
            value = _shared(state.values.get(key, 0) for state in states)
            stepper.set_value(int(value) if isinstance(value, bool) else value)

    def _build_rows(self, keys: list[str]) -> None:
        page = self._page
        discard(self._rows)
        self._rows, self.values = QWidget(), {}
        form = form_layout(self._rows)
        for key in keys:
            stepper = self.values[key] = Stepper(number_field(page, key, tip=_VALUES))
            stepper.committed.connect(partial(page.edits.set_value, self._names, key))
            remove = tool_button(
                "close", f"Remove {key} from every state", partial(page.edits.remove_value, key)
            )
            line = row((stepper, 1), remove, spacing=0)
            line.setAlignment(remove, Qt.AlignmentFlag.AlignTop)
            form.addRow(label(key, tip=_VALUES), holder(line))
        self._slot.addWidget(self._rows)

    def _add_value(self) -> None:
        key = self.new_value.text().strip() or fresh_name("value", self.values)
        if not is_name(key):
            self._page.workspace.notify(
                "A value's name is letters, digits and _, with a letter first.", "warning"
            )
        elif key in value_names(self._page.spec) or key in self._page.project.parameters:
            self._page.workspace.notify(f"The name '{key}' is taken.", "warning")
        else:
            self.new_value.clear()
            self._page.edits.set_value(self._names, key, 1)


class ArrowForm(QWidget):
    """With several arrows selected, the event or the count is set on all of them."""

    def __init__(self, page: DiagramEditor) -> None:
        super().__init__()
        self._page = page
        self.arrows: list[Transition] = []
        self._indices: list[int] = []
        self._title, self._ends = label("Arrow", "heading"), Caption()
        self.event_chooser = LawChooser(page.workspace, "Event of the arrow")
        self.event_chooser.chosen.connect(
            lambda name, project: page.edits.set_event(self._indices, name, project)
        )
        field = state_field(page, "count")
        field.offer_slider()
        field.slider_wanted.connect(lambda count: page.edits.make_count_a_parameter(self._indices, count))
        self.count = Stepper(field, least=0)
        self.count.committed.connect(lambda count: page.edits.set_count(self._indices, count))
        form = form_of(("Event", self.event_chooser), (label("Count", tip=_COUNT), self.count))
        self.idle_loop = IdleNote(self.count, self.event_chooser, form=form)
        self.setLayout(column(row(self._title, (self._ends, 1)), form))

    def refresh(self) -> None:
        indices = sorted(self._page.canvas.selection.arrows)
        if indices != self._indices:
            self.count.set_value(None)
        self._indices = indices
        self.arrows = [self._page.edits.shown.transitions[index] for index in indices]
        first, single = self.arrows[0], len(indices) == 1
        self._title.setText("Arrow" if single else counted(len(indices), "arrow"))
        self._ends.set_text(f"{first.source} → {first.target}" if single else "")
        self.event_chooser.set_value(_shared(arrow.event for arrow in self.arrows))
        self.count.set_value(_shared(arrow.count for arrow in self.arrows))
        self.idle_loop.say(
            _idle_loop(self._page, first.event) if single and first.source == first.target else ""
        )


class LadderForm(QWidget):
    def __init__(self, page: DiagramEditor) -> None:
        super().__init__()
        self._page = page
        self.form = SpecForm(page, lambda: page.spec.ladder, self._merged)
        self.form.number("size", "Top level", "The states run from n = 0 to this. It may be a parameter.")
        for way in ("up", "down"):
            self.form.law(way, f"{way.title()} event")
            title = f"{way.title()} count"
            self.form.expression(f"{way}_count", title, _COUNT, state_field(page, title))
        set_lost = partial(self.form.change, "lost_at_top", "the ladder")
        self.lost = tick_box("Arrivals are lost at the top", LOST_AT_TOP, set_lost)
        self.unroll_button = tool_button(
            "vector-polyline-edit", "Turn into plain states and arrows", page.edits.unroll
        )
        tip = "The same model in the one variable n, which can take any number of events."
        self.rules_button = push_button("Edit as rules", page.edits.to_rules, tip=tip)
        heading = row(label("Ladder", "heading"), None, self.rules_button, self.unroll_button)
        self.idle_loop = IdleNote(self.lost)
        self.setLayout(column(heading, self.form, self.lost, self.idle_loop))

    def refresh(self) -> None:
        self.form.refresh()
        self.lost.setChecked(self._page.spec.ladder.lost_at_top)
        self.idle_loop.say(_idle_loop(self._page, self._page.spec.ladder.up))

    def _merged(self, ladder: Ladder) -> Diagram:
        return following(self._page.spec, replace(self._page.spec, ladder=ladder))
