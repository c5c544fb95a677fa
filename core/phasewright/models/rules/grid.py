"""The states of a rule model as a grid: two variables are its axes, and the others choose a slice."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from phasewright.models.rules.states import States
from phasewright.numerics import Flags, Integers
from phasewright.pictures.layout import SPACING, snapped
from phasewright.pictures.lettering import LABEL_FONT, text_size
from phasewright.specs.base import Position
from phasewright.state_graph import ResolvedDiagram


@dataclass(frozen=True)
class View:
    """`down` is empty for a line. A variable that is neither an axis nor `fixed` is summed over."""

    across: str
    down: str = ""
    fixed: Mapping[str, int] = field(default_factory=dict)

    @property
    def axes(self) -> tuple[str, ...]:
        return (self.across, self.down) if self.down else (self.across,)

    @property
    def slice_text(self) -> str:
        return ", ".join(f"{name} = {value}" for name, value in self.fixed.items())


def states_of(diagram: ResolvedDiagram) -> States:
    assert isinstance(diagram.states, States)
    return diagram.states


def view_of(
    diagram: ResolvedDiagram, axes: tuple[str, ...] = (), fixed: Mapping[str, int | None] | None = None
) -> View:
    """What is left open is chosen: the widest variables as axes, and the initial slice. None sums over."""
    states, fixed = states_of(diagram), fixed or {}
    taken = states.spans
    widest = sorted(taken, key=lambda name: taken[name][0] - taken[name][1])
    chosen = list(dict.fromkeys(name for name in (*axes, *widest) if name in taken))[:2]
    settled = {}
    for name, start in states.setting(diagram.initial).items():
        if name not in chosen and (value := fixed.get(name, start)) is not None:
            settled[name] = min(max(value, taken[name][0]), taken[name][1])
    return View(chosen[0], "".join(chosen[1:]), settled)


def members(states: States, view: View) -> Flags:
    inside = np.ones(len(states), dtype=bool)
    for name, value in view.fixed.items():
        inside &= states.columns[name] == value
    return inside


def ranks(states: States, name: str) -> tuple[Integers, Integers]:
    """The values that a variable takes, and which of them each state has."""
    if not name:
        return np.zeros(1, dtype=np.int64), np.zeros(len(states), dtype=np.int64)
    column = states.columns[name].astype(np.int64)
    low = column.min()
    if column.max() - low > 4 * len(column):
        return np.unique(column, return_inverse=True)
    used = np.bincount(column - low) > 0
    return np.flatnonzero(used) + low, (used.cumsum() - 1)[column - low]


def spacing_of(diagram: ResolvedDiagram, node_width: float) -> Position:
    """Wide enough for an arrow's label between two states."""
    label = max((text_size(f"2 × {event[:28]}", LABEL_FONT)[0] for event in diagram.events), default=0.0)
    return snapped((max(SPACING[0] - 20, node_width + label + 16), SPACING[1]))


def places(diagram: ResolvedDiagram, node_width: float = 56.0) -> list[Position]:
    """Of all states, with the slices one under another, or two of them interlaced."""
    states, view = states_of(diagram), view_of(diagram)
    across, (rows, down) = ranks(states, view.across)[1], ranks(states, view.down)
    if view.fixed:
        others = np.column_stack([states.columns[name] for name in view.fixed])
        slices = np.unique(others, axis=0, return_inverse=True)[1].ravel()
        if slices.max() == 1:
            across, down = 2 * across + slices, 2 * down + slices
        else:
            down = down + (len(rows) + 1) * slices
    width, height = spacing_of(diagram, node_width)
    return list(zip((across * width).tolist(), (down * height).tolist(), strict=True))
