"""The state diagram as the paper would draw it: a row of levels for each mode of regulation."""

from collections import defaultdict

import numpy as np

from phasewright.models.control.generated import ControlDiagram, control_diagram
from phasewright.models.control.spec import Control
from phasewright.models.control.state_space import SERVICE
from phasewright.models.diagram.drawing import ProbabilityShading
from phasewright.models.result import Result
from phasewright.numerics import Integers
from phasewright.pictures.drawing import Arrow, Drawing, Group, Node, shaded
from phasewright.pictures.palette import event_colour
from phasewright.scope import Scope

_MOST_COLUMNS = 32
_ROW, _SIZE = 170.0, 58.0


def drawing(model: Control, scope: Scope, result: Result | None = None) -> Drawing:
    """Self-loops are left out, and a long row shows only the levels near its ends and its thresholds."""
    control = control_diagram(model, scope)
    space, columns = control.space, _columns(control)
    pitch = _SIZE + 22.0 * space.streams
    rows = {mode: row * _ROW for row, mode in enumerate(dict.fromkeys(space.modes.tolist()))}
    members: dict[tuple[int, int], list[int]] = defaultdict(list)
    for state, cell in enumerate(zip(space.modes.tolist(), columns[space.levels].tolist(), strict=True)):
        members[cell].append(state)
    nodes, keys, shares = [], [""] * len(space.names), {}
    for (mode, column), states in members.items():
        first, last = (int(space.levels[state]) for state in (states[0], states[-1]))
        levels = str(first) if first == last else f"{first} to {last}"
        key, place = f"{levels} {space.mode_name(mode)}", (column * pitch, rows[mode])
        label = levels if first == last else "…"
        nodes.append(Node(key, label, place, (_SIZE, _SIZE), marked=states[0] == 0, tooltip=f"n = {key}"))
        for state in states:
            keys[state] = key
        if result is not None:
            shares[key] = sum(result.probabilities.get(space.names[state], 0.0) for state in states)
    groups = []
    for mode, y in rows.items():
        xs = [node.position[0] for node in nodes if node.position[1] == y]
        # The arrows between the rows keep clear of the last one's heading.
        below = 0 < y == max(rows.values())
        frame = (min(xs) - 42, y - (52 if below else 76), max(xs) - min(xs) + 84, 128.0)
        groups.append(
            Group(space.mode_name(mode), space.mode_name(mode).capitalize(), frame, label_below=below)
        )
    picture = Drawing("State diagram", tuple(nodes), _arrows(control, keys), tuple(groups))
    return shaded(picture, ProbabilityShading(shares)) if result and result.probabilities else picture


def _columns(control: ControlDiagram) -> Integers:
    """The column of each level. A run of levels where nothing changes shares one."""
    setting = control.setting
    levels = np.arange(setting.capacity + 1)
    if len(levels) <= _MOST_COLUMNS:
        return levels
    telling = [0, 1, setting.servers, setting.capacity]
    telling += [level for low, high in setting.thresholds for level in (low - 1, low, high, high + 1)]
    own = np.isin(levels, telling)
    return np.cumsum(own | np.roll(own, 1)) - 1


def _arrows(control: ControlDiagram, keys: list[str]) -> tuple[Arrow, ...]:
    space, project = control.space, control.scope.project
    arrows: dict[tuple[str, str, int], Arrow] = {}
    arriving: dict[tuple[str, str], set[int]] = defaultdict(set)
    for source, target, role, count in np.transpose(
        (space.sources, space.targets, space.roles, space.counts)
    ).tolist():
        ends = keys[source], keys[target]
        if ends[0] == ends[1]:
            continue
        if role >= 0:
            arriving[ends].add(role + 1)
            continue
        event = control.events[role]
        colour = event_colour(project, event)
        if role == SERVICE:
            label = f"{count}μ" if count > 1 else "μ"
            arrows[*ends, role] = Arrow(*ends, label, colour, tooltip=f"{count} × {event}")
        else:
            arrows[*ends, role] = Arrow(*ends, "", colour, dashed=True, tooltip=f"Observation: {event}")
    for ends, streams in arriving.items():
        label = "+".join(f"λ{stream}" for stream in sorted(streams))
        arrows[*ends, 0] = Arrow(*ends, label, tooltip="An arrival is admitted")
    return tuple(arrows.values())
