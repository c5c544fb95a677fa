"""The bundled picture of an expansion says what the generator does, and is laid out by phases."""

import itertools

import numpy as np
import pytest

from phasewright.export.chain import diagram_of
from phasewright.export.pictures import picture_file
from phasewright.models.diagram.expanded import expand_diagram
from phasewright.models.diagram.expanded_drawing import ExpandedPicture
from phasewright.pictures.curves import outline
from phasewright.pictures.lettering import brief_chance
from phasewright.pictures.routing import Router
from phasewright.project.file import project_from_dict

SHAPES = [(10, 1, 2, 3), (6, 4, 1, 3), (5, 3, 2, 3), (7, 2, 1, 5), (3, 1, 6, 4)]


def picture_of(model, arrival, service, **options):
    phases = {"arrival": arrival, "service": service}
    laws = {name: {"kind": "erlang", "phases": count, "mean": 1} for name, count in phases.items()}
    project = project_from_dict({"format": 1, "distributions": laws, "models": {"m": model}})
    diagram, scope = diagram_of(project, "m")
    return ExpandedPicture(expand_diagram(diagram, scope), diagram, project, {}, **options)


def ladder(size, servers, arrival, service, **options):
    steps = {"size": size, "up": "arrival", "down": "service", "down_count": f"min(n, {servers})"}
    return picture_of({"kind": "diagram", "ladder": steps}, arrival, service, **options)


def apart(first, second):
    gaps = np.abs(np.subtract(first.position, second.position)) - np.add(first.size, second.size) / 2
    return gaps.max() > 0


@pytest.mark.parametrize("shape", SHAPES)
def test_phase_moves_go_down_or_right_and_nothing_overlaps(shape):
    drawing = ladder(*shape).drawing
    places = {node.key: np.array(node.position) for node in drawing.nodes}
    steps = [places[arrow.target] - places[arrow.source] for arrow in drawing.arrows if arrow.dashed]
    assert steps
    assert all(step.min() == 0 < step.max() for step in steps)
    for boxes in (drawing.nodes, [group.box for group in drawing.groups]):
        assert all(apart(*pair) for pair in itertools.combinations(boxes, 2))


def test_headings_name_each_state_and_like_states_line_up():
    drawing = ladder(4, 1, 2, 3, room=(5000, 400)).drawing
    for group in drawing.groups[1:]:
        for node in (node for node in drawing.nodes if outline(group.box)(complex(*node.position)) < 0):
            own = {c.text for c in group.captions if np.isclose(c.position, node.position).any()}
            arrival, service = (part[1 : part.index("]")].split(",") for part in node.tooltip.split(", ")[1:])
            assert own == {f"a{arrival.index('1') + 1}", f"s{service.index('1') + 1}"}
    levels = {(node.tooltip.partition(",")[2], node.position[1]) for node in drawing.nodes[2:]}
    assert len(levels) == 6


@pytest.mark.parametrize("shape", SHAPES)
def test_a_picked_state_has_its_row_and_column_of_the_generator(shape):
    picture = ladder(*shape)
    rates = picture.expanded.rates.toarray()
    for state in range(0, len(rates), 7):
        shown, wanted = np.zeros_like(rates), np.zeros_like(rates)
        for arrow in picture.arrows_of(str(state)):
            shown[int(arrow.source), int(arrow.target)] += float(arrow.label) * (arrow.source != arrow.target)
        wanted[state], wanted[:, state] = rates[state], rates[:, state]
        assert np.allclose(shown, wanted, rtol=5e-3)


def test_each_drawn_arrow_is_one_bundle_unless_they_are_switched_off():
    picture = ladder(4, 3, 2, 2)
    bundles = [arrow for arrow in picture.drawing.arrows if not arrow.dashed]
    assert sorted(arrow.label for arrow in bundles) == ["2×s", "3×s", "3×s", *"aaaaa", "s"]
    assert sorted(each for origins in picture.origins for each in origins) == list(range(9))
    plain = ladder(4, 3, 2, 2, bundled=False)
    pairs = {(int(a.source), int(a.target)) for a in plain.drawing.arrows if a.source != a.target}
    assert pairs == set(zip(*plain.expanded.rates.nonzero(), strict=True))


@pytest.mark.parametrize("positions", [[(200 * i, 0) for i in range(4)], [(0, 200 * i) for i in range(4)]])
def test_bundles_run_from_frame_to_frame_and_around_the_others(positions):
    states = [{"name": str(i), "position": place} for i, place in enumerate(positions)]
    ends = [(*pair, "arrival") for pair in ("01", "12", "23", "33")] + [("3", "0", "service")]
    arrows = [dict(zip(("from", "to", "event"), own, strict=True)) for own in ends]
    drawing = picture_of({"kind": "diagram", "states": states, "transitions": arrows}, 4, 3).drawing
    router, rims = Router(drawing), {group.key: outline(group.box) for group in drawing.groups}
    bundles = [(router.curve(i), arrow) for i, arrow in enumerate(drawing.arrows) if arrow.heavy]
    assert len(bundles) == 5
    for curve, arrow in bundles:
        assert abs(rims[arrow.source](curve.start)) < 1
        assert 0 < rims[arrow.target](curve.tip) < 3
        assert min(rim(point) for rim in rims.values() for point in curve.samples(5)) > -1


@pytest.mark.parametrize("room", [(400, 350), (1200, 300), (300, 900)])
def test_a_ladder_folds_to_the_shape_of_its_room(room):
    left, top, right, bottom = Router(ladder(11, 1, 2, 2, room=room).drawing).bounds()
    assert 0.5 < (right - left) / (bottom - top) / (room[0] / room[1]) < 2


def test_every_format_has_the_headings_and_the_bundles():
    drawing = ladder(4, 3, 2, 2).drawing
    tikz, graphviz = (picture_file(drawing, suffix).content.decode() for suffix in ("tex", "gv"))
    assert tikz.count(r"\draw[arrow") == len(drawing.arrows)
    assert tikz.count("{a2}") == 5
    assert graphviz.count("lhead=cluster_") == 8
    assert "(4, [0,1]arrival, [0,3]service)" in graphviz
    assert picture_file(drawing, "svg").content.count(b"<path") > len(drawing.arrows)


def test_brief_probabilities_are_rounded_and_not_cut():
    notes = ["0", "1", "0.996", "0.329", "0.0999", "0.0552", "0.00961", "0.00116", "1.7e-12", ""]
    assert list(map(brief_chance, notes)) == [
        "0",
        "1",
        ".996",
        ".33",
        ".10",
        ".055",
        ".0096",
        ".0012",
        "2e-12",
        "",
    ]
