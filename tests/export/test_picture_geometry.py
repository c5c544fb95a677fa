"""Seeded random diagrams, drawn and expanded: nothing covers anything, and little crosses."""

import itertools
import shutil
import subprocess

import numpy as np
import pytest

from phasewright.distributions.drawing import map_drawing
from phasewright.distributions.map_diagram import moves_of, strongest
from phasewright.export.pictures import picture_file
from phasewright.models.diagram.expanded_drawing_groups import Cell
from phasewright.models.diagram.expanded_drawing_places import Plan
from phasewright.pictures import framing
from phasewright.pictures.curves import outline
from phasewright.pictures.routing import Router
from phasewright.specs.laws import MapSpec
from random_diagrams import pictures_of, random_diagram, two_rows


def routed(drawing, font=12):
    router = Router(drawing)
    router.set_font(font)
    router.place_labels(range(len(drawing.arrows)))
    return router


def paths(router):
    return [np.array(router.curve(index).samples(6)) for index in router.outer_arrows]


def crossings(lines):
    def cross(first, second):
        a, b, c, d = first[:-1, None], first[1:, None], second[:-1], second[1:]
        parted = ((c - a) * (b - a).conj()).imag * ((d - a) * (b - a).conj()).imag < -1e-6
        return (parted & (((a - c) * (d - c).conj()).imag * ((b - c) * (d - c).conj()).imag < -1e-6)).any()

    return sum(itertools.starmap(cross, itertools.combinations(lines, 2)))


def inside(box, points, inset=2):
    left, top, right, bottom = box
    xs, ys = points.real, points.imag
    return ((left + inset < xs) & (xs < right - inset) & (top + inset < ys) & (ys < bottom - inset)).any()


def faults(router):
    drawing, found = router.drawing, []
    solids = [*drawing.nodes, *(group.box for group in drawing.groups if router.bundled)]
    for index, path in zip(router.outer_arrows, paths(router), strict=True):
        for solid in solids:
            near = path[abs(path - complex(*solid.position)) < max(solid.size)]
            if min(map(outline(solid), near), default=0) < -1:
                found.append(f"arrow {index} through {solid.key}")
    boxes = {index: router.label_box(index) for index in router.labels}
    for index, (left, top, right, bottom) in boxes.items():
        dots = (
            np.linspace(left + 1, right - 1, 7)[:, None] + 1j * np.linspace(top + 3, bottom - 3, 3)
        ).ravel()
        found += [f"label {index} over {n.key}" for n in drawing.nodes if min(map(outline(n), dots)) < 0]
        found += [f"label {index} over {i}" for i, box in boxes.items() if i != index and inside(box, dots)]
    return found


@pytest.mark.parametrize("seed", range(24))
def test_no_label_covers_a_node_or_a_label_and_no_arrow_runs_through_a_node(seed):
    drawn, expanded = pictures_of(random_diagram(seed))
    for drawing, font in itertools.product((drawn, expanded.drawing), (12, 20)):
        assert not faults(routed(drawing, font))


def test_expansions_cross_less_than_straight_arrows_between_columns_of_phases():
    ours = plain = 0
    for seed in range(24):
        drawn, picture = pictures_of(random_diagram(seed))
        if picture.expanded.size > 40:
            continue
        places = [
            3 * complex(*node.position) + 70j * (phase - (count - 1) / 2)
            for node, count in zip(drawn.nodes, np.diff(picture.expanded.offsets), strict=True)
            for phase in range(count)
        ]
        pairs = {tuple(sorted(pair)) for pair in zip(*picture.expanded.rates.nonzero(), strict=True)}
        own = crossings(paths(Router(picture.drawing)))
        baseline = crossings([np.array([places[i], places[j]]) for i, j in pairs])
        assert own <= baseline + 2
        ours, plain = ours + own, plain + baseline
    assert ours < plain / 4


@pytest.mark.parametrize("room", [(300, 900), (740, 820), (1100, 1100)])
def test_two_rows_turn_without_a_crossing(room):
    router = routed(pictures_of(two_rows(9), room=room)[1].drawing)
    assert (faults(router), crossings(paths(router))) == ([], 0)


def dense_map(size, seed):
    rates = np.random.default_rng(seed).random((2, size, size)) ** 3
    np.fill_diagonal(rates[0], 0)
    np.fill_diagonal(rates[0], -rates.sum(axis=(0, 2)))
    d0, d1 = (tuple(map(tuple, matrix.tolist())) for matrix in rates)
    return MapSpec(d0=d0, d1=d1)


@pytest.mark.parametrize(("size", "seed"), list(itertools.product((3, 4, 5, 6, 8), range(3))))
def test_the_labels_of_a_dense_map_lie_on_no_other_arrow(size, seed):
    spec = dense_map(size, seed)
    router = routed(map_drawing(spec, strongest(moves_of(spec))))
    lines = paths(router)
    assert not faults(router)
    assert len(router.labels) == len(lines)
    pairs = itertools.permutations(router.labels, 2)
    assert not [pair for pair in pairs if inside(router.label_box(pair[0]), lines[pair[1]])]


def test_a_dense_map_says_what_is_pale_and_keeps_every_rate_for_graphviz():
    spec = dense_map(8, 0)
    drawing = map_drawing(spec, moves_of(spec))
    assert drawing.title.endswith("(96 slower moves pale)")
    assert map_drawing(spec, strongest(moves_of(spec))).title.endswith("(96 slower moves left out)")
    assert picture_file(drawing, "tex").content.count(b"\\node[caption") == 24
    assert picture_file(drawing, "gv").content.count(b"fontcolor") == 120


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_tikz_with_detours_and_with_the_dots_of_a_map_compiles(tmp_path):
    drawings = [pictures_of(two_rows(9))[1].drawing, *(pictures_of(random_diagram(s))[0] for s in range(6))]
    drawings.append(map_drawing(dense_map(5, 0), moves_of(dense_map(5, 0))))
    assert any(len(Router(drawings[0]).curve(i).pieces) > 1 for i in Router(drawings[0]).outer_arrows)
    body = "\n\n".join(picture_file(drawing, "tex").content.decode() for drawing in drawings)
    text = f"\\documentclass{{article}}\\usepackage{{tikz}}\\begin{{document}}\n{body}\\end{{document}}\n"
    (tmp_path / "all.tex").write_text(text, encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "all.tex"]
    assert (
        subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=120, check=False).returncode == 0
    )


def test_a_line_is_not_folded_for_its_last_frame():
    frames = np.tile((220.0, 340.0), (4, 1))
    assert framing.row_length(frames, (415, 330), 0.5, 0.62) == 4
    assert framing.row_length(np.tile(frames, (3, 1)), (415, 330), 0.5, 0.62) == 3


def test_states_that_nearly_coincide_do_not_stretch_the_expansion():
    spots, cells = [(0, 0), (45, 41), (900, 300), (400, 800), (-300, 500)], [Cell([], (300, 300), True)] * 5
    centres = np.array(Plan(spots, np.array([[0, 1], [1, 2]]), (50, 50)).centres(cells, hanging=False))
    assert np.ptp(centres, axis=0).max() < 5 * 350
    assert all(abs(a - b).max() >= 300 for a, b in itertools.combinations(centres, 2))
