import json
from collections import Counter
from statistics import median

import pytest
from msgspec.structs import replace
from PySide6.QtCore import QEvent, QObject, QPointF
from PySide6.QtGui import QEnterEvent
from PySide6.QtWidgets import QApplication

from driving import click, load, page, pick, settle, wait_until
from phasewright.export.chain import diagram_of
from phasewright.models.diagram.expanded import expand_diagram
from phasewright.models.diagram.expanded_drawing import expanded_drawing
from phasewright.pictures.lettering import node_text
from phasewright.project.file import project_from_dict
from phasewright_gui.views.canvas.view import DrawingView
from phasewright_resources import EXAMPLES
from random_diagrams import random_diagram, two_rows


def laws(**phases):
    return {name: {"kind": "erlang", "phases": count, "mean": "mean"} for name, count in phases.items()}


def open_ladder(window, size, arrival=2, service=3):
    steps = {"size": size, "up": "arrival", "down": "service"}
    model = {"kind": "diagram", "ladder": steps, "measures": {"level": "mean(n)"}}
    distributions = laws(arrival=arrival, service=service)
    load(window, {"parameters": {"mean": 1}, "distributions": distributions, "models": {"m": model}})
    settle(0.1)
    return page(window).expanded.canvas


def test_a_click_unbundles_a_state_and_the_menu_unbundles_all(window):
    canvas = open_ladder(window, 4)
    bundled = canvas.picture().arrows
    click(canvas, canvas.pixel_of("13"))
    leaving = {(arrow.target, arrow.label) for arrow in canvas.picture().arrows if arrow.source == "13"}
    assert leaving == {("16", "2"), ("5", "3")}
    assert page(window).canvas.selection.nodes == {"2"}
    menu = canvas.context_menu(canvas.to_sheet(QPointF(2, 2)))
    assert canvas.picture().arrows == bundled
    menu.show()
    pick(menu, "Bundle the arrows between groups")
    settle()
    assert not any(arrow.heavy for arrow in canvas.picture().arrows)
    assert len(canvas.picture().arrows) > len(bundled)


def test_the_pane_opens_on_the_initial_state_and_comes_back_from_blank_space(window):
    places = {"a": [400, 0], "b": [0, 400], "c": [400, 400]}
    ends = [("a", "c", "x"), ("c", "b", "x"), ("c", "a", "y"), ("b", "a", "x"), ("b", "c", "y")]
    model = {
        "kind": "diagram",
        "initial": "c",
        "states": [{"name": name, "position": place} for name, place in places.items()],
        "transitions": [dict(zip(("from", "to", "event"), own, strict=True)) for own in ends],
    }
    load(window, {"parameters": {"mean": 1}, "distributions": laws(x=12, y=11), "models": {"m": model}})
    view = page(window).expanded
    assert view.canvas.visible_area.contains(view.canvas.area_of("c").topLeft())
    view.canvas.pan_by(QPointF(9000, 0))
    view.set_open("nowhere", None)
    settle()
    assert view.canvas.visible_area.intersects(view.canvas.area_of("c"))


def test_a_ladder_stays_legible_in_both_panes_and_folds_anew_with_the_pane(window):
    window.resize(1280, 720)
    canvas = open_ladder(window, 30, 1, 1)
    for view in (canvas, page(window).canvas):
        assert view.zoom >= 0.45
        assert len(view.scene.nodes_in(view.visible_area)) >= 12
    narrow = canvas.shown.folded_at
    window.resize(2200, 720)
    wait_until(lambda: canvas.shown.folded_at > narrow, 20)


def test_a_slider_step_paints_the_plot_once_and_leaves_the_tabs_alone(window):
    open_ladder(window, 4)
    # With both laws on the slider, the plot would stay as it is.
    service = replace(window.workspace.project.distributions["service"], mean=1.0)
    window.workspace.put("Fix the service", "distributions", "service", service)
    settle()
    painted = Counter()

    class Watcher(QObject):
        def eventFilter(self, watched, event):
            painted[watched] += event.type() == QEvent.Type.Paint
            return False

    watcher, tabs = Watcher(), window.view.panels.tabBar()
    plot = window.view.panels.page().plot.canvas.viewport()
    slider = window.parameters.rows["mean"].slider
    for step in range(4):
        painted.clear()
        slider.setValue(slider.value() + 1)
        settle(0.05)
        if not step:
            for widget in (tabs, plot):
                widget.installEventFilter(watcher)
    assert (painted[plot], painted[tabs]) == (1, 0)


def test_wide_groups_stand_in_a_column_and_are_exported_in_rows(window):
    window.resize(1280, 720)
    load(window, json.loads((EXAMPLES / "call-centre.phw").read_text()))
    settle(0.1)
    view = page(window).expanded
    assert all(view.canvas.visible_area.intersects(view.canvas.area_of(name)) for name in "012")
    assert view.brackets.isVisible()
    across, down = zip(*(node.position for node in view.canvas.picture().nodes), strict=True)
    assert max(down) - min(down) < 2 * (max(across) - min(across))


def test_two_long_rows_with_phases_are_folded():
    content = json.loads((EXAMPLES / "admission-control.phw").read_text())
    content["parameters"]["mean"] = 1
    content["distributions"] |= laws(service=3, periodic=2)
    diagram, scope = diagram_of(project_from_dict(content), "deterministic")
    drawing = expanded_drawing(expand_diagram(diagram, scope), diagram, scope.project)
    across, down = zip(*(node.position for node in drawing.nodes), strict=True)
    assert 0.5 < (max(down) - min(down)) / (max(across) - min(across)) < 2


@pytest.mark.parametrize("size", [(1280, 720), (960, 540)])
def test_every_pane_opens_on_states_and_labels_that_can_be_read(window, size):
    window.resize(*size)
    names = "standby-power", "two-of-three", "network-four-stations", "network-with-classes"
    examples = [json.loads((EXAMPLES / f"{name}.phw").read_text()) for name in names]
    for content in (*examples, two_rows(6), *map(random_diagram, range(6))):
        load(window, content)
        settle(0.08)
        for view in page(window).findChildren(DrawingView):
            view.repaint()
            seen = [view.scene.drawing.nodes[number] for number in view.scene.nodes_in(view.visible_area)]
            texts = [
                node_text(n.label, n.brief, ".055", n.size, n.shape, round(11 / view.zoom)) for n in seen
            ]
            assert min(font or small for _, font, _, small in texts) * view.zoom >= 7
            assert median(view.scene.router.fonts.values()) * view.zoom >= 7.5


def test_a_slider_step_lays_nothing_out_again(window):
    load(window, json.loads((EXAMPLES / "standby-power.phw").read_text()))
    settle(0.1)
    views = page(window).canvas, page(window).expanded.canvas
    before = [(view.scene, view.scene.router.labels) for view in views]
    chances = views[1].picture().nodes
    slider = window.parameters.rows["battery_time"].slider
    slider.setValue(slider.value() + 5)
    settle(0.1)
    assert views[1].shown.bundled
    assert views[1].picture().nodes != chances
    assert all(
        v.scene is scene and v.scene.router.labels is own
        for v, (scene, own) in zip(views, before, strict=True)
    )


def test_a_low_pane_shows_its_buttons_only_under_the_pointer(window):
    canvas = open_ladder(window, 4)
    assert canvas.controls.isVisible()
    canvas.setMaximumHeight(150)
    QApplication.sendEvent(canvas, QEvent(QEvent.Type.Leave))
    assert not canvas.controls.isVisible()
    QApplication.sendEvent(canvas, QEnterEvent(QPointF(), QPointF(), QPointF()))
    assert canvas.controls.isVisible()
