"""Searching whole and real parameters for the best value of an expression, under constraints."""

import math
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from contextlib import closing, suppress
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

from phasewright.arguments import instance
from phasewright.errors import InputError
from phasewright.notebook import html_table
from phasewright.progress import QUIET, Progress
from phasewright.scope import parameter_values
from phasewright.specs.project import Project
from phasewright.specs.studies import Optimisation
from phasewright.studies.constraints import evidence, margins
from phasewright.studies.lattice_search import Choice, search_lattice
from phasewright.studies.parallel import spread
from phasewright.studies.points import quantity, study_of
from phasewright.studies.refining import FINE, ROUGH, Effort, Refining, rough_solves
from phasewright.studies.sweep import setting_text
from phasewright.studies.trials import Question, Trial, Values
from phasewright.text import cell_text, counted, number_text

_MOST_LISTED = 20_000
_FINALISTS = 4


class Verdict(NamedTuple):
    constraint: str
    holds: bool
    evidence: str


@dataclass(frozen=True, eq=False)
class Optimum:
    """The best setting found; if none is `feasible`, the nearest miss. `search` says how it was looked for.

    `exhaustive` means that no better setting exists within the ranges. With `interrupted`, a worker died.
    """

    question: Question
    best: Trial
    exhaustive: bool
    solves: int
    search: str
    warnings: tuple[str, ...] = ()
    trials: tuple[Trial, ...] = ()
    interrupted: bool = False

    @property
    def feasible(self) -> bool:
        return self.best.violation == 0

    @property
    def parameters(self) -> dict[str, float]:
        pairs = zip(self.question.spans, self.best.values, strict=True)
        return {span.parameter: round(value) if span.whole else value for span, value in pairs}

    @property
    def objective(self) -> float:
        return self.question.sign * self.best.cost

    @property
    def measures(self) -> dict[str, float]:
        values = self.best.outcome.values
        return {name: values[name] for name in self.question.measures if name in values}

    @property
    def verdicts(self) -> list[Verdict]:
        """For each constraint that could be judged at the best setting."""
        values, found = self.best.outcome.values, []
        for source in self.question.constraints if values else ():
            if self.measures or not self.question.needs_solving(source):
                found.append(Verdict(source, min(margins(source, values)) >= 0, evidence(source, values)))
        return found

    def _repr_html_(self) -> str:
        rows = [*self.parameters.items(), ("objective", self.objective), *self.measures.items()]
        return html_table(self.search, rows, warnings=self.notes)

    @property
    def notes(self) -> list[str]:
        """The warnings, and the refusal if there is one."""
        return [*self.warnings, *([] if self.feasible else [self.refusal()])]

    def refusal(self) -> str:
        """Why there is no answer, when none is feasible."""
        where = setting_text(self.parameters)
        if self.best.outcome.failure:
            advice = "Search again" if self.best.outcome.accident else "Move the ranges, or mend the model"
            cause = self.best.outcome.failure.removesuffix(".")
            return f"no setting that was tried could be solved. At {where}: {cause}. {advice}"
        missed = "; ".join(f"{v.constraint} fails with {v.evidence}" for v in self.verdicts if not v.holds)
        which = "no setting within the ranges" if self.exhaustive else "no setting that was tried"
        now = parameter_values(self.question.solving.project.parameters)
        outside = "".join(
            f". The present {span.parameter}, {number_text(now[span.parameter])}, lies outside its range of "
            f"{number_text(span.low)} to {number_text(span.high)}: widen that"
            for span in self.question.spans
            if not span.low <= now[span.parameter] <= span.high
        )
        ends = " and ".join(self.pressing)
        advice = outside or (
            f". That is at the end of the range of {ends}: widen that"
            if ends
            else ". Loosen a constraint, or vary another parameter too"
        )
        return f"{which} meets the constraints. The nearest is {where}, where {missed}{advice}"

    @property
    def pressing(self) -> dict[str, bool]:
        """The variables whose best value is at an end of their range, and whether that is the high one."""
        return {} if self.best.outcome.failure else _pressing(self.question, self.best)

    def headline(self) -> str:
        """The answer, when it is feasible."""
        least, settings = self.question.sign > 0, self.parameters
        if (name := self.question.objective.strip()) not in settings:
            word = "Best so far" if not self.trials else "Minimum" if least else "Maximum"
            value = cell_text(self.best.outcome.rounded(name, self.objective))
            return f"{word} {value} at {setting_text(settings)}"
        word = "Best so far" if not self.trials else f"{'Lowest' if least else 'Highest'} feasible value"
        first = setting_text({name: settings.pop(name)})
        return f"{word}: {first}" + (f", with {setting_text(settings)}" if settings else "")


def optimise(
    project: Project,
    optimisation: Optimisation | str,
    *,
    cores: int | None = 1,
    executor: Executor | None = None,
    progress: Progress = QUIET,
) -> Optimum:
    """Find the setting of some parameters that gives the best objective under constraints.

    Whole parameters are tried in full where the budget allows; real ones on a grid, and then refined.

    Parameters
    ----------
    project : Project
        As `load_project` or `project_from_dict` gives it.
    optimisation : Optimisation or str
        An optimisation, or the name of a saved one.
    cores : int or None
        How many processes may work; None is one for each core.
    executor : concurrent.futures.Executor, optional
        Does the work instead.
    progress : Progress, optional
        It also gets the best so far.

    Returns
    -------
    Optimum
        Check its `feasible`, then read `parameters`, `objective` and `measures`.
    """
    with study_of(project, "optimisation", optimisation, Optimisation) as chosen:
        question = Question.of(project, chosen)
    return _Search(question, cores, executor, instance(progress, Progress, "progress")).optimum()


class _Search:
    """A choice holds a value for each whole variable. Its trial is the best over the real ones."""

    def __init__(
        self, question: Question, cores: int | None, executor: Executor | None, progress: Progress
    ) -> None:
        self._question, self._cores, self._executor, self._progress = question, cores, executor, progress
        self._wholes = [span for span in question.spans if span.whole]
        self._reals = [span for span in question.spans if not span.whole and span.low < span.high]
        self._affordable = max(question.budget // rough_solves(len(self._reals)), 1)
        self._tried: dict[Choice, Trial] = {}
        self._best: Trial | None = None
        self._accidents: list[str] = []
        self._solves, self._offered = 0, time.monotonic()

    def optimum(self) -> Optimum:
        count = math.prod(span.count for span in self._wholes)
        choices = self._listed() if count <= max(_MOST_LISTED, self._question.budget) else None
        combinations = counted(count, "setting" if not self._reals else "combination")
        cheapest_first = not self._reals and not self._question.needs_solving(self._question.objective)
        if choices is not None and cheapest_first and self._try_cheapest_first(choices):
            covered, words = True, "every setting with a better objective was ruled out"
        elif choices is not None and len(choices) <= self._affordable:
            self._try(choices)
            covered, words = True, f"all {combinations} were tried" if count > 1 else ""
        else:
            search_lattice(self._wholes, self._merits, self._affordable)
            covered = False
            words = f"{len(self._tried):,} of {combinations} were tried"
            words += ", on a coarse grid and near its best points"
        if lost := sum(trial.outcome.accident for trial in self._tried.values()):
            covered, words = False, f"{lost:,} of {combinations} could not be judged"
        if self._reals:
            finalists = sorted(self._tried, key=lambda choice: self._tried[choice].merit)[:_FINALISTS]
            self._progress.report(None, f"refining the best of {counted(self._solves, 'solve')}")
            self._try(finalists, FINE)
            names = " and ".join(span.parameter for span in self._reals)
            real = (
                f"{names} {'was' if len(self._reals) == 1 else 'were'} searched on a grid and refined locally"
            )
            wholes = words.replace(combinations, f"{combinations} of the whole parameters")
            words = f"{wholes}, and for each, {real}" if wholes else real
        assert self._best is not None
        best, exhaustive = self._shortest(self._best), covered and not self._reals
        search = f"The search was {'' if exhaustive else 'not '}exhaustive: {words or 'there is one setting'}"
        search += f" ({counted(self._solves, 'solve')})."
        trials = tuple(self._tried.values())
        warnings, lost_work = self._warnings(best), bool(self._accidents)
        return Optimum(self._question, best, exhaustive, self._solves, search, warnings, trials, lost_work)

    def _values(self, choice: Choice) -> Values:
        chosen = iter(choice)
        return tuple(
            float(next(chosen)) if span.whole else math.nan if span.low < span.high else span.low
            for span in self._question.spans
        )

    def _listed(self) -> list[Choice]:
        """Every choice, but for those that the parameters alone rule out."""
        choices = []
        for choice in product(*(range(int(span.low), int(span.high) + 1) for span in self._wholes)):
            self._progress.check()
            if not self._reals and (trial := self._question.ruled_out(self._values(choice))):
                self._keep(choice, trial)
            else:
                choices.append(choice)
        return choices

    def _try_cheapest_first(self, choices: list[Choice]) -> bool:
        """The objective is known without solving, so the first feasible choice in its order is the best."""

        def cost(choice: Choice) -> float:
            self._progress.check()
            with suppress(InputError):
                parameters = self._question.parameters(self._values(choice))
                found = self._question.sign * float(quantity(self._question.objective, parameters))
                return math.inf if math.isnan(found) else found
            return math.inf

        ordered, settled = sorted(choices, key=cost)[: self._affordable], 0

        def proven() -> bool:
            nonlocal settled
            while settled < len(ordered) and (trial := self._tried.get(ordered[settled])):
                if trial.violation == 0:
                    self._best = trial
                    return True
                settled += 1
            return False

        self._try(ordered, until=proven)
        return proven()

    def _merits(self, choices: Iterable[Choice]) -> list[tuple[float, float]]:
        self._try(wanted := list(choices))
        return [self._tried[choice].merit for choice in wanted]

    def _try(
        self, choices: Sequence[Choice], effort: Effort = ROUGH, until: Callable[[], bool] = bool
    ) -> None:
        new = [choice for choice in dict.fromkeys(choices) if effort == FINE or choice not in self._tried]
        items = [self._values(choice) for choice in new]
        task = Refining(self._question, effort)
        with closing(spread(task, items, self._progress, self._cores, self._executor)) as finishing:
            for done, (index, found) in enumerate(finishing, 1):
                self._solves += found.solves
                self._accidents += filter(None, [found.accident])
                self._keep(new[index], found.trial)
                self._progress.report(done / len(new), counted(self._solves, "solve"))
                if until():
                    break

    def _keep(self, choice: Choice, trial: Trial) -> None:
        self._tried[choice] = min(self._tried.get(choice, trial), trial)
        # Ties go to the lower values, so that the order in which workers finish does not matter.
        if self._best is None or (trial.merit, trial.values) < (self._best.merit, self._best.values):
            self._best = trial
        if time.monotonic() - self._offered > 0.1 and self._best.violation == 0:
            search = f"The search is unfinished: this is the best of {counted(self._solves, 'solve')}."
            self._progress.partial(Optimum(self._question, self._best, False, self._solves, search))
            self._offered = time.monotonic()

    def _shortest(self, best: Trial) -> Trial:
        """The real values with as few digits as are feasible and cost no more, to eight digits."""
        if not self._reals or best.violation:
            return best
        judge, spans = self._question.judge(), self._question.spans
        for digits in range(2, 10):
            for nudge in (0.0, -0.5, 0.5):
                values = tuple(
                    value if span.whole else min(max(_rounded(value, digits, nudge), span.low), span.high)
                    for span, value in zip(spans, best.values, strict=True)
                )
                trial = judge(values, self._progress.silent())
                self._solves += 1
                if trial.violation == 0 and trial.cost <= best.cost + 1e-8 * abs(best.cost):
                    return trial
        return best

    def _warnings(self, best: Trial) -> tuple[str, ...]:
        found = list(best.outcome.warnings)
        if best.outcome.approximate:
            found.append(f"The measures are approximate ({best.outcome.method}), and so is the optimum.")
        values = self._question.settings(best.values)
        for name, high in _pressing(self._question, best).items() if best.violation == 0 else ():
            end = f"{'high' if high else 'low'} end of its range, {number_text(values[name])}"
            found.append(f"The best {name} is at the {end}: a better value may lie beyond. Widen the range.")
        found += (
            f"Nothing in this search depends on {name}, so its value here means nothing."
            for name in self._question.idle
        )
        if self._accidents:
            found.insert(
                0,
                f"Part of the search was lost ({self._accidents[0]}), so this optimum may be rough, or "
                "not the best. Search again.",
            )
        failed = [own for own in self._tried.values() if own.outcome.failure and not own.outcome.accident]
        if failed and not best.outcome.failure:
            first = min(failed, key=lambda trial: trial.values)
            found.append(
                f"The model could not be solved at {counted(len(failed), 'setting')}, which were left out. "
                f"At {setting_text(self._question.settings(first.values))}: {first.outcome.failure}."
            )
        return tuple(found)


def _pressing(question: Question, best: Trial) -> dict[str, bool]:
    """A count of 1 and a value of 0 are natural ends."""
    return {
        span.parameter: value == span.high
        for span, value in zip(question.spans, best.values, strict=True)
        if span.low < span.high
        and span.parameter not in question.idle
        and (value == span.high or (value == span.low and not 0 <= value <= span.whole))
    }


def _rounded(value: float, digits: int, nudge: float) -> float:
    """To significant digits, after moving by `nudge` of the last: ±0.5 rounds up or down."""
    last = 10.0 ** (math.floor(math.log10(abs(value))) - digits + 1) if value else 0.0
    return float(f"{value + nudge * last:.{digits}g}")
