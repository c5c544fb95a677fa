"""The fields of one kind of distribution."""

from functools import partial
from typing import Any

from msgspec.structs import replace
from PySide6.QtWidgets import QSpinBox, QWidget

from phasewright.distributions.phase_type import MAX_PHASES
from phasewright.errors import InputError
from phasewright.laws.kind import STAND_IN, Field
from phasewright.project.edits import with_item, with_parameter
from phasewright.scope import Scope
from phasewright.specs.base import Number
from phasewright.specs.laws import LawSpec
from phasewright.specs.project import Project
from phasewright.units import conversion
from phasewright_gui.editors.idle_note import IdleNote
from phasewright_gui.editors.laws.chooser import LawChooser
from phasewright_gui.editors.laws.converting import resized, size_of, sources_of, with_sources
from phasewright_gui.editors.laws.from_trace import TraceValues
from phasewright_gui.editors.laws.idle import idle_part
from phasewright_gui.editors.laws.time_scale import overridden, stretched
from phasewright_gui.state.workspace import Workspace
from phasewright_gui.widgets.expression_field import ExpressionField
from phasewright_gui.widgets.inputs import form_of, show_number
from phasewright_gui.widgets.layouts import form_layout
from phasewright_gui.widgets.matrix_editor import MatrixEditor
from phasewright_gui.widgets.text import Notice, label

_RESCALE = Field(
    "scaled_to_mean", "Rescale to mean", "Stretch the time axis to this mean, keeping the shape."
)
_OVERRIDDEN = "This sets the time scale, so {} has no effect. Clear it to use that again."
_RATIOS = "This sets the time scale, so the numbers above only give the shape."
_STAND_IN = "Has no effect where the law is solved exactly."
_MOST_SOURCES, _MOST_MEASURED_ROWS = 12, 100


def form_shape(spec: LawSpec) -> object:
    """A form serves every spec for which this is equal."""
    return type(spec), len(sources_of(spec)), _is_rescalable(spec), _is_too_long(spec)


def _is_too_long(spec: LawSpec) -> bool:
    return spec.about.from_trace and size_of(spec) > _MOST_MEASURED_ROWS


def _is_rescalable(spec: LawSpec) -> bool:
    return spec.scaled_to_mean is not None or not (hasattr(spec, "mean") or hasattr(spec, "value"))


class LawForm(QWidget):
    """A bad single number is refused in its field. A table may be wrong for a while, as its cells depend on
    each other, and is marked meanwhile."""

    def __init__(self, workspace: Workspace, name: str) -> None:
        super().__init__()
        self._workspace, self._name = workspace, name
        self._kind = self._spec.about._replace(columns=()) if _is_too_long(self._spec) else self._spec.about
        self._form = form_layout(self)
        self.numbers: dict[str, ExpressionField] = {}
        self.tables: dict[str, MatrixEditor] = {}
        self.choosers: list[LawChooser] = []
        self.notice = Notice()
        self.size_box = QSpinBox(self, minimum=1, maximum=MAX_PHASES)
        self.size_box.setKeyboardTracking(False)
        self.size_box.hide()
        self._origin = label(tone="muted", wrap=True)
        if self._kind.from_trace:
            self._form.addRow(taker := TraceValues(workspace, type(self._spec)))
            taker.taken.connect(self._take)
            self._form.addRow(self._origin)
        for field in self._kind.numbers:
            others = (each.name for each in self._kind.numbers if each is not field)
            self._add_number(field, f"1 / {next(others)}" if self._kind.either else "")
            if field is STAND_IN:
                IdleNote(self.numbers[field.name], form=self._form).say(_STAND_IN)
        if self._kind.columns or self._kind.matrices or self._has_many_sources:
            self.size_box.setAccessibleName(self._kind.rows)
            self.size_box.valueChanged.connect(lambda size: self._put(resized(self._spec, size)))
            self._form.addRow(label(self._kind.rows), self.size_box)
            self.size_box.show()
        if self._kind.columns:
            self._add_table("", self._kind.rows).committed.connect(self._set_columns)
        for field in self._kind.matrices:
            self._form.addRow(label(field.title, "muted", tip=field.tip))
            self._add_table(field.name, field.title).committed.connect(partial(self._set_matrix, field.name))
        for index in range(len(sources_of(self._spec))):
            self._add_chooser(self._kind.sources.title + f" {index + 1}" * self._has_many_sources, index)
        if _is_rescalable(self._spec):
            self._add_number(_RESCALE, "as it is")
        self.rescaling = IdleNote(*self.numbers.values(), *self.tables.values(), form=self._form)
        self.idle = IdleNote(self, form=self._form)
        self._form.addRow(self.notice)

    @property
    def _spec(self) -> Any:
        return self._workspace.project.distributions[self._name]

    @property
    def _has_many_sources(self) -> bool:
        return bool(self._kind.sources) and isinstance(getattr(self._spec, self._kind.sources.name), tuple)

    def refresh(self, error: InputError | None) -> None:
        spec, size = self._spec, size_of(self._spec)
        idle = overridden(spec)
        for name, editor in self.numbers.items():
            editor.set_value(getattr(spec, name))
            # A bad number must stay within reach.
            editor.setEnabled(name not in idle or error is not None)
        titles = " or ".join(f"'{field.title}'" for field in self._kind.numbers if field.name in idle)
        self.rescaling.say(_OVERRIDDEN.format(titles) if idle else _RATIOS * bool(spec.scaled_to_mean))
        self.idle.say(idle_part(spec))
        self._origin.setText(getattr(spec, "origin", ""))
        show_number(self.size_box, size)
        names = [str(row + 1) for row in range(size)]
        if columns := self._kind.columns:
            lists = [
                (*getattr(spec, f.name), *[f.filler] * size)[: size - f.short] + (None,) * f.short
                for f in columns
            ]
            self.tables[""].set_rows(zip(*lists, strict=False), names, [field.title for field in columns])
        for field in self._kind.matrices:
            rows = [list(row) for row in getattr(spec, field.name)]
            for index, row in enumerate(rows if field.hollow else ()):
                row[index : index + 1] = [None]
            self.tables[field.name].set_rows(rows, names, names)
        for chooser, source in zip(self.choosers, sources_of(spec), strict=True):
            chooser.set_value(source)
        self._show_error(error)

    def _show_error(self, error: InputError | None) -> None:
        mine = error is not None and error.place[:2] == ("distributions", self._name)
        field, *cell = error.place[2:] or ("",) if error and mine else ("",)
        cause = error.cause if error else ""
        for name, editor in self.numbers.items():
            editor.show_problem(cause if name == field else "")
        fields = {each.name: each for each in (*self._kind.columns, *self._kind.matrices)}
        columns = [each.name for each in self._kind.columns]
        every = range(size_of(self._spec))
        rows = [int(cell[0])] if cell else every
        for name, table in self.tables.items():
            if name == "" and field in columns:
                table.show_faults({(row, columns.index(str(field))): cause for row in rows})
            elif name and name == field and cell:
                table.show_faults({(int(cell[0]), int(across)): cause for across in cell[1:] or every})
            else:
                table.show_faults({})
        if field in fields:
            where = "".join(
                f", {word} {int(index) + 1}" for word, index in zip(("row", "column"), cell, strict=False)
            )
            self.notice.say(f"{fields[str(field)].title.partition(':')[0]}{where}: {cause}", "error")
        else:
            self.notice.say(
                "" if error is None or field in self.numbers else cause if mine else str(error), "error"
            )

    def _add_number(self, field: Field, blank: str) -> None:
        editor = ExpressionField(
            field.title,
            lambda: self._workspace.project.parameters,
            check=partial(self._check_number, field.name),
            blank=blank,
            tip=field.tip or "A number, or an expression of the parameters.",
        )
        editor.committed.connect(lambda value: self._put(self._with_number(field.name, value)))
        editor.offer_slider()
        editor.slider_wanted.connect(partial(self._make_parameter, field.name))
        self.numbers[field.name] = editor
        self._form.addRow(label(field.title, tip=field.tip), editor)

    def _add_table(self, key: str, name: str) -> MatrixEditor:
        table = self.tables[key] = MatrixEditor(name)
        table.refused.connect(lambda text: self.notice.say(text, "error"))
        self._form.addRow(table)
        return table

    def _add_chooser(self, title: str, index: int) -> None:
        chooser = LawChooser(self._workspace, title, stem="source")
        chooser.chosen.connect(partial(self._set_source, index))
        self.size_box.setMaximum(max(_MOST_SOURCES, index + 1))
        self.choosers.append(chooser)
        self._form.addRow(form_of((title, chooser)))

    def _with_number(self, field: str, value: Number | None) -> LawSpec:
        spec = self._spec
        if self._kind.either and field != _RESCALE.name and value is not None:
            spec = replace(spec, **{each.name: None for each in self._kind.numbers})
        return replace(spec, **{field: value})

    def _make_parameter(self, field: str, value: float) -> None:
        stem = f"{self._name}_{'mean' if field == _RESCALE.name else field}"
        project, name = with_parameter(self._workspace.project, stem, value, whole=field.endswith("phases"))
        self._put(self._with_number(field, name), project)

    def _check_number(self, field: str, value: Number) -> None:
        trial = with_item(
            self._workspace.project, "distributions", self._name, self._with_number(field, value)
        )
        try:
            Scope(trial).law(self._name)
        except InputError as error:
            if error.place == ("distributions", self._name, field):
                raise

    def _set_columns(self, rows: tuple[tuple[Number | None, ...], ...]) -> None:
        lists = [tuple(cell for cell in cells if cell is not None) for cells in zip(*rows, strict=True)]
        self._put(
            replace(self._spec, **{f.name: cells for f, cells in zip(self._kind.columns, lists, strict=True)})
        )

    def _set_matrix(self, field: str, rows: tuple[tuple[Number | None, ...], ...]) -> None:
        self._put(replace(self._spec, **{field: tuple(tuple(cell or 0 for cell in row) for row in rows)}))

    def _set_source(self, index: int, source: str, project: Project) -> None:
        old = sources_of(self._spec)
        self._put(with_sources(self._spec, (*old[:index], source, *old[index + 1 :])), project)

    def _take(self, spec: LawSpec, unit: str) -> None:
        factor = conversion(unit, self._workspace.project.time_unit)
        spec = stretched(spec, factor)
        self._workspace.put(f"Take a trace's values for {self._name}", "distributions", self._name, spec)

    def _put(self, spec: LawSpec, project: Project | None = None) -> None:
        # The record of a fit no longer describes a law that was edited by hand.
        if replace(spec, scaled_to_mean=self._spec.scaled_to_mean) != self._spec:
            spec = replace(spec, fit=None)
        if any(getattr(spec, f.name) != getattr(self._spec, f.name) for f in self._kind.columns):
            spec = replace(spec, origin="") if hasattr(spec, "origin") else spec
        project = with_item(project or self._workspace.project, "distributions", self._name, spec)
        self._workspace.edit(f"Change {self._name}", project)
