"""A phase-type law and a MAP as nodes and arrows."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from phasewright.distributions.map_diagram import Move, moves_of, positions, strongest
from phasewright.distributions.phase_type import PhaseType
from phasewright.numerics import Floats
from phasewright.pictures.drawing import Arrow, Drawing, Node
from phasewright.specs.base import Number, Position
from phasewright.specs.laws import MapSpec
from phasewright.text import counted, number_text, shortened

_STEP = 116.0
_ROW = 136.0
_DROP = 84.0
_POINT = (2.0, 2.0)
_LONGEST_LABEL = 6
_LONGEST_PLAIN_RUN = 3
_MOST_PLAIN_PHASES = 16


def phase_drawing(law: PhaseType, per_row: int | None = None, colours: Sequence[int] = ()) -> Drawing:
    """Each node shows its rate, and each arrow its probability.

    A Coxian is one chain, folded after `per_row` nodes. A mixture's branches stand side by side, in
    `colours`. There, and in a long chain, a run of equal phases with no way out is one box, "12 × rate".
    """
    rates = -law.generator.diagonal()
    onward = np.append(law.generator.diagonal(1), 0.0) / rates
    if not (np.triu(law.generator, 2).any() or np.tril(law.generator, -1).any()):
        if not law.initial[1:].any():
            return _chain(law, rates, onward, per_row)
        entered = np.append(False, onward[:-1] > 0)
        if not (law.initial[entered].any() or law.exit[onward > 0].any()):
            return _branches(law, rates, onward, colours)
    return _ring(law, rates)


def _share_text(share: float) -> str:
    return "≈1" if 0.9999 < share < 1 else number_text(share, 4 if share > 0.999 else 3)


def _runs(law: PhaseType, rates: Floats, onward: Floats, longest_plain: int) -> list[range]:
    """The phases that each node stands for."""
    joined = (rates[1:] == rates[:-1]) & (law.exit[:-1] == 0) & (onward[:-1] > 0)
    cuts = [0, *(np.flatnonzero(~joined) + 1).tolist(), len(rates)]
    runs: list[range] = []
    for run in map(range, cuts, cuts[1:]):
        runs += [run] if len(run) > longest_plain else [range(phase, phase + 1) for phase in run]
    return runs


def _node(run: range, rate: float, position: Position) -> Node:
    key, speed = f"phase {run.start + 1}", f"rate {number_text(rate)}, mean stay {number_text(1 / rate)}"
    fitting = (text for digits in (4, 5, 3) if len(text := number_text(rate, digits)) <= _LONGEST_LABEL)
    label = next(fitting, min(number_text(rate, 2), f"{rate:.1e}".replace("e-0", "e-"), key=len))
    if len(run) == 1:
        return Node(key, label, position, tooltip=f"Phase {run.start + 1}: {speed}")
    tooltip = f"Phases {run.start + 1} to {run.stop}, one after another: each of {speed}"
    return Node(key, f"{len(run)} × {label}", position, (92.0, 44.0), "box", tooltip=tooltip)


def _point(key: str, position: Position) -> Node:
    return Node(key, "", position, _POINT, "point")


def _arrow(source: Node, target: Node, share: float, meaning: str, colour: int = -1) -> Arrow:
    tooltip = f"{meaning} with probability {number_text(share, 10)}"
    return Arrow(source.key, target.key, _share_text(share), colour, tooltip=tooltip)


def _chain(law: PhaseType, rates: Floats, onward: Floats, per_row: int | None) -> Drawing:
    runs = _runs(law, rates, onward, _LONGEST_PLAIN_RUN if law.phases > _MOST_PLAIN_PHASES else law.phases)
    width = per_row or len(runs)
    previous = _point("start", (-0.65 * _STEP, 0.0))
    nodes, arrows = [previous], []
    for index, run in enumerate(runs):
        row, column = divmod(index, width)
        # Rows run to and fro, so that the arrow between two of them is short.
        x, y = _STEP * (width - 1 - column if row % 2 else column), row * _ROW
        node = _node(run, rates[run.start], (x, y))
        nodes.append(node)
        if index:
            arrows.append(_arrow(previous, node, onward[run.start - 1], "Goes on", 0))
        else:
            arrows.append(Arrow(previous.key, node.key, colour=0))
        if leaving := law.exit[run[-1]] / rates[run[-1]]:
            turning = column == width - 1 and index < len(runs) - 1
            beside = x + 0.8 * _STEP * (-1 if row % 2 else 1)
            nodes.append(_point(f"end {run.stop}", (beside, y) if turning else (x, y + _DROP)))
            arrows.append(_arrow(node, nodes[-1], leaving, "Ends"))
        previous = node
    return Drawing(f"Coxian of {counted(law.phases, 'phase')}", tuple(nodes), tuple(arrows))


def _branches(law: PhaseType, rates: Floats, onward: Floats, colours: Sequence[int]) -> Drawing:
    branches: list[list[range]] = []
    for run in _runs(law, rates, onward, 1):
        if not run.start or not onward[run.start - 1]:
            branches.append([])
        branches[-1].append(run)
    start = _point("start", ((len(branches) - 1) * _STEP / 2, -_DROP - 6 * len(branches)))
    nodes, arrows = [start], []
    for index, runs in enumerate(branches):
        colour = colours[index] if colours else index
        line = [_node(run, rates[run.start], (index * _STEP, i * _DROP)) for i, run in enumerate(runs)]
        line.append(_point(f"end {runs[-1].stop}", (index * _STEP, (len(runs) - 0.3) * _DROP)))
        nodes += line
        arrows.append(_arrow(start, line[0], law.initial[runs[0].start], "Starts here", colour))
        arrows += [Arrow(line[i].key, line[i + 1].key, colour=colour) for i in range(len(runs))]
    return Drawing(f"Mixture of {counted(len(branches), 'branch', 'branches')}", tuple(nodes), tuple(arrows))


def _ring(law: PhaseType, rates: Floats) -> Drawing:
    """Any other law: the phases on a circle, each with its way in and out on the outside."""
    radius = max(0.7 * _STEP, law.phases * 1.3 * _STEP / math.tau)

    def place(phase: int, distance: float, aside: float = 0.0) -> Position:
        angle = math.pi + math.tau * phase / law.phases + aside / distance
        return distance * math.cos(angle), distance * math.sin(angle)

    phases = [_node(range(i, i + 1), rate, place(i, radius)) for i, rate in enumerate(rates)]
    nodes, arrows = list(phases), []
    for i, node in enumerate(phases):
        if law.initial[i]:
            nodes.append(_point(f"start {i + 1}", place(i, radius + _DROP, -40)))
            arrows.append(_arrow(nodes[-1], node, law.initial[i], "Starts here"))
        if law.exit[i]:
            nodes.append(_point(f"end {i + 1}", place(i, radius + _DROP, 40)))
            arrows.append(_arrow(node, nodes[-1], law.exit[i] / rates[i], "Ends"))
        for j in np.flatnonzero(law.generator[i] > 0):
            arrows.append(_arrow(node, phases[j], law.generator[i, j] / rates[i], "Goes on", 0))
    return Drawing(f"Phase-type law of {counted(law.phases, 'phase')}", tuple(nodes), tuple(arrows))


def map_drawing(spec: MapSpec, moves: Mapping[Move, Number], colour: int = 0) -> Drawing:
    """Nodes are keyed by their index. An arriving arrow is solid and has a dot; a silent one is dashed.

    Among many arrows, those of slow moves are faint.
    """
    nodes = tuple(Node(str(state), str(state + 1), place) for state, place in enumerate(positions(spec)))
    every = moves_of(spec)
    strong, arrows = strongest(every), []
    for move, rate in moves.items():
        text = shortened(rate, 24) if isinstance(rate, str) else number_text(min(max(rate, -1e308), 1e308), 3)
        tooltip = f"Rate {rate}, with {'an' if move.arrives else 'no'} arrival"
        ends, faint = (str(move.source), str(move.target)), move not in strong and len(moves) == len(every)
        arrows.append(
            Arrow(*ends, f"● {text}", colour, heavy=len(strong) == len(every), tooltip=tooltip, faint=faint)
            if move.arrives
            else Arrow(*ends, text, dashed=True, tooltip=tooltip, faint=faint)
        )
    title = "Markovian arrival process"
    if slow := len(every) - len(strong):
        title += f" ({counted(slow, 'slower move')} {'pale' if len(moves) == len(every) else 'left out'})"
    return Drawing(title, nodes, tuple(arrows))
