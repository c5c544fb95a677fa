import random

import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from canvas_driving import add_node, click_item, draw_arrow, open_menu
from driving import (
    LEFT,
    NO_KEYS,
    choose,
    click,
    click_tab,
    double_click,
    drag,
    find,
    load,
    page,
    pick,
    settle,
    type_into,
    wait_until,
)
from phasewright.laws.phased import ErlangSpec
from phasewright.project.file import load_project, project_from_json, project_to_json
from phasewright_gui.base import theme
from phasewright_gui.editors.expanded_view import ExpandedView
from phasewright_gui.editors.use_fit import UseDialog
from phasewright_gui.pages.diagram.ladder_dialog import LadderDialog
from phasewright_gui.views.canvas.scene import Selection
from phasewright_resources import EXAMPLES

CONTROL, SHIFT, Key = Qt.KeyboardModifier.ControlModifier, Qt.KeyboardModifier.ShiftModifier, Qt.Key


@pytest.fixture
def blank(window):
    load(window, {"models": {"line": {"kind": "diagram"}}})
    return page(window)


@pytest.fixture
def queue(window):
    load(window, load_project(EXAMPLES / "first-queue.phw"))
    return page(window)


def ladder(window, size, service=None, **fields):
    laws = {
        "arrival": {"kind": "exponential", "rate": "lam"},
        "service": service or {"kind": "exponential", "rate": 1},
    }
    model = {"kind": "diagram", "ladder": {"size": "K", "up": "arrival", "down": "service", **fields}}
    load(window, {"parameters": {"K": size, "lam": 0.5}, "distributions": laws, "models": {"line": model}})
    return page(window)


def press(canvas, key, keys=NO_KEYS):
    QTest.keyClick(canvas, key, keys)


def measures(editor):
    settle()
    return editor.workspace.live.result.measures


def names(editor):
    return [state.name for state in editor.spec.states]


def test_a_queue_is_drawn_expanded_and_solved_with_the_mouse_alone(blank):
    canvas = blank.canvas
    for x in (60, 200, 340):
        add_node(canvas, x, 190)
    for source, target in ("01", "12", "21", "10"):
        draw_arrow(canvas, source, target)
    settle()
    assert list(canvas.marks) == ["2"]
    pick(open_menu(canvas, "2"), "Add the self-loop")
    assert measures(blank)["loss"] == pytest.approx(0.64 / 2.44)
    assert not canvas.marks
    click_tab(blank.panel.events.tabs, "service")
    choose(blank.panel.events.editor.kind_box, "Erlang")
    settle()
    service = blank.project.distributions["service"]
    assert isinstance(service, ErlangSpec)
    # M/G/1/2 from its embedded chain: a departure leaves it empty if nothing arrived during the service.
    empty = (1 + 0.8 / service.phases) ** -service.phases
    assert measures(blank)["loss"] == pytest.approx(1 - 1 / (empty + 0.8))
    assert blank.expanded.size_label.full_text == f"{1 + 2 * service.phases} states"
    shown = blank.expanded.canvas.drawing
    assert [group.label for group in shown.groups] == ["1", "2"]
    assert {arrow.dashed for arrow in shown.arrows} == {True, False}
    assert sum(float(node.note) for node in shown.nodes) == pytest.approx(1, abs=3e-3)


def test_a_new_queue_takes_the_time_scale_of_a_fit_and_then_the_fit(window):
    fitted = {"kind": "coxian", "rates": [1000, 250], "proceed": [0.25]}
    load(
        window, {"models": {"line": {"kind": "diagram"}}, "traces": {"lan": {"source": {}, "fitted": fitted}}}
    )
    editor = page(window)
    for x in (80, 300):
        add_node(editor.canvas, x, 190)
    for source, target in ("01", "10", "11"):
        draw_arrow(editor.canvas, source, target)
    assert editor.project.parameters == {"arrival_rate": 500, "service_time": 0.0016}
    click(editor.panel.events.fit_button)
    pick(None, "lan")
    click(window.findChild(UseDialog).use_button)
    # In GI/M/1/1 an arrival is lost if the service outlasts the gap: the gap's Laplace transform at its rate.
    assert measures(editor)["loss"] == pytest.approx(1000 / 1625 * (0.75 + 0.25 * 250 / 875))


def test_drags_from_a_rim_make_loops_and_linked_states(blank):
    canvas = blank.canvas
    add_node(canvas, 83, 187)
    assert all(coordinate % 20 == 0 for coordinate in blank.spec.states[0].position)
    drag(canvas, canvas.rim_pixel("0"), canvas.pixel_of("0") + QPoint(160, 0))
    draw_arrow(canvas, "1", "1")
    drag(canvas, canvas.rim_pixel("0", 1j), canvas.rim_pixel("0", 1j) + QPoint(0, 25))
    assert [(a.source, a.target, a.event) for a in blank.spec.transitions] == [
        ("0", "1", "arrival"),
        ("1", "1", "arrival"),
    ]


def test_the_arrow_back_may_start_where_a_new_arrow_ends(blank):
    canvas = blank.canvas
    for x in (80, 300):
        add_node(canvas, x, 190)
    draw_arrow(canvas, "0", "1")
    drag(canvas, canvas.rim_pixel("1", -1), canvas.pixel_of("0"))
    assert [arrow.label for arrow in canvas.drawing.arrows] == ["arrival", "service"]


def test_states_are_selected_moved_and_deleted_in_single_steps(queue):
    canvas, history, before = queue.canvas, queue.workspace.document.history, queue.project
    drag(canvas, canvas.pixel_of("1") + QPoint(-40, -90), canvas.pixel_of("2") + QPoint(30, 70))
    assert canvas.selection == Selection.of(["1", "2", 1, 5])
    solution = queue.workspace.live.solution
    drag(canvas, canvas.pixel_of("1"), canvas.to_pixel(143 + 76j))
    assert [state.position for state in queue.spec.states] == [(0, 0), (140, 80), (280, 80), (420, 0)]
    settle()
    assert queue.workspace.live.solution is solution
    frames = [group.frame for group in queue.expanded.canvas.drawing.groups]
    assert frames[1][1] == frames[2][1] > frames[3][1]
    click_item(canvas, "2", SHIFT)
    press(canvas, Key.Key_Down)
    assert queue.spec.states[1].position == (140, 100)
    press(canvas, Key.Key_Delete)
    assert (names(queue), len(queue.spec.transitions), history.count()) == (["0", "2", "3"], 3, 3)
    for _ in range(3):
        press(canvas, Key.Key_Z, CONTROL)
    assert queue.project == before
    assert len(canvas.drawing.nodes) == 4


def test_escape_abandons_a_move(queue):
    canvas, start = queue.canvas, queue.canvas.pixel_of("1")
    QTest.mousePress(canvas, LEFT, NO_KEYS, start)
    QTest.mouseMove(canvas, start + QPoint(0, 70))
    assert canvas.pixel_of("1").y() > start.y() + 50
    press(canvas, Key.Key_Escape)
    QTest.mouseRelease(canvas, LEFT, NO_KEYS, start + QPoint(0, 70))
    assert canvas.pixel_of("1") == start
    assert not queue.workspace.document.modified


def test_a_state_is_renamed_in_place(queue, window):
    canvas = queue.canvas
    double_click(canvas, canvas.pixel_of("0"))
    type_into(canvas.name_field, "<b>idle")
    assert (queue.spec.initial, canvas.selection.nodes) == ("<b>idle", {"<b>idle"})
    press(canvas, Key.Key_F2)
    type_into(canvas.name_field, "other", enter=False)
    press(canvas.name_field, Key.Key_Escape)
    press(canvas, Key.Key_F2)
    type_into(canvas.name_field, "1")
    assert "named '1'" in window.notice.text()
    assert names(queue) == ["<b>idle", "1", "2", "3"]
    assert not canvas.name_field.isVisible()


def test_an_arrow_is_reconnected_by_its_end_and_changed_from_its_menu(queue):
    canvas = queue.canvas
    click_item(canvas, 6)
    drag(canvas, canvas.to_pixel(canvas.scene.router.curve(6).tip), canvas.pixel_of("0"))
    pick(open_menu(canvas, 6), "Count", "2")
    pick(open_menu(canvas, 6), "Event", "arrival")
    pick(open_menu(canvas, 6), "Reverse")
    arrow = canvas.drawing.arrows[6]
    assert (arrow.source, arrow.target, arrow.label) == ("0", "3", "2 × arrival")


def test_a_copy_takes_its_distributions_to_another_project(queue, window):
    expected = measures(queue)["in_system"]
    press(queue.canvas, Key.Key_A, CONTROL)
    press(queue.canvas, Key.Key_C, CONTROL)
    press(queue.canvas, Key.Key_V, CONTROL)
    assert (names(queue), queue.canvas.selection.nodes) == (list("01234567"), set("4567"))
    press(queue.canvas, Key.Key_X, CONTROL)
    assert names(queue) == list("0123")
    queue.edits.copy(set("0123"))
    load(window, {"models": {"line": {"kind": "diagram"}}})
    other = page(window)
    pick(open_menu(other.canvas), "Paste here")
    assert measures(other)["in_system"] == pytest.approx(expected)
    assert set(other.project.sliders) == {"load", "service_phases"}
    QApplication.clipboard().setText("1, 2, 3")
    press(other.canvas, Key.Key_V, CONTROL)
    assert "no states" in window.notice.text()


def test_the_view_zooms_about_the_pointer_pans_and_fits(queue):
    canvas = queue.canvas
    zoom, at = canvas.zoom, canvas.pixel_of("3")
    phase, button = Qt.ScrollPhase.NoScrollPhase, Qt.MouseButton.NoButton
    turn = QWheelEvent(QPointF(at), QPointF(at), QPoint(), QPoint(0, 240), button, NO_KEYS, phase, False)
    QApplication.sendEvent(canvas, turn)
    assert canvas.zoom == pytest.approx(1.44 * zoom)
    assert ((zoomed := canvas.pixel_of("3")) - at).manhattanLength() <= 2
    QTest.mousePress(canvas, Qt.MouseButton.MiddleButton, NO_KEYS, at)
    QTest.mouseRelease(canvas, Qt.MouseButton.MiddleButton, NO_KEYS, at + QPoint(-30, 40))
    assert canvas.pixel_of("3") == zoomed + QPoint(-30, 40)
    click(find(canvas, "Fit to view"))
    assert (canvas.zoom, canvas.pixel_of("3")) == (zoom, at)
    queue.edits.move({"1": (33, 300)})
    pick(open_menu(canvas), "Lay out automatically")
    assert [state.position for state in queue.spec.states] == [(160 * n, 0) for n in range(4)]


def test_the_inspector_edits_states_and_arrows(queue):
    canvas, panel = queue.canvas, queue.panel
    click_item(canvas, "2")
    click(panel.state_form.values["n"].more)
    click(panel.state_form.initial)
    type_into(panel.state_form.new_value, "busy")
    type_into(panel.state_form.name, "two")
    assert (queue.spec.initial, queue.spec.states[2].values) == ("two", {"n": 3, "busy": 1})
    click_item(canvas, 5)
    assert panel.events.current == "service"
    type_into(panel.arrow_form.count.field, "min(n, servers)")
    assert "servers" in panel.arrow_form.count.field.error
    type_into(panel.arrow_form.count.field, "1.5")
    settle()
    assert canvas.marks[5].fatal
    assert "1.5" in queue.expanded.canvas.placeholder
    click(panel.problems.notices[0].button)
    settle()
    assert (canvas.drawing.arrows[5].label, canvas.marks) == ("2 × service", {})
    click(find(panel.arrow_form, "Make this a parameter, with a slider"))
    assert (canvas.drawing.arrows[5].label, queue.project.parameters["count"]) == ("count × service", 2)


def test_typing_goes_to_the_item_that_it_was_meant_for(queue):
    click_item(queue.canvas, 4)
    type_into(queue.panel.arrow_form.count.field, "3", enter=False)
    click_item(queue.canvas, 5)
    assert [arrow.count for arrow in queue.spec.transitions[4:]] == [3, 1, 1]


def test_measures_come_from_a_menu_or_are_typed_with_completion(queue):
    section = queue.panel.measures
    click(section.add_button)
    pick(None, "Probability of being busy")
    assert measures(queue)["busy"] == pytest.approx(measures(queue)["throughput"])
    field = section.fields["busy"]
    type_into(field, "rate(servce)")
    assert "did you mean 'service'" in field.error
    assert queue.spec.measures["busy"] == "prob(n > 0)"
    type_into(field, "rate(arr", enter=False)
    assert field.edit.completions.model().stringList() == ["arrival"]
    type_into(field, "rate(arrival)")
    type_into(section.names["busy"], "offered")
    click(find(section, "Remove the measure loss"))
    assert list(measures(queue)) == ["in_system", "throughput", "time_in_system", "offered"]
    assert measures(queue)["offered"] == pytest.approx(0.8)


def test_selecting_in_one_view_highlights_in_the_other(queue):
    drawn, expanded = queue.canvas, queue.expanded.canvas
    click_item(drawn, "2")
    assert expanded.highlighted == {"group 2"}
    click_item(drawn, 5)
    assert sorted(expanded.drawing.arrows[index].label for index in expanded.highlighted) == ["2", "2"]
    click_item(expanded, "13")
    assert drawn.selection == Selection.of(["3"])
    assert expanded.selection == Selection.of(["13"])
    assert expanded.tooltip_of("13").startswith("(3, [0,1]arrival, [0,1]service)\nProbability 0.0")


def test_a_change_of_rates_shades_again_and_routes_nothing(queue):
    views = queue.canvas, queue.expanded.canvas
    scenes, before = [view.scene for view in views], [view.drawing for view in views]
    queue.workspace.put("Change", "parameters", "load", 1.6)
    settle()
    for view, scene, old in zip(views, scenes, before, strict=True):
        assert view.scene is scene
        assert float(view.drawing.nodes[0].note) < float(old.nodes[0].note)
    assert "2.56" in {arrow.label for arrow in views[1].drawing.arrows}


def test_the_ladder_dialog_makes_a_diagram_whose_size_follows_a_parameter(blank, window):
    click(blank.ladder_button)
    dialog = window.findChild(LadderDialog)
    type_into(dialog.down_count, "n - 3", enter=False)
    assert not dialog.create_button.isEnabled()
    assert "negative" in dialog.notice.text()
    choose(dialog.pattern, "Loss system")
    dialog.parameters["servers"].setValue(2)
    assert len(dialog.preview.drawing.nodes) == 3
    click(dialog.create_button)
    editor = page(window)
    assert list(editor.spec.variables) == ["n"]
    assert measures(editor)["loss"] == pytest.approx(0.32 / 2.12)
    editor.workspace.put("Change", "parameters", "servers", 4)
    settle()
    assert editor.canvas.drawing.arrows[-1].label == "4 × service"


def test_a_ladder_becomes_plain_states_only_on_command(window):
    editor = ladder(window, 4)
    before = editor.spec
    add_node(editor.canvas, 20, 20)
    click_item(editor.canvas, "1")
    assert not editor.panel.state_form.name.isEnabled()
    press(editor.canvas, Key.Key_Delete)
    assert editor.spec == before
    drag(editor.canvas, editor.canvas.pixel_of("1"), editor.canvas.pixel_of("1") + QPoint(0, 30))
    assert editor.spec.ladder is not None
    click(editor.canvas, QPoint(12, 12))
    click(editor.panel.ladder_form.unroll_button)
    assert (editor.spec.ladder, names(editor)) == (None, ["0", "1", "2", "3", "4"])


@pytest.mark.parametrize("size", [4, 7, 10, 16])
def test_a_ladder_opens_at_a_legible_size(window, size):
    canvas = ladder(window, size).canvas
    assert canvas.zoom * min(canvas.scene.router.fonts.values()) >= 8 and canvas.rect().contains(
        canvas.pixel_of(str(size // 2))
    )


def test_a_long_ladder_routes_only_what_shows_and_reveals_a_far_state(window):
    editor = ladder(window, 3000)
    editor.canvas.grab()
    assert 0 < len(editor.canvas.scene.router.labels) < 40
    window.workspace.reveal(("models", "line", "states", 2500))
    assert editor.canvas.selection.nodes == {"2500"}
    assert editor.canvas.rect().contains(editor.canvas.pixel_of("2500"))
    assert editor.expanded.canvas.rect().contains(editor.expanded.canvas.pixel_of("2500"))
    editor.canvas.select(Selection())
    type_into(editor.panel.ladder_form.form.fields["size"], "2.5")
    assert "whole number" in editor.canvas.placeholder


def test_large_groups_are_closed_and_open_on_demand(window):
    editor = ladder(window, 6, {"kind": "erlang", "phases": 6, "mean": 1}, down_count="n")
    view = editor.expanded.canvas
    assert [node.label for node in view.drawing.nodes][-1] == "6\n462 states"
    view.fit()
    double_click(view, view.pixel_of("462"))
    settle()
    assert view.drawing.nodes[-1].label == "426 later"
    view.fit()
    double_click(view, view.pixel_of(view.drawing.nodes[-1].key))
    settle()
    assert [view.drawing.nodes[index].label for index in (6, -1)] == ["36 earlier", "390 later"]
    view.fit()
    pick(open_menu(view, "500"), "Close this group")
    settle()
    assert len(view.drawing.nodes) == 7


def test_the_size_shows_where_the_expansion_is_refused(window):
    editor = ladder(window, 60, {"kind": "erlang", "phases": 9, "mean": 1}, down_count="n")
    assert editor.expanded.size_label.full_text == "56,672,074,888 states"
    assert "limit" in editor.expanded.canvas.placeholder


def test_a_generated_diagram_is_expanded_too(window):
    laws = {"a": {"kind": "exponential", "rate": 1}, "s": {"kind": "erlang", "phases": 2, "mean": 1}}
    model = {"kind": "queue", "arrival": "a", "service": "s", "servers": 1, "capacity": 1}
    load(window, {"distributions": laws, "models": {"line": model}})
    view = ExpandedView(window.workspace, window.workspace.item)
    window.view.layout().addWidget(view)
    wait_until(lambda: view.canvas.shown)
    assert [node.note for node in view.canvas.drawing.nodes] == ["0.5", "0.25", "0.25"]


def test_the_canvas_follows_the_theme(queue):
    theme.apply("dark")
    assert queue.canvas.grab().toImage().pixelColor(1, 1).name() == theme.DARK.paper


def test_random_gestures_can_all_be_undone(queue):
    chance, canvas, before = random.Random(4), queue.canvas, queue.project
    history = queue.workspace.document.history

    def anywhere():
        return QPoint(chance.randrange(20, canvas.width() - 20), chance.randrange(20, canvas.height() - 60))

    for _ in range(90):
        keys = [node.key for node in canvas.drawing.nodes]
        first, second = chance.choices(keys or [None], k=2)
        match chance.randrange(8) if keys else 0:
            case 0:
                double_click(canvas, anywhere())
            case 1 | 2:
                draw_arrow(canvas, first, second)
            case 3:
                drag(canvas, canvas.pixel_of(first), anywhere(), steps=2)
            case 4:
                drag(canvas, anywhere(), anywhere(), steps=2)
            case 5:
                press(canvas, chance.choice([Key.Key_C, Key.Key_V, Key.Key_X, Key.Key_L]), CONTROL)
            case 6:
                press(canvas, chance.choice([Key.Key_Delete, Key.Key_PageUp, Key.Key_Insert]))
            case 7:
                chance.choice([history.undo, history.redo])()
        assert [node.key for node in canvas.drawing.nodes] == names(queue)
    assert project_from_json(project_to_json(queue.project)) == queue.project
    assert history.index() > 20
    history.setIndex(0)
    assert queue.project == before
