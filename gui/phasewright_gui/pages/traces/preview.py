"""Reading a file for the import dialog, in the background."""

from dataclasses import dataclass

from msgspec.structs import replace

from phasewright.errors import InputError
from phasewright.pictures.figure import Figure
from phasewright.progress import Progress
from phasewright.specs.traces import ReadOptions, TraceSource
from phasewright.text import counted, number_text
from phasewright.traces import plots
from phasewright.traces.binning import summary_histogram
from phasewright.traces.data import Measured, Trace
from phasewright.traces.reading import read_source
from phasewright.traces.reopening import full_reading
from phasewright.traces.survey import Question, Survey


@dataclass(frozen=True)
class Preview:
    """`source` is ready to store. `assumed` holds the questions that were given their likeliest answer."""

    source: TraceSource
    survey: Survey
    assumed: tuple[Question, ...]
    data: Measured | None = None
    error: InputError | None = None
    figures: tuple[Figure, ...] = ()

    @property
    def question(self) -> Question | None:
        """The one that waits for an answer, or else the first that was assumed."""
        return self.error if isinstance(self.error, Question) else next(iter(self.assumed), None)


def previewed(source: TraceSource, progress: Progress, *, flows: bool = True) -> Preview:
    assumed: list[Question] = []
    source = replace(source, histogram=None, reading=None)
    while True:
        survey = Survey(list_flows=flows, strict=False)
        try:
            data = read_source(source, progress=progress, survey=survey)
            break
        except InputError as error:
            if not (
                isinstance(error, Question) and error.likely and getattr(source.options, error.option) is None
            ):
                return Preview(source, survey, tuple(assumed), error=error.with_traceback(None))
            assumed.append(error.with_traceback(None))
            changes = error.changes(next(iter(error.answers)), source.options)
            source = replace(source, options=replace(source.options, **changes))
    options = ReadOptions(**{name: getattr(source.options, name) for name in survey.used})
    progress.report(None, "Binning")
    figures = plots.histogram_figure(data), plots.ccdf_figure(data), plots.rate_figure(data)
    summary(data)  # The data keeps its moments, which take too long for the window's thread.
    histogram = summary_histogram(data).stored()
    source = replace(source, options=options, histogram=histogram, reading=full_reading(options, survey))
    return Preview(source, survey, tuple(assumed), data, figures=tuple(filter(None, figures)))


def summary(data: Measured) -> str:
    parts = [counted(data.count, "value"), f"mean {number_text(data.mean)} {data.unit}"]
    parts.append(f"SCV {number_text(data.scv, 4)}")
    if isinstance(data, Trace):
        parts += [] if data.censored is None else [f"{data.censored.sum():,} censored"]
        parts += [f"tick {number_text(data.tick, 4)} {data.unit}"] if data.tick else []
        parts.append(f"{number_text(100 * data.zero_share, 3)}% zero")
        if data.sizes is not None:
            parts.append(f"mean size {number_text(float(data.sizes.mean()), 4)} {data.size_unit}")
    return "  ·  ".join(part.strip() for part in parts)
