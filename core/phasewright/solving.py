"""One way in to every kind of model."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, cast

from phasewright.arguments import flag, instance
from phasewright.conversion import converted
from phasewright.distributions.families import Distribution
from phasewright.errors import InputError, located
from phasewright.models.approximation import with_approximation_error
from phasewright.models.fit_caveats import fit_caveats
from phasewright.models.fitted_laws import with_fits_noted
from phasewright.models.interface import ModelKind
from phasewright.models.registry import descriptor_of
from phasewright.models.result import Result, SolveOptions
from phasewright.pictures.figure import Figure
from phasewright.progress import QUIET, Progress
from phasewright.scope import Scope
from phasewright.specs.base import Number
from phasewright.specs.project import ModelSpec, Project
from phasewright.text import unknown_name
from phasewright.threads import one_blas_thread


def model_kind(model: ModelSpec) -> ModelKind:
    """The solver of this kind of model, imported only now to keep start-up quick."""
    return cast(ModelKind, descriptor_of(model).module("kind"))


def result_figures(model: str, scope: Scope, result: Result) -> list[Figure]:
    spec = scope.project.models[model]
    with located("models", model):
        return list(descriptor_of(spec).module("plots").figures(spec, scope, result))


def chosen_model(project: Project, name: str | None) -> str:
    """`name` if the project has such a model; with None, the first model."""
    if not instance(project, Project, "project").models:
        raise InputError("the project has no model", ("models",))
    if name is not None and instance(name, str, "model") not in project.models:
        raise InputError(unknown_name("model", name, project.models), ("models",))
    return next(iter(project.models)) if name is None else name


def methods_of(model: ModelSpec) -> tuple[str, ...]:
    return (*model_kind(model).METHODS, "simulation")


def _scope(project: Project, parameters: Any, exponential: bool = False) -> Scope:
    overrides = converted(parameters, dict[str, Number] | None, "parameters")
    return Scope(
        instance(project, Project, "project"), overrides, exponential=flag(exponential, "exponential")
    )


def distribution(
    project: Project, name: str, *, parameters: Mapping[str, Number] | None = None
) -> Distribution:
    """A distribution or an arrival process of a project, with its expressions evaluated.

    Parameters
    ----------
    project : Project
        As `load_project` or `project_from_dict` gives it.
    name : str
        Its name in the project.
    parameters : mapping of str to number or str, optional
        Numbers or expressions that take the place of some of the project's parameters.

    Returns
    -------
    PhaseType, MarkovianArrivals or another law
        It has at least a `mean` and an `scv`, the squared coefficient of variation.
    """
    return _scope(project, parameters).law(instance(name, str, "name"))


def figures(
    project: Project, model: str | None = None, *, parameters: Mapping[str, Number] | None = None
) -> dict[str, Figure]:
    """Solve a model in the steady state, and give the plots that the window shows.

    Parameters
    ----------
    project : Project
        As `load_project` or `project_from_dict` gives it.
    model : str, optional
        The name of a model; by default the first.
    parameters : mapping of str to number or str, optional
        Numbers or expressions that take the place of some of the project's parameters.

    Returns
    -------
    dict of str to Figure
        By title. `save_picture` writes one to a file.
    """
    name = chosen_model(project, model)
    result = solve(project, name, parameters=parameters)
    return {each.title: each for each in result_figures(name, _scope(project, parameters), result)}


@one_blas_thread()
def solve(
    project: Project,
    model: str | None = None,
    *,
    parameters: Mapping[str, Number] | None = None,
    at: float | None = None,
    method: str = "auto",
    exponential: bool = False,
    seed: int = 1,
    previous: Result | None = None,
    progress: Progress = QUIET,
) -> Result:
    """Solve a model of a project, in the steady state or at a time after its start.

    For a continuous-time Markov chain with generator Q, the steady state is the π with π Q = 0 and Σ π = 1,
    and the transient is π(t) = π(0) exp(Q t). `Result.method` says how this model was solved.

    Parameters
    ----------
    project : Project
        As `load_project` or `project_from_dict` gives it.
    model : str, optional
        The name of a model; by default the first.
    parameters : mapping of str to number or str, optional
        Numbers or expressions that take the place of some of the project's parameters.
    at : float, optional
        A time after the start; by default the steady state.
    method : str
        "auto", "simulation", or one of the kind's own, such as "exact", "marie" or "diffusion" for a
        network.
    exponential : bool
        Replace every distribution by the exponential of the same mean.
    seed : int
        For simulation, from 0 to 2**32 - 1.
    previous : Result, optional
        A nearby result that an iterative solver may start from.
    progress : Progress, optional
        Hears how far the work is, and can cancel it.

    Returns
    -------
    Result
        The measures, with the method, its error figure and any warnings.

    Raises
    ------
    InputError
        With the place and the cause of bad input.
    """
    name = chosen_model(project, model)
    spec = project.models[name]
    if instance(method, str, "method") not in methods_of(spec):
        raise InputError(unknown_name("method", method, methods_of(spec)), ("models", name))
    scope = _scope(project, parameters, exponential)
    options = SolveOptions(method, at, seed, previous, progress)
    with located("models", name):
        if method == "simulation":
            from phasewright.simulation.run import simulate

            result: Result = simulate(spec, scope, options)
            # The simulator knows nothing of the expansion, and also runs diagrams that have none.
            with suppress(InputError):
                if descriptor_of(spec).counts_simulated_states:
                    result = replace(result, states=model_kind(spec).count_states(spec, scope))
        else:
            solver = model_kind(spec).solve
            if project.schedules:
                from phasewright.models.schedules.solving import solve_scheduled

                solver = solve_scheduled
            again = replace(options, previous=None, progress=progress.silent())
            result = with_approximation_error(
                lambda: solver(spec, scope, options), lambda: solver(spec, scope, again)
            )
        result = with_fits_noted(result, scope)
        return replace(result, warnings=(*result.warnings, *fit_caveats(spec, scope, result.measures)))
