"""The answers to a question about a file, side by side, each with the data that it would give."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from msgspec.structs import replace
from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QWidget

from phasewright.errors import InputError
from phasewright.progress import Progress
from phasewright.specs.traces import TraceSource
from phasewright.text import counted, number_text
from phasewright.traces.data import Trace
from phasewright.traces.options import in_window_words
from phasewright.traces.survey import Question
from phasewright_gui.base.jobs import Job
from phasewright_gui.pages.traces.preview import Preview, previewed
from phasewright_gui.views.plots.view import FigureView
from phasewright_gui.widgets.folding import WrappingButton
from phasewright_gui.widgets.layouts import column, discard, row
from phasewright_gui.widgets.text import described, label, sentence

MOST_CARDS = 4


class Card(QWidget):
    def __init__(self, meaning: str) -> None:
        super().__init__()
        self.button = described(WrappingButton(meaning), meaning, meaning)
        self.button.setAutoDefault(False)
        self.figure = FigureView(compact=True, empty="Reading…")
        self.figure.setMinimumSize(100, 70)
        self.summary = label(tone="muted", wrap=True)
        self.summary.setAlignment(Qt.AlignmentFlag.AlignHCenter)
        self.setLayout(column(self.button, (self.figure, 1), self.summary, spacing=3))

    def show_preview(self, preview: Preview, tail: bool) -> None:
        if (error := preview.error) is not None:
            said = (
                f"Then: {error.asked}"
                if isinstance(error, Question)
                else str(InputError(error.cause, error.place))
            )
            self.figure.empty_label.setText(sentence(in_window_words(said)))
        elif data := preview.data:
            self.figure.show_figure(preview.figures[tail])
            noun = "interarrival time" if preview.survey.used.get("read_as") == "timestamps" else "value"
            lines = [counted(data.count, noun), f"mean {number_text(data.mean, 4)} {data.unit}"]
            lines.append(f"SCV {number_text(data.scv, 3)}")
            if tail and isinstance(data, Trace):
                censored = 0 if data.censored is None else data.censored.sum()
                lines = ["Share that survives", f"{censored:,} of {data.count:,} censored"]
            self.summary.setText("\n".join(lines))


class Candidates(QWidget):
    chosen = Signal(object)
    """The options that the picked answer sets."""

    def __init__(self) -> None:
        super().__init__()
        self.cards: list[Card] = []
        self._row = row(spacing=10)
        self.setLayout(self._row)
        self.job = Job("Comparing readings", self, done=self._fill)
        self.job.failed.connect(lambda error: self._stop(str(error)))
        self.job.cancelled.connect(lambda: self._stop("Not read"))
        self._tail = False
        self.hide()

    def show_question(self, question: Question | None, source: TraceSource) -> None:
        """`source` has the options that led to the question."""
        self.job.drop()
        for card in self.cards:
            self._row.removeWidget(card)
            discard(card)
        self.cards = []
        self.setVisible(question is not None)
        if question is None:
            return
        changes = []
        for answer in _shown_answers(question):
            changes.append(question.changes(answer, source.options))
            card = Card(question.answers[answer])
            card.button.clicked.connect(partial(self._pick, changes[-1]))
            self.cards.append(card)
            self._row.addWidget(card, 1)
        for card in self.cards:
            card.button.peers = [other.button for other in self.cards]
        # Censoring leaves the histogram as it is, and shows in the tail.
        self._tail = question.option == "censored_values"
        sources = [replace(source, options=replace(source.options, **change)) for change in changes]
        self.job.start(partial(_previews, sources))

    def _pick(self, changes: dict[str, Any], *_: object) -> None:
        self.chosen.emit(changes)

    def _fill(self, previews: list[Preview]) -> None:
        for card, preview in zip(self.cards, previews, strict=True):
            card.show_preview(preview, self._tail)

    def _stop(self, message: str) -> None:
        for card in self.cards:
            card.figure.empty_label.setText(message)


def _shown_answers(question: Question) -> Iterator[str]:
    """The likeliest, and the one that changes nothing."""
    others = [answer for answer in question.answers if answer != question.unasked]
    room = MOST_CARDS - (len(others) < len(question.answers))
    return (answer for answer in question.answers if answer in (*others[:room], question.unasked))


def _previews(sources: list[TraceSource], progress: Progress) -> list[Preview]:
    return [previewed(source, progress, flows=False) for source in sources]
