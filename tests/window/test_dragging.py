"""Moving a state of a large diagram."""

from PySide6.QtCore import QPoint
from PySide6.QtTest import QTest

from driving import LEFT, load, open_item, page, settle
from phasewright.pictures.routing import Router


def test_only_a_dragged_state_s_arrows_are_routed_until_it_is_dropped(window):
    states = [{"name": f"s{n}", "position": [n % 4 * 160, n // 4 * 160]} for n in range(12)]
    arrows = [
        {"from": f"s{n}", "to": f"s{(n + step) % 12}", "event": "go"} for n in range(12) for step in (1, 3, 7)
    ]
    model = {"kind": "diagram", "states": states, "transitions": arrows}
    load(window, {"distributions": {"go": {"kind": "exponential", "rate": 1}}, "models": {"web": model}})
    open_item(window, "models", "web")
    canvas = page(window).canvas
    canvas.grab()
    before, grip = canvas.scene.router, canvas.to_pixel(0j)
    QTest.mousePress(canvas, LEFT, pos=grip)
    for step in (15, 30):
        QTest.mouseMove(canvas, grip + QPoint(step, step))
    canvas.grab()
    during = canvas.scene.router
    for index, ends in enumerate(before.ends):
        assert (during.curve(index) is before.curve(index)) == (0 not in ends)
        assert (during.labels[index] == before.labels[index]) == (0 not in ends)
    QTest.mouseRelease(canvas, LEFT, pos=grip + QPoint(30, 30))
    settle()
    after, afresh = canvas.scene.router, Router(canvas.scene.drawing)
    assert after.centres[0] == during.centres[0] != 0
    assert all(after.curve(index).points == afresh.curve(index).points for index in range(len(arrows)))
