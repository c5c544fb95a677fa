"""What a report says of a project. A part that fails says why, and the rest is still written."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from datetime import date
from itertools import islice
from pathlib import PureWindowsPath

from phasewright import __version__
from phasewright.distributions.plots import summary_text
from phasewright.errors import InputError, located
from phasewright.export import catalogue
from phasewright.export.pictures import Picture
from phasewright.export.report.blocks import Block, Heading, Illustration, Paragraph, table, warnings
from phasewright.export.report.fields import field_tables
from phasewright.export.report.methods import method_paragraphs
from phasewright.export.report.schedules import schedule_blocks, staffed_queues, staffing_blocks
from phasewright.fitting.goodness import FIGURES
from phasewright.models.registry import descriptor_of
from phasewright.models.result import Result
from phasewright.models.schedules.timeline import scheduled_names
from phasewright.pictures.drawing import Drawing
from phasewright.pictures.figure import Figure
from phasewright.progress import Progress
from phasewright.scope import Scope, lone_law
from phasewright.solving import solve
from phasewright.specs.base import kind_of
from phasewright.specs.fits import FitRecord
from phasewright.specs.project import Project
from phasewright.specs.schedules import Transient
from phasewright.studies.optimise import optimise
from phasewright.studies.plots.sweep import sweep_figures
from phasewright.studies.sweep import run_sweep
from phasewright.studies.uncertainty import solve_with_uncertainty
from phasewright.text import counted, number_text

_DIGITS = 10
_MOST_STATES = 60
_MOST_NODES = 60
# In a drawing's own points: beyond this, its text would be too small on the page.
_WIDEST, _TALLEST = 1240.0, 1350.0
_CROWDED_LEGEND = 6
_TIME_TO = re.compile(r"\btime_to\s*\(")


class Contents:
    """`methods` holds the method for each model that is not to use "auto". `problems` gathers what failed."""

    def __init__(
        self,
        project: Project,
        methods: Mapping[str, str],
        studies: bool,
        uncertainty: bool,
        progress: Progress,
    ) -> None:
        self._uncertainty = uncertainty
        self._project, self._methods, self._studies, self._progress = project, methods, studies, progress
        self._solved: dict[str, Result] = {}
        self.problems: list[str] = []

    def blocks(self, title: str) -> Iterator[Block]:
        project = self._project
        yield Heading(title, 1)
        yield from [Paragraph(project.description)] if project.description else []
        unit = f" Times are in {project.time_unit}." if project.time_unit else ""
        yield Paragraph(f"Written by Phasewright {__version__} on {date.today().isoformat()}.{unit}")
        if project.parameters:
            yield Heading("Parameters", 2)
            yield from self._guarded(self._parameters())
        for heading, items, describe in (
            ("Schedules", project.schedules, self._schedule),
            ("Models", project.models, self._model),
            ("Distributions", project.distributions, self._distribution),
            ("Traces and their fits", project.traces, self._trace),
            ("Staffing", staffed_queues(project) if self._studies else [], self._staffing),
            ("Sweeps", project.sweeps if self._studies else {}, self._sweep),
            ("Optimisations", project.optimisations if self._studies else {}, self._optimisation),
        ):
            yield from [Heading(heading, 2)] if items else []
            for name in items:
                self._progress.report(None, name)
                yield Heading(name, 3)
                yield from self._guarded(describe(name))
        yield Heading("Methods", 2)
        yield from table(("Model", "Method", "Kind", "States", "Error figure"), self._method_rows())
        yield from map(Paragraph, method_paragraphs(project))

    def _guarded(self, blocks: Iterable[Block]) -> Iterator[Block]:
        try:
            yield from blocks
        except InputError as error:
            self.problems.append(f"the report has a gap: {error}")
            yield Paragraph(f"This could not be worked out: {error}", warning=True)

    def _parameters(self) -> Iterator[Block]:
        values = Scope(self._project).values
        rows = (
            (name, number_text(values[name], _DIGITS), field if isinstance(field, str) else "")
            for name, field in self._project.parameters.items()
        )
        yield from table(("Parameter", "Value", "Defined as"), rows)

    def _schedule(self, name: str) -> Iterator[Block]:
        yield from schedule_blocks(self._project, name)

    def _staffing(self, name: str) -> Iterator[Block]:
        yield from staffing_blocks(self._project, name, self._progress)

    def _model(self, name: str) -> Iterator[Block]:
        spec = self._project.models[name]
        yield Paragraph(f"{descriptor_of(spec).title}.")
        measures = list(self._guarded(self._measures(name)))
        result = self._solved.get(name)
        # A model too broken to draw has already said why, in its measures.
        with suppress(InputError):
            yield from _legible(catalogue.model_drawing(self._project, name, result))
        yield from field_tables(spec, "measures")
        yield from measures
        if result is None:
            return
        yield from _illustrations(catalogue.model_figures(self._project, name, result).values())
        for picture in descriptor_of(spec).reported:
            with located("models", name):
                figures, said = descriptor_of(spec).pictures[picture](
                    spec, Scope(self._project), self._progress
                )
            yield from map(Paragraph, said)
            yield from _illustrations(figures)
        yield from _probabilities(result)
        if result.probabilities and len(result.probabilities) < (result.states or 0) <= _MOST_NODES:
            with suppress(InputError):
                yield from _legible(catalogue.expanded_picture(self._project, name, result, self._progress))
        scheduled = scheduled_names(spec, self._project)
        if scheduled or any(_TIME_TO.search(source) for source in getattr(spec, "measures", {}).values()):
            curves, notes = catalogue.time_pictures(self._project, name, None, None, self._progress)
            periodic = self._project.transients.get(name, Transient()).periodic
            start = "in the periodic steady state" if periodic else "from the initial state"
            yield Paragraph(f"The transient, {start}{', following the schedules' * bool(scheduled)}:")
            yield from warnings(notes)
            yield from _illustrations(curves.values())

    def _measures(self, name: str) -> Iterator[Block]:
        method = self._methods.get(name, "auto")
        resampled = self._uncertainty and method != "simulation"
        solver = solve_with_uncertainty if resampled else solve
        self._solved[name] = result = solver(self._project, name, method=method, progress=self._progress)
        formulas = getattr(self._project.models[name], "measures", {})
        rows = (
            (
                measure,
                _value_text(result, measure),
                result.interval_text(measure),
                result.units.get(measure, ""),
                formulas.get(measure, ""),
            )
            for measure in result.measures
        )
        yield from table(("Measure", "Value", "95% interval from the data", "Unit", "Defined as"), rows)
        if result.data_account:
            yield Paragraph(f"{result.data_account}.")
        elif result.sample_size:
            yield Paragraph(
                f"A fit rests on {counted(result.sample_size, 'value')}; no interval covers that."
            )
        how = "Approximated" if result.approximate else "Solved"
        yield Paragraph(f"{how} in the steady state. Method: {result.method}; {_error_text(result)}.")
        yield from warnings(result.notes)

    def _method_rows(self) -> Iterator[tuple[str, ...]]:
        for name, result in self._solved.items():
            kind = "simulated" if result.intervals else "approximate" if result.approximate else "exact"
            states = "" if result.states is None else f"{result.states:,}"
            yield name, result.method, kind, states, _error_text(result)

    def _distribution(self, name: str) -> Iterator[Block]:
        spec, project = self._project.distributions[name], self._project
        yield Paragraph(f"Kind {kind_of(spec)}: {summary_text(Scope(project).law(name), project.time_unit)}.")
        yield from field_tables(spec)
        yield from _fit_record(spec.fit) if spec.fit else ()
        if kind_of(spec) not in ("exponential", "deterministic"):
            yield from _main_illustrations(catalogue.law_pictures(project, name, self._progress))

    def _trace(self, name: str) -> Iterator[Block]:
        entry = self._project.traces[name]
        data, origin = catalogue.stored_data(entry), PureWindowsPath(entry.source.path).name or "pasted text"
        yield Paragraph(
            f"From {origin}: {counted(data.count, 'value')}, with a mean of "
            f"{f'{number_text(data.mean, 5)} {data.unit}'.rstrip()}. The plots show its stored histogram."
        )
        if fitted := entry.fitted:
            summary = summary_text(lone_law(fitted), data.unit)
            yield Paragraph(f"The fit, of kind {kind_of(fitted)}: {summary}.")
            yield from field_tables(fitted)
            yield from _fit_record(fitted.fit) if fitted.fit else ()
        yield from _main_illustrations(catalogue.fit_pictures(data, fitted))

    def _sweep(self, name: str) -> Iterator[Block]:
        sweep = self._project.sweeps[name]
        resampled = self._uncertainty and sweep.method != "simulation"
        result = run_sweep(self._project, name, uncertainty=resampled, progress=self._progress)
        figures = sweep_figures(result, sweep)
        yield from _illustrations(figures, wide=len(figures) == 1)
        varied = " and ".join(
            f"{parameter} from {number_text(values[0])} to {number_text(values[-1])}"
            for parameter, values in result.axes.items()
        )
        models = ", ".join(variant.model for variant in result.variants)
        when = "in the steady state" if sweep.at is None else f"at time {sweep.at}"
        yield Paragraph(f"Varies {varied}, {when}, in: {models}. {result.account()}.")
        yield from warnings(result.warnings())

    def _optimisation(self, name: str) -> Iterator[Block]:
        wanted = self._project.optimisations[name]
        yield Paragraph(f"{wanted.goal.capitalize()} {wanted.objective}, in the model {wanted.model}.")
        found = optimise(self._project, name, progress=self._progress)
        ranges = {each.parameter: f"{each.low} to {each.high}" for each in wanted.variables}
        if found.feasible:
            rows = ((key, number_text(best, _DIGITS), ranges[key]) for key, best in found.parameters.items())
            yield from table(("Parameter", "Best value", "Range"), rows)
            yield Paragraph(f"The objective is {number_text(found.objective, _DIGITS)}. {found.search}")
        verdicts = ((v.constraint, "holds" if v.holds else "fails", v.evidence) for v in found.verdicts)
        yield from table(("Constraint", "Verdict", "Values"), verdicts)
        yield from warnings(found.notes)


def _value_text(result: Result, measure: str) -> str:
    error = result.error_text(measure).replace("unknown", "(error unknown)")
    return f"{result.text(measure, _DIGITS)} {error}".rstrip()


def _probabilities(result: Result) -> Iterator[Block]:
    """A long list runs down three columns."""
    first = islice(result.probabilities, _MOST_STATES)
    cells = [(state, result.probability_text(state, _DIGITS)) for state in first]
    columns = 3 if len(cells) > 6 else 1
    height = math.ceil(len(cells) / columns)
    cells += [("", "")] * (columns * height - len(cells))
    yield from table(
        ("State", "Probability") * columns, (sum(cells[row::height], ()) for row in range(height))
    )
    if (rest := len(result.probabilities) - _MOST_STATES) > 0:
        yield Paragraph(f"And {counted(rest, 'more state')}.")


def _error_text(result: Result) -> str:
    return f"{result.error_meaning} {number_text(result.error, 2)}"


def _fit_record(record: FitRecord) -> Iterator[Block]:
    yield Paragraph(f"Fitted to {record.source or 'data'} by the method '{record.settings.method}':")
    rows = ((FIGURES.get(key, (key, "")), value) for key, value in record.figures.items())
    yield from table(("Figure", "Value", "Meaning"), ((t[0], number_text(x, 7), t[1]) for t, x in rows))
    yield from warnings(record.warnings)


def _main_illustrations(pictures: catalogue.Pictures) -> Iterator[Block]:
    return _illustrations(each for key, each in pictures.items() if key not in ("hazard", "counts", "path"))


def _illustrations(pictures: Iterable[Picture], wide: bool = False) -> Iterator[Block]:
    for picture in pictures:
        if isinstance(picture, Figure):
            yield Illustration(
                picture, wide or sum(bool(each.label) for each in picture.series) > _CROWDED_LEGEND
            )
        else:
            yield from _legible(picture)


def _legible(drawing: Drawing) -> Iterator[Block]:
    xs, ys = ([node.position[axis] for node in drawing.nodes] or [0.0] for axis in (0, 1))
    if len(xs) <= 3 * _MOST_NODES and max(xs) - min(xs) <= _WIDEST and max(ys) - min(ys) <= _TALLEST:
        yield Illustration(drawing)
    else:
        yield Paragraph(f"The picture '{drawing.title}' is too large for a page; export it by itself.")
