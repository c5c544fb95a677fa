"""The dialog that makes a birth-death model, as rules in one variable, from a size and two counts."""

from msgspec.structs import replace
from PySide6.QtWidgets import QComboBox, QDialog, QSpinBox, QWidget

from phasewright.errors import InputError
from phasewright.expressions import FUNCTIONS
from phasewright.models.diagram.drawing import drawing
from phasewright.models.diagram.editing import excerpt
from phasewright.models.diagram.ladder import MAX_SIZE, unrolled
from phasewright.models.diagram.resolved import resolve
from phasewright.models.diagram.spec import Diagram, Ladder
from phasewright.models.diagram.suggestions import DOWN, LEVEL, UP, new_parameters, with_ladder
from phasewright.models.rules.generated import ladder_rules
from phasewright.scope import Scope
from phasewright.specs.project import Project
from phasewright.text import counted
from phasewright_gui.base import glossary
from phasewright_gui.pages.diagram.item_forms import LOST_AT_TOP
from phasewright_gui.state.workspace import Workspace
from phasewright_gui.views.canvas.view import DrawingView
from phasewright_gui.widgets.buttons import dialog_buttons
from phasewright_gui.widgets.expression_field import CompletingEdit, parsed_number
from phasewright_gui.widgets.fields import tick_box
from phasewright_gui.widgets.inputs import choice_box
from phasewright_gui.widgets.layouts import column, discard, form_layout, row
from phasewright_gui.widgets.text import Notice, described, label

_MOST_PREVIEWED = 200
_FIRST_VALUES = {"K": 10, "c": 2, "N": 6, "servers": 5}


_PATTERNS = {
    "One server, K places": ("K", "1", "1", True),
    "c servers, K places": ("K", "1", "min(n, c)", True),
    "Loss system: servers and no waiting": ("servers", "1", "n", True),
    "N sources or machines, c servers": ("N", "N - n", "min(n, c)", False),
}
"""The top level, the up and down counts, and whether arrivals are lost at the top."""


def new_ladder(workspace: Workspace) -> "LadderDialog":
    """Open the dialog. The ladder replaces the open diagram if that is empty, or else is a new model."""
    dialog = LadderDialog(workspace)
    dialog.show()
    return dialog


class LadderDialog(QDialog):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace.window)
        self._workspace = workspace
        self.setWindowTitle("New ladder")
        self.pattern = choice_box("Start from", _PATTERNS)
        self._numbers = [self._field(name) for name in ("Top level", "Up count", "Down count")]
        self.top, self.up_count, self.down_count = self._numbers
        self.up, self.down = self._event_box("Up event", UP), self._event_box("Down event", DOWN)
        self.lost = tick_box("Arrivals are lost at the top", LOST_AT_TOP, lambda _: self._update())
        self.parameters: dict[str, QSpinBox] = {}
        self._values = dict(_FIRST_VALUES)
        self._parameter_row = QWidget()
        self._slot = column(self._parameter_row)
        self.preview = described(DrawingView(), "Preview of the ladder")
        self.preview.setMinimumSize(560, 170)
        self.preview.controls.hide()
        self.notice, self.summary = Notice(), label(tone="muted")
        buttons, self.create_button = dialog_buttons(self, "Create", self._create)
        form = form_layout()
        form.addRow(label("Start from"), self.pattern)
        form.addRow(label("States"), row(label("n = 0 to"), (self.top, 1)))
        form.addRow(label("Up", tip=glossary.CLOCK), row((self.up_count, 1), label("×"), (self.up, 1)))
        form.addRow(label("Down", tip=glossary.CLOCK), row((self.down_count, 1), label("×"), (self.down, 1)))
        form.addRow("", self.lost)
        hint = label(
            "Counts may use n. Any other new name becomes a parameter with a slider.", "muted", wrap=True
        )
        parts = (form, hint, self._slot, (self.preview, 1), self.notice, row(self.summary, None, buttons))
        self.setLayout(column(*parts, margin=14, spacing=8))
        self._take_pattern()
        self.pattern.currentIndexChanged.connect(self._take_pattern)
        for field in self._numbers:
            field.textChanged.connect(self._update)
        for box in (self.up, self.down):
            box.currentTextChanged.connect(self._update)

    def _field(self, name: str) -> CompletingEdit:
        names = (LEVEL, *self._workspace.project.parameters, *(f"{f}(" for f in FUNCTIONS))
        return described(CompletingEdit(lambda: names), name)

    def _event_box(self, name: str, usual: str) -> QComboBox:
        tip = "A distribution of the project, or a new name for a new exponential one."
        box = described(QComboBox(editable=True), name, tip)
        box.addItems(list(dict.fromkeys((usual, *self._workspace.project.distributions))))
        return box

    def _take_pattern(self) -> None:
        *texts, lost = _PATTERNS[self.pattern.currentText()]
        for field, text in zip(self._numbers, texts, strict=True):
            field.setText(str(text))
        self.lost.setChecked(lost)
        self._update()

    def _ladder(self) -> Ladder:
        numbers = []
        for field in self._numbers:
            try:
                numbers.append(parsed_number(field.text()))
            except InputError as error:
                raise InputError(f"{field.accessibleName().lower()}: {error.cause}") from None
        up, down = self.up.currentText().strip(), self.down.currentText().strip()
        if not (up and down):
            raise InputError("each event needs a name")
        size, up_count, down_count = numbers
        lost = self.lost.isChecked()
        return Ladder(size=size, up=up, down=down, up_count=up_count, down_count=down_count, lost_at_top=lost)

    def _show_parameters(self, names: list[str]) -> None:
        if names == list(self.parameters):
            return
        discard(self._parameter_row)
        self._parameter_row, self.parameters = QWidget(), {}
        line = row(label("New parameters") if names else None, spacing=10)
        for name in names:
            box = QSpinBox(minimum=1, maximum=MAX_SIZE, value=self._values.get(name, 3), prefix=f"{name} = ")
            self.parameters[name] = described(box, f"Value of {name}")
            box.valueChanged.connect(self._update)
            line.addWidget(box)
        line.addStretch(1)
        self._parameter_row.setLayout(line)
        self._slot.addWidget(self._parameter_row)

    def _update(self) -> tuple[Project, Diagram] | None:
        """Show the ladder as it stands, and return it with the project that it needs."""
        try:
            ladder = self._ladder()
            self._show_parameters(new_parameters(self._workspace.project, ladder))
            values = {name: box.value() for name, box in self.parameters.items()}
            self._values |= values
            project, diagram = with_ladder(self._workspace.project, ladder, values)
            scope = Scope(project)
            size = len(resolve(diagram, scope).states)
        except InputError as error:
            part = {"ladder": "top level: ", "transitions": "count: "}.get(str((*error.place, "")[0]), "")
            self.notice.say(part + error.cause, "error")
            self.create_button.setEnabled(False)
            return None
        plain = unrolled(diagram, scope)
        shown = excerpt(plain, {state.name for state in plain.states[:_MOST_PREVIEWED]})
        self.preview.show_drawing(drawing(shown, scope))
        self.summary.setText(counted(size, "state"))
        self.notice.clear()
        self.create_button.setEnabled(True)
        return project, diagram

    def _create(self) -> None:
        if (made := self._update()) is None:
            return
        project, diagram = made[0], ladder_rules(made[1])
        workspace, item = self._workspace, self._workspace.item
        current = project.models.get(item.name) if item and item.section == "models" else None
        if (
            item
            and isinstance(current, Diagram)
            and current.purpose == "queue"
            and not (current.states or current.ladder)
        ):
            filled = replace(diagram, measures=current.measures or diagram.measures)
            workspace.edit("Make a ladder", replace(project, models={**project.models, item.name: filled}))
        else:
            workspace.add("Make a ladder", "models", "ladder", diagram, project)
        self.accept()
