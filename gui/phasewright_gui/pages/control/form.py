"""The fields of an admission-control model."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial

from msgspec.structs import replace
from PySide6.QtWidgets import QWidget

from phasewright.errors import InputError
from phasewright.models.control.setting import MAX_STREAMS, streams_of
from phasewright.models.control.spec import Control, Stream
from phasewright.models.interface import Problem
from phasewright.studies.parameters import with_value
from phasewright_gui.editors.idle_note import IdleNote
from phasewright_gui.editors.spec_form import SpecForm
from phasewright_gui.state.page import Page
from phasewright_gui.widgets.buttons import push_button, tool_button
from phasewright_gui.widgets.layouts import column, discard, holder, row
from phasewright_gui.widgets.text import label

_RATE = "Arrivals per unit time. Leave it empty to use the arrival process's own rate."
_ARRIVALS = "Poisson, a law of interarrival times, or a process such as an MMPP, scaled to the rate."
_SCALED = "Only its shape is used. Empty the rate to use its own."
_SILENT = "At the rate 0, this has no effect."
_ABOVE = "K2: regulation starts when an observation finds more customers than this."
_BELOW = "K1: regulation ends when an observation finds fewer customers than this."
_INTERVAL = "The law of the time between observations. Continuous observation reacts to every change at once."


class ControlForm(QWidget):
    def __init__(self, page: Page) -> None:
        super().__init__()
        self._page = page
        self.main = form = SpecForm(page)
        form.number("servers", "Servers", "S: how many customers are served at once.")
        form.number("capacity", "Capacity", "K: the places in the system, the servers' included.")
        form.law("service", "Service", "The law of a service time, the same for every stream.")
        form.form.addRow(label("Observation", "heading"))
        form.law("observation", "Interval", _INTERVAL, blank="continuous")
        tip = "The interval between observations while any stream is regulated."
        form.law("observation_regulated", "If regulated", tip, blank="the same")
        form.form.addRow(label("Stream 1, never regulated", "heading"))
        self._notes = [_add_arrival_rows(form, "_1", 1)]
        form.form.addRow(label("Stream 2", "heading"))
        self._notes.append(_add_stream_rows(form, "_2", 2))
        self.streams: list[SpecForm] = []
        self._list = column()
        tip = "Another regulated stream, with its own thresholds"
        self.add_button = push_button("Add a stream", self._add_stream, icon="plus", tip=tip)
        self.setLayout(column(form, self._list, self.add_button, None, margin=8))

    def refresh(self) -> None:
        count = min(len(self._page.spec.more_streams), MAX_STREAMS - 1)
        while len(self.streams) > count:
            discard(self.streams.pop())
        while len(self.streams) < count:
            self.streams.append(self._stream_form(len(self.streams)))
            self._list.addWidget(self.streams[-1])
        for form in (self.main, *self.streams):
            form.refresh()
        for note, stream in zip(self._notes[: count + 2], streams_of(self._page.spec), strict=False):
            scaled = stream.rate is not None and stream.arrival is not None
            note.say(_SILENT if stream.rate == 0 else _SCALED * scaled)
        self.add_button.setEnabled(count + 2 < MAX_STREAMS)

    def show_problems(self, problems: Sequence[Problem]) -> None:
        self.main.show_problems(problems)
        for index, form in enumerate(self.streams):
            form.show_problems(problems, ("more_streams", index))

    def _stream_form(self, index: int) -> SpecForm:
        page = self._page
        form = SpecForm(
            page,
            lambda: page.spec.more_streams[index],
            lambda stream: with_value(page.spec, ("more_streams", index), stream),
        )
        remove = tool_button("close", f"Remove stream {index + 3}", partial(self._remove_stream, index))
        form.form.addRow(holder(row(label(f"Stream {index + 3}", "heading"), None, remove)))
        self._notes[index + 2 :] = [_add_stream_rows(form, "", index + 3)]
        return form

    def _add_stream(self) -> None:
        """It is regulated a little sooner than the one before."""
        spec: Control = self._page.spec
        release, regulate = 1, 2
        with suppress(InputError):
            scope, last = self._page.scope(), streams_of(spec)[-1].thresholds or ()
            release, regulate = (round(0.7 * scope.number(field)) for field in last)
        release = max(release, 1)
        stream = Stream(
            rate=spec.rate_1 or 1.0, release_below=release, regulate_above=max(regulate, release + 1)
        )
        self._page.change("Add a stream", more_streams=(*spec.more_streams, stream))

    def _remove_stream(self, index: int) -> None:
        spec: Control = self._page.spec
        kept = spec.more_streams[:index] + spec.more_streams[index + 1 :]
        step = spec.step
        if step.stream is not None and step.stream >= index + 3:
            step = replace(step, stream=step.stream - 1 if step.stream > index + 3 else None)
        self._page.change("Remove a stream", more_streams=kept, step=step)


def _add_arrival_rows(form: SpecForm, suffix: str, number: int) -> IdleNote:
    form.number(f"rate{suffix}", f"Rate {number}", _RATE, blank="its own")
    form.law(f"arrival{suffix}", f"Arrivals {number}", _ARRIVALS, blank="Poisson")
    return form.note(f"arrival{suffix}")


def _add_stream_rows(form: SpecForm, suffix: str, number: int) -> IdleNote:
    note = _add_arrival_rows(form, suffix, number)
    for field, title, tip in (
        ("regulate_above", "Regulate above", _ABOVE),
        ("release_below", "Release below", _BELOW),
    ):
        editor = form.number(field, title, tip)
        editor.edit.setAccessibleName(title if number == 2 else f"{title}, stream {number}")
    return note
