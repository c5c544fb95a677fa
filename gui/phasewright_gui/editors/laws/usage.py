"""Which distributions and parameters bear on any result."""

import re
from typing import Any

from msgspec.structs import replace

from phasewright.laws.kind import BaseSpec
from phasewright.specs.base import Spec, field_roles
from phasewright.specs.project import Project
from phasewright_gui.editors.laws.time_scale import overridden, scale_fields

_NAMES = ("", "model", "parameter", "trace", "origin")
_RATE_OF = {"arrival": "rate", "arrival_1": "rate_1", "arrival_2": "rate_2"}
"""An admission control scales each stream's law to the stream's rate."""


class Usage:
    """`laws` says of each distribution that a model reaches whether its time scale counts, or only its shape.

    `words` holds the names in every expression that is read.
    """

    def __init__(self, project: Project) -> None:
        self.laws: dict[str, bool] = {}
        self.words: set[str] = set()
        self._project = project
        roots = project.models, project.transients, project.settings, project.sweeps, project.optimisations
        self._waiting: list[tuple[Any, str, bool]] = [(roots, "", True)]
        self._read: set[str] = set()
        while self._waiting:
            self._visit(*self._waiting.pop())

    def _visit(self, value: Any, role: str, timed: bool) -> None:
        if isinstance(value, str):
            if role == "distribution":
                self._reach(value, timed)
            elif role not in _NAMES and value not in self._read:
                self._read_expression(value)
        elif isinstance(value, Spec):
            skipped: list[str] = []
            if isinstance(value, BaseSpec):
                skipped = ["fit", *(overridden(value) if timed else ["scaled_to_mean", *scale_fields(value)])]
                # The rates of several sources still count against each other.
                timed = hasattr(value, "sources") or (timed and value.scaled_to_mean is None)
            for name, own in field_roles(type(value)).items():
                if name not in skipped:
                    scaled = getattr(value, _RATE_OF.get(name, ""), None) is not None
                    self._visit(getattr(value, name), own, timed and not scaled)
        elif isinstance(value, tuple | dict):
            for part in value.values() if isinstance(value, dict) else value:
                self._visit(part, role, timed)

    def _reach(self, law: str, timed: bool) -> None:
        if law not in self.laws or timed > self.laws[law]:
            self.laws[law] = timed
            self._waiting.append((self._project.distributions.get(law), "", timed))

    def _read_expression(self, source: str) -> None:
        self._read.add(source)
        for word in set(re.findall(r"\w+", source)) - self.words:
            self.words.add(word)
            behind = self._project.parameters.get(word), self._project.schedules.get(word)
            self._waiting.append((behind, "expression", True))


_latest: list[tuple[object, Usage]] = []


def usage_of(project: Project) -> Usage:
    """It is not worked out again at each step of a slider."""
    formulas = {name: value for name, value in project.parameters.items() if isinstance(value, str)}
    key = replace(project, parameters=formulas, traces={})
    if not _latest or _latest[0][0] != key:
        _latest[:] = [(key, Usage(project))]
    return _latest[0][1]
