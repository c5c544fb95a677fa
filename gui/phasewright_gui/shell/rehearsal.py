"""Paints a few widgets that nobody sees, so that the first model finds fonts, styles and bindings ready."""

from collections.abc import Iterator

import numpy as np
from PySide6.QtWidgets import QComboBox, QTabBar, QWidget

from phasewright.pictures.figure import Axis, Figure, Marker, Series
from phasewright_gui.views.canvas.view import DrawingView
from phasewright_gui.views.plots.view import FigureView
from phasewright_gui.widgets.expression_field import ExpressionField
from phasewright_gui.widgets.table import DataTable


def rehearsal() -> Iterator[QWidget]:
    x = np.arange(4.0)
    series = Series("a", x, x, "bars"), Series("b", x, x, "line+points", filled=True)
    plot = FigureView()
    plot.show_figure(Figure("Plot", Axis("x"), Axis("y"), series, (Marker("m", x=1.0),)))
    yield plot
    table = DataTable("Table")
    table.set_rows(["Measure", "Value"], [["loss", 0.5]])
    yield table
    yield DrawingView()
    yield ExpressionField("Field", dict)
    yield QComboBox()
    tabs = QTabBar()
    tabs.addTab("Tab")
    yield tabs
