"""A plot with its title, legend and commands."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial

from PySide6.QtCore import QPoint, Qt
from PySide6.QtWidgets import QComboBox, QFrame, QSizePolicy, QStackedLayout

from phasewright.pictures.figure import Figure, Series, Style
from phasewright.pictures.palette import PALETTE_SIZE
from phasewright.pictures.scales import from_view, to_view
from phasewright_gui.base import theme
from phasewright_gui.views.export.dialog import copy_picture, export_picture
from phasewright_gui.views.plots.canvas import PlotCanvas
from phasewright_gui.views.plots.legend import Legend
from phasewright_gui.widgets.buttons import tool_button, transient_menu
from phasewright_gui.widgets.inputs import set_entries
from phasewright_gui.widgets.layouts import column, row
from phasewright_gui.widgets.text import described, label

_PINNED: dict[str, Style] = {
    "across": "points",
    "bars": "points",
    "steps": "steps",
    "points": "crosses",
    "crosses": "crosses",
}


class FigureView(QFrame):
    """Shows one figure, or one of several with a list to choose from.

    For handles of your own, add pyqtgraph items to `canvas.box` at `place_of` coordinates; they stay from one
    figure to the next. A `compact` view has only the curves and the ticks.
    """

    def __init__(self, *, compact: bool = False, empty: str = "") -> None:
        super().__init__()
        self.setProperty("paper", True)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self._figures: list[Figure] = []
        self._pinned: dict[tuple[str, str, str], tuple[Series, ...]] = {}
        self._flipped: set[tuple[str, str]] = set()
        self._wanted = ""
        self._compact = compact
        self.legend = Legend()
        self.empty_label = label(empty, "muted", wrap=True)
        self.empty_label.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.empty_label.setMargin(12)
        self._stack = QStackedLayout()
        self._title = label(tone="heading")
        self._title.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.chooser = described(
            QComboBox(sizeAdjustPolicy=QComboBox.SizeAdjustPolicy.AdjustToContents), "Plot"
        )
        self.chooser.setMinimumWidth(90)
        self.chooser.activated.connect(lambda: self.choose(self.chooser.currentText()))
        self.pin_button = tool_button("pin-outline", "Pin these curves, to compare with after a change")
        self.pin_button.setCheckable(True)
        self.pin_button.clicked.connect(self._pin)
        self.export_button = tool_button("export-variant", "Export this plot…", self.export)
        self.header = row(self.chooser, (self._title, 1), self.pin_button, self.export_button, spacing=2)
        self.header.setContentsMargins(*((0, 0, 0, 0) if compact else (8, 3, 3, 1)))
        self.setLayout(column(self.header, self.legend, (self._stack, 1), spacing=0))
        self._stack.addWidget(self.empty_label)
        for part in (self._title, self.pin_button, self.export_button):
            part.setVisible(not compact)
        theme.notifier.changed.connect(self._draw)
        self.show_figures([])

    @cached_property
    def canvas(self) -> PlotCanvas:
        """Made for the first figure, so that a page's unseen plots cost little."""
        canvas = PlotCanvas(self._compact)
        canvas.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        canvas.customContextMenuRequested.connect(self._show_menu)
        self._stack.addWidget(canvas)
        return canvas

    def show_figure(self, figure: Figure | None) -> None:
        self.show_figures([figure] if figure else [])

    def show_figures(self, figures: Sequence[Figure]) -> None:
        self._figures = list(figures)
        titles = [figure.title for figure in figures]
        set_entries(self.chooser, titles)
        self.chooser.setVisible(len(titles) > 1)
        self.choose(self._wanted)

    def choose(self, title: str) -> None:
        """Show the figure with this title, whenever there is one."""
        self._wanted = title
        self.chooser.setCurrentIndex(max(self.chooser.findText(title), 0))
        self._draw()

    def picture(self) -> Figure | None:
        """The figure as it shows, with the user's scales and pinned curves."""
        if not self._figures:
            return None
        figure = self._figures[self.chooser.currentIndex()]
        for side in ("x", "y"):
            if (figure.title, side) in self._flipped:
                axis = getattr(figure, side)
                figure = replace(figure, **{side: replace(axis, log=not axis.log, limits=None)})
        return replace(figure, series=(*figure.series, *self._pinned.get(_pin_key(figure), ())))

    def place_of(self, x: float) -> float:
        """The plot coordinate of a value on the x axis."""
        return float(to_view(x, self.canvas.figure.x)) if self.canvas.figure else x

    def value_at(self, place: float) -> float:
        return from_view(place, self.canvas.figure.x) if self.canvas.figure else place

    def export(self) -> None:
        if figure := self.picture():
            export_picture(self, figure)

    def _draw(self) -> None:
        figure = self.picture()
        self._title.setText(figure.title if figure and len(self._figures) == 1 else "")
        self.legend.describe(None if self._compact else figure)
        self.export_button.setEnabled(figure is not None)
        self.pin_button.setEnabled(figure is not None and figure.heat is None)
        self.pin_button.setChecked(figure is not None and _pin_key(figure) in self._pinned)
        self._stack.setCurrentWidget(self.canvas if figure else self.empty_label)
        if figure:
            self.canvas.setAccessibleName(f"Plot: {figure.title}")
            self.canvas.draw(figure)

    def _pin(self) -> None:
        figure = self._figures[self.chooser.currentIndex()]
        if self._pinned.pop(_pin_key(figure), None) is None:
            self._pinned[_pin_key(figure)] = tuple(
                _pinned_copy(series, position) for position, series in enumerate(figure.series)
            )
        self._draw()

    def _flip(self, title: str, side: str, *_: object) -> None:
        self._flipped ^= {(title, side)}
        self._draw()

    def _show_menu(self, place: QPoint) -> None:
        if (figure := self.picture()) is None:
            return
        menu = transient_menu(self)
        menu.addAction("Show everything", self.canvas.show_everything)
        for side, axis in (("x", figure.x), ("y", figure.y)):
            scale = menu.addAction(f"Logarithmic {side} axis")
            scale.setCheckable(True)
            scale.setChecked(axis.log)
            scale.setEnabled(not axis.ticks)
            scale.triggered.connect(partial(self._flip, figure.title, side))
        menu.addSeparator()
        menu.addAction("Copy picture", lambda: copy_picture(figure))
        menu.addAction("Export…", self.export)
        menu.popup(self.canvas.mapToGlobal(place))


def _pin_key(figure: Figure) -> tuple[str, str, str]:
    return figure.title, figure.x.title, figure.y.title


def _pinned_copy(series: Series, position: int) -> Series:
    style = _PINNED.get(series.style, "dotted")
    colour = position if series.colour is None else series.colour
    return replace(
        series,
        label=f"{series.label} (pinned)" if series.label else "pinned",
        style=style,
        filled=False,
        interval=None,
        colour=colour if style == "dotted" else (colour + 3) % PALETTE_SIZE,
    )
