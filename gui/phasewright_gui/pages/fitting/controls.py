"""The settings of a fit, in the inspector."""

from collections.abc import Callable, Hashable
from functools import partial
from typing import Any

from msgspec.structs import replace
from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtWidgets import QComboBox, QFormLayout, QLayout, QSlider, QWidget

from phasewright.errors import InputError
from phasewright.fitting.api import MOST_PHASES
from phasewright.fitting.plots import part_name
from phasewright.fitting.shape.fit import MOST_SMOOTHING
from phasewright.specs.base import Number
from phasewright.specs.fits import FitSettings, Hump
from phasewright_gui.base import glossary
from phasewright_gui.editors.idle_note import IdleNote
from phasewright_gui.pages.fitting.handles import Humps, consistent
from phasewright_gui.widgets.buttons import tool_button
from phasewright_gui.widgets.expression_field import ExpressionField
from phasewright_gui.widgets.fields import combo_box, tick_box
from phasewright_gui.widgets.inputs import choice_box, set_entries, show_number, spin_box
from phasewright_gui.widgets.layouts import column, form_layout, holder, row
from phasewright_gui.widgets.text import described, label

METHODS = {
    "likelihood": ("Likelihood", "The Coxian under which the data is most probable. The best all-rounder."),
    "shape": (
        "Shape",
        "Exponentials for the falling part, and an Erlang for each hump. Drag the handles on the histogram; "
        "double-click a peak to add a hump, or a handle to remove it.",
    ),
    "density": ("Density", "The Coxian whose curve lies closest to the histogram."),
    "hyper-erlang": (
        "Hyper-Erlang",
        "A mixture of Erlangs. Quick with many phases, and good at sharp peaks.",
    ),
    "moments": ("Moments", "The fewest phases that have the data's first two or three moments."),
}
_PART_FIELDS = {
    "start": ("Starts at", "", "The boundary at which this hump begins."),
    "peak": ("Peak", "automatic", "Where this hump's Erlang is highest."),
    "target_error": ("Target error", "none", "Nodes are added until the mean CCDF error is this low."),
}
_NO_FALLING = "The first hump starts at 0, so there is no falling part."
_REFINED = "Refining only starts from this head, and may end at the same fit."
_SLIDER_PHASES = 32
_TAIL_STEPS = 20


def _form(*rows: tuple[str, QWidget | QLayout]) -> QFormLayout:
    form = form_layout()
    form.setVerticalSpacing(4)
    for title, field in rows:
        name = label(title)
        name.setMinimumWidth(name.fontMetrics().horizontalAdvance("Target error"))
        form.addRow(name, field)
    return form


def _choice(name: str, tip: str, entries: dict[Any, str], chosen: Callable[[Any], None]) -> QComboBox:
    box = combo_box(name, tip)
    box.addItems(list(entries.values()))
    box.activated.connect(lambda index: chosen(list(entries)[index]))
    return box


def _plain_number(value: Number) -> None:
    if isinstance(value, str) or value < 0:
        raise InputError("must be a number, and not negative")


class _Slider(QSlider):
    """`drag` identifies the drag under way, so that its steps undo together."""

    def __init__(self, name: str, tip: str, low: int, high: int) -> None:
        super().__init__(Qt.Orientation.Horizontal)
        self.setRange(low, high)
        self.setPageStep(1)
        described(self, name, tip)
        self.drag: object = None
        self.sliderPressed.connect(lambda: setattr(self, "drag", object()))
        self.sliderReleased.connect(lambda: setattr(self, "drag", None))


class FitControls(QWidget):
    changed = Signal(object, object)
    """Carries the new settings, and a key that is the same throughout one drag."""
    hump_wanted = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._settings, self._humps = FitSettings(), Humps()
        titles = {method: title for method, (title, _) in METHODS.items()}
        self.method = _choice("Method", "How the Coxian is chosen.", titles, self._choose_method)
        self._summary = label(tone="muted", wrap=True)
        self.phases = spin_box(
            "Phases", 1, _SLIDER_PHASES, lambda phases: self._set(phases=phases), glossary.PHASE
        )
        self.slider = _Slider("Phases slider", glossary.PHASE, 1, _SLIDER_PHASES)
        self.slider.valueChanged.connect(lambda phases: self._set(self.slider.drag, phases=phases))
        tip = "A queue's load depends on the mean, which a fit to the shape may miss by a few per cent."
        self.hold_mean = tick_box("Hold the mean exact", tip, lambda on: self._set(hold_mean=on))
        self.tail = _Slider(
            "Tail weight", "How much the tail's relative error counts, from not at all.", 0, _TAIL_STEPS
        )
        self.tail.valueChanged.connect(
            lambda step: self._set(self.tail.drag, tail_weight=step**2 / _TAIL_STEPS**2)
        )
        counts = {None: "Three, if in reach", 2: "Two", 3: "Three"}
        self.moments = _choice(
            "Moments", "How many moments to match.", counts, lambda count: self._set(moments=count)
        )
        self._options = {
            "shape": self._shape_options(),
            "density": holder(_form(("Tail weight", self.tail))),
            "moments": holder(_form(("Moments", self.moments))),
        }
        first = _form(("Phases", row((self.slider, 1), self.phases)), ("Method", self.method))
        self.setLayout(column(first, self._summary, *self._options.values(), self.hold_mean))

    def _shape_options(self) -> QWidget:
        self.smoothing = _Slider("Smoothing", "How many bins to each side are averaged.", 0, MOST_SMOOTHING)
        self.smoothing.valueChanged.connect(lambda bins: self._set_shape(self.smoothing.drag, smoothing=bins))
        self.part = choice_box(
            "Part", (), self._show_part, "The part of the density that the fields below are for."
        )
        self.remove_button = tool_button("minus", "Remove this hump", self._remove_hump)
        self.reset_button = tool_button(
            "auto-fix", "Find the humps from the data", lambda: self._set_shape(humps=None)
        )
        self.fields = {
            name: ExpressionField(title, check=_plain_number, blank=blank, tip=tip)
            for name, (title, blank, tip) in _PART_FIELDS.items()
        }
        for name, field in self.fields.items():
            field.committed.connect(partial(self._set_part, name))
        tip = "The most phases that this part may take."
        self.nodes = spin_box(
            "Node limit", 0, MOST_PHASES["shape"], partial(self._set_part, "node_limit"), tip
        )
        self.nodes.setSpecialValueText("automatic")
        self.head = _choice(
            "Head",
            "The first exponential: by least squares, or through the density at 0 and in the tail.",
            {"auto": "Automatic", "a": "a: least squares", "b": "b: two points"},
            lambda head: self._set_shape(head=head),
        )
        tip = "Adjust all parts together at the end. Without this, the published procedure has the last word."
        self.refine = tick_box("Refine weights and rates", tip, lambda on: self._set_shape(refine=on))
        add = tool_button("plus", "Add a hump", self.hump_wanted.emit)
        self._part_form = _form(
            ("Smoothing", self.smoothing),
            ("Part", row((self.part, 1), add, self.remove_button, self.reset_button, spacing=0)),
            ("Starts at", self.fields["start"]),
            ("Peak", self.fields["peak"]),
            ("Head", self.head),
            ("Node limit", self.nodes),
            ("Target error", self.fields["target_error"]),
        )
        self.no_part = IdleNote(self.head, self.nodes, self.fields["target_error"], form=self._part_form)
        self.refined = IdleNote(self.head)
        return holder(column(self._part_form, self.refine, self.refined))

    def show_settings(self, settings: FitSettings, humps: Humps) -> None:
        """`humps` is the split in use."""
        self._settings, self._humps = settings, humps
        self.method.setCurrentIndex(list(METHODS).index(settings.method))
        self._summary.setText(METHODS[settings.method][1])
        with QSignalBlocker(self.phases):
            self.phases.setMaximum(MOST_PHASES[settings.method])
        show_number(self.phases, settings.phases)
        show_number(self.slider, settings.phases)
        show_number(self.tail, round(min(max(settings.tail_weight, 0), 1) ** 0.5 * _TAIL_STEPS))
        show_number(self.smoothing, settings.shape.smoothing)
        self.hold_mean.setChecked(settings.hold_mean)
        self.hold_mean.setVisible(settings.method != "moments")
        self.moments.setCurrentIndex({2: 1, 3: 2}.get(settings.moments or 0, 0))
        self.head.setCurrentIndex(("auto", "a", "b").index(settings.shape.head))
        self.refine.setChecked(settings.shape.refine)
        self.reset_button.setEnabled(settings.shape.humps is not None)
        for method, options in self._options.items():
            options.setVisible(method == settings.method)
        chosen = min(max(self.part.currentIndex(), 0), len(humps))
        set_entries(self.part, [part_name(part).capitalize() for part in range(len(humps) + 1)])
        self.part.setCurrentIndex(chosen)
        self._show_part()

    def select_hump(self, index: int) -> None:
        self.part.setCurrentIndex(index + 1)
        self._show_part()

    def set_humps(self, humps: Humps, key: Hashable = None) -> None:
        """The budget grows where the split needs more phases."""
        phases = max(self._settings.phases, 2 * len(humps) + (not humps or humps[0].start > 0))
        self._set(key, phases=phases, shape=replace(self._settings.shape, humps=consistent(humps)))

    def _show_part(self) -> None:
        index = self.part.currentIndex()
        part = self._humps[index - 1] if index else self._settings.shape
        for name, field in self.fields.items():
            value = getattr(part, name, None)
            self._part_form.setRowVisible(field, bool(index) or name == "target_error")
            field.set_value(float(f"{value:.6g}") if value or (name == "start" and index) else None)
        self._part_form.setRowVisible(self.head, not index)
        self.remove_button.setEnabled(bool(index))
        self.refined.say(_REFINED * (self._settings.shape.refine and self._settings.shape.head != "auto"))
        self.no_part.disable(_NO_FALLING * (not index and any(hump.start == 0 for hump in self._humps[:1])))
        with QSignalBlocker(self.nodes):
            # The minimum reads "automatic", and a hump takes two nodes at least.
            self.nodes.setMinimum(1 if index else 0)
        show_number(self.nodes, part.node_limit or 0)

    def _set(self, key: Hashable = None, **changes: object) -> None:
        self.changed.emit(replace(self._settings, **changes), key)

    def _set_shape(self, key: Hashable = None, **changes: object) -> None:
        self._set(key, shape=replace(self._settings.shape, **changes))

    def _choose_method(self, method: str) -> None:
        self._set(method=method, phases=min(self._settings.phases, MOST_PHASES[method]))

    def _set_part(self, name: str, value: float | None) -> None:
        index = self.part.currentIndex() - 1
        if name == "target_error":
            value = value or 0.0
        elif name == "node_limit":
            value = value or None
        if index < 0:
            self._set_shape(**{name: value})
            return
        hump = replace(self._humps[index], **{name: None if (name, value) == ("node_limit", 1) else value})
        humps = (*self._humps[:index], hump, *self._humps[index + 1 :])
        if name == "peak":
            # A peak outside its hump is refused by the fit, which says where it may lie.
            self._set_shape(humps=humps)
        else:
            self.set_humps(humps)

    def add_hump(self, hump: Hump, phases: int) -> None:
        """The budget grows by its `phases`. It starts after the peak of any hump before it."""
        peak = hump.peak or hump.start
        others = [own for own in self._humps if own.peak is None or abs(own.peak / peak - 1) > 0.02]
        marks = (mark for own in others for mark in (own.start, own.peak or 0) if mark < peak)
        if (taken := max(marks, default=-1.0)) >= hump.start:
            hump = replace(hump, start=(taken + peak) / 2)
        shape = replace(self._settings.shape, humps=consistent((*others, hump)))
        self._set(phases=min(self._settings.phases + phases, MOST_PHASES["shape"]), shape=shape)

    def _remove_hump(self) -> None:
        index = self.part.currentIndex() - 1
        self.set_humps(self._humps[:index] + self._humps[index + 1 :])
