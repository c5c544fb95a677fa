from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from pytest import approx

from driving import (
    choose,
    click,
    double_click,
    drag,
    find,
    load,
    menu,
    page,
    panel,
    pick,
    settle,
    type_into,
    wait_until,
)
from network_samples import example, shaped, with_classes
from phasewright.solving import solve

DELAY, PS = {"servers": None}, {"discipline": "ps"}


def pick_item(view, item):
    click(view.canvas, view.canvas.pixel_of(item))
    settle()


def route(view, source, target):
    view.canvas.fit()
    drag(view.canvas, view.canvas.rim_pixel(source, -1j), view.canvas.pixel_of(target))
    settle()


def add_class(view, kind):
    click(view.classes.add_button)
    pick(None, kind)
    settle()


def test_a_mixed_network_is_built_by_clicks(window):
    menu(window, "Add", "Closed network")
    settle()
    view, before = page(window), window.workspace.project
    add_class(view, "Open")
    assert "enters nowhere" in view.canvas.marks["requests source"].message
    assert panel(window, "Results").notice.text().startswith("Class requests, entry: no route")
    type_into(view.panel.network.name, "web")
    route(view, "web source", "server")
    double_click(view.canvas, view.canvas.pixel_of("server") + QPoint(0, 90))
    settle()
    type_into(view.panel.station.name, "disk")
    route(view, "server", "disk")
    route(view, "server", "web sink")
    type_into(view.panel.route.probability, "0.75")
    assert view.spec.classes[1].routing == ((0, 0, 0), (0, 0, 0.25), (0, 0, 0))
    pick_item(view, "server")
    choose(view.panel.station.discipline, "Processor sharing")
    choose(view.panel.station.services[1].box, "thinking")
    settle()
    assert [arrow.colour for arrow in view.canvas.drawing.arrows] == [
        0,
        0,
        1,
        1,
        1,
        1,
    ] and not view.canvas.marks

    routing = [[0, 0, 0], [0, 0, 0.25], [0, 0, 0]]
    classes = (
        {"laws": [5, 1, None], "population": 5},
        {"laws": [None, 5, 1], "arrival": 10, "routing": routing},
    )
    due, results = solve(with_classes([DELAY, PS, {}], *classes)).measures, panel(window, "Results")
    choose(results.view_box, "Mean customers")
    assert results.table.headers[:4] == ["Station", "customers", "web", "All"]
    users, server, disk, whole = (row[:4] for row in results.table.rows)
    assert server[1:3] == approx([due["q2.c1.mean_customers"], due["q2.c2.mean_customers"]])
    assert (users[2], disk[1], disk[2], whole[1]) == (None, None, approx(0.025 / 0.975), 5)
    assert [series.label for series in results.plot.picture().series] == ["customers", "web"]
    for _ in range(10):
        menu(window, "Edit", "Undo")
    assert view.project == before


def test_a_saturated_station_is_marked_and_speeds_relieve_it(window):
    load(window, with_classes([{}, {}], {"laws": [0.5, 1.5], "arrival": 1}))
    view = page(window)
    assert list(view.canvas.marks) == ["q2"] and "150% of its capacity" in view.canvas.marks["q2"].message
    pick_item(view, "q2")
    type_into(view.panel.station.speeds, "1, max(2, 3)")
    settle()
    assert view.spec.stations[1].speeds == (1, "max(2, 3)") and not view.canvas.marks
    assert window.workspace.live.result.probabilities["q2=0"] == approx(1 / 4)


def test_each_class_has_its_own_routes_priority_and_kind(window):
    classes = {"laws": [4, 1], "population": 2}, {"laws": [9, 2], "population": 1}
    load(window, with_classes([DELAY, {"discipline": "priority"}], *classes))
    view = page(window)
    pick_item(view, 3)
    assert view.classes.box.currentText() == "c2"
    type_into(view.panel.network.priority, "5")
    settle()
    assert window.workspace.live.result.measures["q2.c2.response_time"] == approx(2)
    click(view.classes.alone_button)
    assert [arrow.colour for arrow in view.canvas.drawing.arrows] == [1, 1]
    choose(view.panel.network.kind, "Open")
    settle()
    assert window.workspace.live.result.measures["c2.response_time"] == approx(9 + 2 / 0.8, rel=1e-6)
    choose(view.panel.network.kind, "Closed")
    assert view.spec.classes[1].routing == ((0, 1), (1, 0))
    click(view.classes.delete_button)
    settle()
    assert [own.name for own in view.spec.classes] == ["c1"] and window.workspace.live.result


def test_stations_are_renamed_pasted_and_deleted_in_every_class(window):
    load(window, with_classes([DELAY, PS], {"laws": [4, 1], "population": 2}, {"laws": [1, 2], "arrival": 9}))
    view = page(window)
    pick_item(view, "q2")
    type_into(view.panel.station.name, "cpu")
    assert [list(own.service) for own in view.spec.classes] == [["q1", "cpu"]] * 2
    named = view.spec
    view.canvas.setFocus()
    for key in (Qt.Key.Key_A, Qt.Key.Key_C, Qt.Key.Key_V):
        QTest.keyClick(view.canvas, key, Qt.KeyboardModifier.ControlModifier)
    assert view.spec.classes[1].service["cpu_2"] == "c2_q2" and view.spec.classes[0].routing[3] == (
        0,
        0,
        1,
        0,
    )
    QTest.keyClick(view.canvas, Qt.Key.Key_Delete)
    assert view.spec == named


def test_the_mix_is_swept_with_one_click(window):
    project = with_classes(
        [PS, PS],
        *({"laws": laws, "population": count} for laws, count in (([1, 3], 2), ([3, 1], 3), ([1, 1], 1))),
    )
    load(window, project)
    click(page(window).classes.mix_button)
    settle()
    mixed = window.workspace.project
    (sweep,) = mixed.sweeps.values()
    assert window.workspace.item.section == "sweeps" and sweep.x.points == 5
    assert solve(mixed).measures == solve(project).measures
    held = solve(mixed, parameters={sweep.x.parameter: 4 / 6}).measures
    assert held["c1.mean_customers"] == 4 and held["c2.mean_customers"] + held["c3.mean_customers"] == 2
    load(window, with_classes([PS], {"laws": [1], "arrival": 10}, {"laws": [2], "arrival": shaped(5, 1)}))
    click(page(window).classes.mix_button)
    assert solve(window.workspace.project, parameters={"c1_share": 0.5}).measures["c2.throughput"] == approx(
        0.15
    )


def test_the_comparison_covers_classes(window):
    load(window, with_classes([{}, {}], {"laws": [shaped(1, 0.5), 1], "arrival": 8}))
    view = panel(window, "Compare methods")
    wait_until(lambda: view.comparison and "simulation" in view.comparison.results)
    choose(find(view, "Measures to compare"), "Response time")
    assert {"Exact", "Marie", "MVA", "Decomposition", "Simulation"} <= set(view.table.headers)
    assert view.table.rows[-1][0] == "c1.response_time"


def test_the_example_with_classes_opens_solved(window):
    load(window, example("network-with-classes"))
    assert panel(window, "Results").table.headers[1:4] == ["staff", "reports", "web"]
    click(page(window).classes.mix_button)
    assert set(window.workspace.project.parameters) == {"customers", "staff_share", "web_rate"}


def test_a_new_class_starts_from_the_stations_own_times(window):
    menu(window, "Add", "Closed network")
    settle()
    view = page(window)
    double_click(view.canvas, view.canvas.pixel_of("server") + QPoint(0, 110))
    settle()
    type_into(find(view.panel, "Mean"), "3")
    add_class(view, "Closed")
    route(view, "users", "station")
    route(view, "station", "users")
    results = panel(window, "Results")
    choose(results.view_box, "Response time")
    times = {row[0]: row[2] for row in results.table.rows}
    assert [times[name] for name in ("users", "station", "whole cycle")] == approx([5, 3, 8])
    assert list(view.project.distributions) == ["thinking", "service", "station_service", "users_jobs"]
