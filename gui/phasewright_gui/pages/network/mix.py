"""A sweep over the mix of classes."""

from itertools import accumulate, pairwise

from msgspec.structs import replace

from phasewright.errors import InputError
from phasewright.expressions import names_in, quoted
from phasewright.models.network import editing
from phasewright.models.network.spec import Network
from phasewright.project.edits import users_of, with_item, with_parameter, without_item
from phasewright.scope import Scope
from phasewright.specs.project import Project, Slider
from phasewright.specs.studies import Range, Sweep
from phasewright.text import fresh_name, shortened

_MOST_POINTS, _MOST_PLOTTED = 39, 4


def peers(model: Network, of: int) -> list[int]:
    """The other classes that are closed as this one is, or open as it is."""
    return [
        index for index, own in enumerate(model.classes) if index != of and own.open == model.classes[of].open
    ]


def with_mix(project: Project, name: str, of: int) -> tuple[Project, Sweep]:
    """The class's share of its peers' customers or arrivals becomes a parameter, as does their total.

    The model's numbers stay as they are, and the peers keep their proportions among themselves.
    """
    model, scope = project.models[name], Scope(project)
    assert isinstance(model, Network)
    mixed = [of, *peers(model, of)]
    classes = [model.classes[index] for index in mixed]
    sizes = [
        1 / scope.law(own.arrival).mean if own.arrival else scope.whole(own.population or 0, least=0)
        for own in classes
    ]
    total, others, closed = sum(sizes), sum(sizes[1:]), not classes[0].open
    if not others or (closed and total < 2):
        raise InputError(
            f"a mix needs customers of another {'closed' if closed else 'open'} class than "
            f"'{shortened(classes[0].name)}'"
        )
    # What an earlier mix or the old populations alone used is replaced, and so frees its name.
    bare = model
    for index in mixed if closed else ():
        bare = editing.with_class(bare, index, population=0)
    before, project = project, with_item(project, "models", name, bare)
    for parameter in before.parameters.keys() - before.schedules.keys():
        if any(users_of(before, "parameters", parameter)) and not any(
            users_of(project, "parameters", parameter)
        ):
            project = without_item(project, "parameters", parameter)
    share = f"{classes[0].name}_share"
    project, whole = with_parameter(project, "customers" if closed else "arrival_rate", total, whole=closed)
    if closed and share in project.parameters and share in names_in(str(classes[0].population)):
        project = with_item(project, "parameters", share, sizes[0] / total)
    else:
        project, share = with_parameter(project, share, sizes[0] / total)
    steps = int(min(total, _MOST_POINTS + 1)) if closed else 20
    project = with_item(
        project, "sliders", share, Slider(low=0 if closed else 0.01, high=1 if closed else 0.99)
    )
    if closed:
        first = f"round({share} * {whole})"
        # Rounding the running sums keeps the total whole.
        sums = [
            "0",
            *(
                f"({whole} - {first})" if own == others else f"round(({whole} - {first}) * {own} / {others})"
                for own in accumulate(sizes[1:])
            ),
        ]
        parts = (after if before == "0" else f"{after} - {before}" for before, after in pairwise(sums))
        for index, population in zip(mixed, (first, *parts), strict=True):
            model = editing.with_class(model, index, population=population)
    else:
        shares = [share, *(f"(1 - {share})" + f" * {own / others!r}" * (len(sizes) > 2) for own in sizes[1:])]
        for index, own, part in zip(mixed, classes, shares, strict=True):
            law = fresh_name(f"{own.name}_mixed", project.distributions)
            scaled = replace(
                project.distributions[own.arrival or ""], scaled_to_mean=f"1 / ({part} * {whole})"
            )
            project, model = (
                with_item(project, "distributions", law, scaled),
                editing.with_class(model, index, arrival=law),
            )
    span = Range(
        parameter=share, low=editing.written(1 / steps), high=editing.written(1 - 1 / steps), points=steps - 1
    )
    plotted = (
        f"{own.name}.{measure}"
        for measure in ("response_time", "throughput")
        for own in classes[:_MOST_PLOTTED]
    )
    return with_item(project, "models", name, model), Sweep(
        model=name, x=span, measures=tuple(map(quoted, plotted))
    )
