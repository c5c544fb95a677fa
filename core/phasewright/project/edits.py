"""Edits of a project. Each returns a new one, and a rename follows every reference."""

import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any, Literal, get_args

from msgspec.structs import replace

from phasewright.arguments import instance
from phasewright.conversion import converted
from phasewright.errors import InputError
from phasewright.expressions import is_name, quoted, renamed
from phasewright.models.descriptor import Template
from phasewright.specs.base import Spec, field_roles
from phasewright.specs.project import Project, Slider
from phasewright.text import fresh_name, unknown_name

Section = Literal[
    "parameters",
    "sliders",
    "schedules",
    "distributions",
    "models",
    "transients",
    "settings",
    "traces",
    "sweeps",
    "optimisations",
]
_EXPRESSIONS = ("expression", "whole", "time", "rate", "entry")
_ATTACHED: dict[Section, tuple[Section, ...]] = {
    "parameters": ("sliders", "schedules"),
    "models": ("transients", "settings"),
}
"""The sections that go by the names of another's items."""


def with_item(project: Project, section: Section, name: str, item: Any) -> Project:
    """Add an item to a project, or replace the one of that name where it stands.

    Parameters
    ----------
    project : Project
        It stays as it is.
    section : str
        "parameters", "sliders", "schedules", "distributions", "models", "transients", "settings", "traces",
        "sweeps" or "optimisations".
    name : str
        The item's name.
    item : number, str, dict or spec
        A number or an expression for a parameter. Otherwise a dictionary laid out as in the file, or an
        object such as a `Sweep` or `Fit.spec()`.

    Returns
    -------
    Project
        The edited copy.
    """
    instance(project, Project, "project")
    if instance(section, str, "section") not in get_args(Section):
        raise InputError(unknown_name("section", section, get_args(Section)))
    wanted, name = get_args(Project.__annotations__[section])[1], instance(name, str, "name")
    # Models and laws can be large, and the window replaces them at each step of a drag.
    if section in ("parameters", "sweeps", "optimisations") or not isinstance(item, wanted):
        item = converted(item, wanted, section, name)
    return replace(project, **{section: {**getattr(project, section), name: item}})


def without_item(project: Project, section: Section, name: str) -> Project:
    for attached in _ATTACHED.get(section, ()):
        project = without_item(project, attached, name)
    return replace(project, **{section: {k: v for k, v in getattr(project, section).items() if k != name}})


def _hiding(project: Project) -> Iterator[str]:
    """The names that a model reads from its states, and so not from the parameters."""
    for model in project.models.values():
        yield from (name for state in getattr(model, "states", ()) for name in state.values)
        yield from (*getattr(model, "variables", ()), *getattr(model, "formulas", ()))


def with_parameter(project: Project, stem: str, value: float, *, whole: bool = False) -> tuple[Project, str]:
    """Add a parameter under a free name like `stem`, which is returned too."""
    stem = re.sub(r"\W+", "_", stem).strip("_")
    name = fresh_name(stem if is_name(stem) else f"x_{stem}", {*project.parameters, *_hiding(project)})
    if whole:
        slider = Slider(low=min(value, 1), high=max(2 * value, 10), whole=True)
        project = with_item(project, "sliders", name, slider)
    return with_item(project, "parameters", name, round(value) if whole else float(value)), name


def with_needs(project: Project, template: Template) -> Project:
    """Add the distributions and parameters that a template's model needs and the project lacks.

    A parameter that is given as an int gets a slider of whole numbers.
    """
    lacking = {name: law for name, law in template.distributions.items() if name not in project.distributions}
    added = with_item(Project(distributions=lacking), "models", template.name, template.model)
    for name, value in template.parameters.items():
        if name not in project.parameters and any(users_of(added, "parameters", name)):
            project = with_item(project, "parameters", name, value)
            if isinstance(value, int):
                slider = Slider(low=int(value > 1), high=max(10, 10 * value), whole=True)
                project = with_item(project, "sliders", name, slider)
    return replace(project, distributions=project.distributions | lacking)


def check_name(project: Project, section: Section, name: str) -> None:
    """Raise InputError unless a new item of `section` can be called `name`."""
    if not name.strip():
        raise InputError("the name must not be empty")
    if name in getattr(project, section):
        raise InputError(f"the name '{name}' is taken")
    if section == "parameters" and (not is_name(name) or "." in name):
        raise InputError(f"'{name}' cannot stand in an expression: use letters, digits and _, a letter first")
    states = (state for model in project.models.values() for state in getattr(model, "states", ()))
    if section == "parameters" and any(name in state.values for state in states):
        raise InputError(f"'{name}' is a value of a diagram's states, and would hide the parameter there")
    own = (
        getattr(model, part, ()) for model in project.models.values() for part in ("variables", "formulas")
    )
    if section == "parameters" and any(name in names for names in own):
        raise InputError(
            f"'{name}' is a variable or a formula of a model, and would hide the parameter there"
        )
    if "'" in name and '"' in name:
        raise InputError("a name cannot hold both kinds of quotation mark")


def with_name(project: Project, section: Section, old: str, new: str) -> Project:
    """Rename an item, and rewrite everything that refers to it."""
    if new == old:
        return project
    check_name(project, section, new)
    project = _rewritten(project, _renamer(section, old, new))
    if section == "traces":
        # A fit remembers its trace, but does not need it as `users_of` means.
        project = _rewritten(project, lambda role, text: new if (role, text) == ("origin", old) else text)
    for keyed in (section, *_ATTACHED.get(section, ())):
        items = {new if name == old else name: item for name, item in getattr(project, keyed).items()}
        project = replace(project, **{keyed: items})
    return project


def with_measures_renamed(project: Project, model: str, changes: Mapping[str, str]) -> Project:
    """The sweeps and optimisations of a model name its measures, so they follow their new names."""

    def rewritten(expression: str) -> str:
        for before, after in changes.items():
            expression = quoted(after) if expression == before else renamed(expression, before, after)
        return expression

    for name, sweep in project.sweeps.items():
        if sweep.model == model:
            project = with_item(
                project, "sweeps", name, replace(sweep, measures=tuple(map(rewritten, sweep.measures)))
            )
    for name, search in project.optimisations.items():
        if search.model == model:
            constraints = tuple(map(rewritten, search.constraints))
            followed = replace(search, objective=rewritten(search.objective), constraints=constraints)
            project = with_item(project, "optimisations", name, followed)
    return project


def users_of(project: Project, section: Section, name: str) -> Iterator[tuple[Section, str]]:
    """The items that refer to this one."""
    changed = _rewritten(project, _renamer(section, name, name + "_"))
    for user_section in get_args(Section):
        for user, item in getattr(project, user_section).items():
            if getattr(changed, user_section)[user] != item:
                yield user_section, user


Rewrite = Callable[[str, str], str]
"""Takes a field's role, as `field_roles` gives it, and its text."""


def _renamer(section: Section, old: str, new: str) -> Rewrite:
    def rewrite(role: str, text: str) -> str:
        if role in _EXPRESSIONS and section in ("parameters", "distributions"):
            return renamed(text, old, new, event=section == "distributions")
        return new if f"{role}s" == section and text == old else text

    return rewrite


def _rewritten(value: Any, rewrite: Rewrite, role: str = "") -> Any:
    if isinstance(value, Spec):
        roles = field_roles(type(value)).items()
        return replace(value, **{name: _rewritten(getattr(value, name), rewrite, own) for name, own in roles})
    if isinstance(value, tuple):
        return tuple(_rewritten(item, rewrite, role) for item in value)
    if isinstance(value, dict) and role == "distribution by key":
        return {
            rewrite("distribution", key): _rewritten(item, rewrite, "entry") for key, item in value.items()
        }
    if isinstance(value, dict):
        return {key: _rewritten(item, rewrite, role) for key, item in value.items()}
    return rewrite(role, value) if isinstance(value, str) else value
