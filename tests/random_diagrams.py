"""Synthetic diagrams of the shapes that people draw, as the contents of project files."""

import cmath
import math
import random

from phasewright.export.chain import diagram_of
from phasewright.models.diagram.drawing import drawing
from phasewright.models.diagram.expanded import expand_diagram
from phasewright.models.diagram.expanded_drawing import ExpandedPicture
from phasewright.project.file import project_from_dict

EXPONENTIAL = {"kind": "exponential", "mean": 1}
PHASED = [
    *({"kind": "erlang", "phases": phases, "mean": 2} for phases in (2, 2, 3, 4)),
    *({"kind": "mean_scv", "mean": 3, "scv": scv} for scv in (0.4, 4)),
]
EVENTS = ["failure", "repair", "przegląd"]
NAMES = ["{}", "S{}", "stan {}", "{} łożysk zużytych"]


def content_of(places, arrows, laws, name="{}"):
    states = [{"name": name.format(i), "position": [at.real, at.imag]} for i, at in enumerate(places)]
    ends = [{"from": name.format(a), "to": name.format(b), "event": event} for a, b, event in arrows]
    model = {"kind": "diagram", "purpose": "blank", "states": states, "transitions": ends}
    return {"format": 2, "distributions": laws, "models": {"m": model}}


def random_diagram(seed):
    """A ring, a star, a grid or a row, with a few further arrows and one to three events with phases."""
    chance = random.Random(seed)
    size, shape = chance.randint(3, 9), seed % 4
    pairs = [(i, (i + 1) % size) for i in range(size)]
    places = [cmath.rect(90 + 28 * size, math.tau * i / size) for i in range(size)]
    if shape == 1:
        places, pairs = [*places, 0j], [pair for i in range(size) for pair in ((i, size), (size, i))]
    elif shape == 2:
        width = chance.randint(2, 4)
        places = [complex(200 * x, 160 * y) for y in range(chance.randint(2, 3)) for x in range(width)]
        pairs = [(i, j) for i, a in enumerate(places) for j, b in enumerate(places) if 0 < abs(a - b) <= 200]
    elif shape == 3:
        places = [complex(200 * i) for i in range(size)]
    pairs += [tuple(chance.choices(range(len(places)), k=2)) for _ in range(chance.randint(0, 3))]
    phased = chance.randint(1, 3)
    laws = {event: chance.choice(PHASED) if i < phased else EXPONENTIAL for i, event in enumerate(EVENTS)}
    arrows = [(*pair, chance.choice(EVENTS)) for pair in dict.fromkeys(pairs)]
    # Several clocks of each of three events would make thousands of states.
    firsts = {(source, event): number for number, (source, _, event) in reversed(list(enumerate(arrows)))}
    arrows = [
        (a, b, e if firsts[a, e] == i or e == "failure" else "other") for i, (a, b, e) in enumerate(arrows)
    ]
    return content_of(places, arrows, {**laws, "other": EXPONENTIAL}, chance.choice(NAMES))


def two_rows(length):
    """A queue whose server breaks down."""
    places = [complex(160 * x, 160 * y) for y in range(2) for x in range(length)]
    arrows = [(i, i + (i % length < length - 1), "arrival") for i in range(2 * length)]
    arrows += [(i + 1, i, "service") for i in range(length - 1)]
    arrows += [own for i in range(length) for own in ((i, i + length, "failure"), (i + length, i, "repair"))]
    laws = {"arrival": PHASED[0], "service": PHASED[2], "failure": EXPONENTIAL, "repair": PHASED[-1]}
    return content_of(places, arrows, laws)


def pictures_of(content, **options):
    """The drawn diagram, and the picture of its expansion."""
    project = project_from_dict(content)
    diagram, scope = diagram_of(project, "m")
    return drawing(diagram, scope), ExpandedPicture(
        expand_diagram(diagram, scope), diagram, project, {}, **options
    )
