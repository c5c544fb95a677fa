import numpy as np
import pytest
from PySide6.QtCore import QPointF

from driving import settle
from phasewright.pictures.figure import Axis, Figure, Series
from phasewright_gui.views.plots.view import FigureView


@pytest.mark.parametrize("y_axis", [Axis("y"), Axis("y", log=True), Axis("y", limits=(90, 0))])
def test_each_grid_line_lies_at_the_value_of_its_label(qtbot, y_axis):
    qtbot.addWidget(view := FigureView())
    view.resize(500, 400)
    view.show()
    for top in (9.0, 80.0):
        values = np.linspace(1, top, 5)
        view.show_figure(Figure("Plot", Axis("x"), y_axis, (Series("", values, values),)))
        settle()
        for side, axis in view.canvas._axes.items():
            _, (_, *lines), labels = axis.picture
            assert len(labels) > 1
            for line, (_, text) in zip(lines, labels, strict=True):
                at = view.canvas.box.mapSceneToView(axis.mapToScene(QPointF(line.center())))
                value = at.x() if side == "bottom" else 10 ** at.y() if y_axis.log else at.y()
                assert value == pytest.approx(float(text), abs=top / 200)
