"""The six plots of an arrival process, and the controls that they share."""

from collections.abc import Sequence

from PySide6.QtCore import Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QDoubleSpinBox, QGridLayout, QSizePolicy, QTabBar, QWidget

from phasewright.laws.processes.plots import MOST_INTERVAL
from phasewright.pictures.figure import Figure
from phasewright_gui.views.plots.view import FigureView
from phasewright_gui.widgets.buttons import tool_button
from phasewright_gui.widgets.layouts import column
from phasewright_gui.widgets.text import described, label, tooltip

_TIPS = (
    "The density of the time between two arrivals.",
    "The probability that an interarrival time is longer than x.",
    "The correlation of two interarrival times so many arrivals apart. It is 0 for a renewal process.",
    "The variance of the number of arrivals in a time, over its mean. It is 1 for a Poisson process at every "
    "time scale, and keeps rising for bursty traffic.",
    "The distribution of the number of arrivals in an interval.",
    "The arrivals of one stretch of time. Steep parts are bursts.",
)
_PAIRS = ("Interarrival times", "Correlation", "Counts")
_LEAST_WIDTH, _LEAST_HEIGHT = 250, 200
_INTERVAL_TIP = (
    "The length of the interval that arrivals are counted in. The sample path is forty of them long."
)


class CurveGrid(QWidget):
    """Emits `changed` when the user wants another `interval` or `seed`. Put `controls` in a row of yours."""

    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.seed = 1
        self.views = [FigureView() for _ in _TIPS]
        for view, tip in zip(self.views, _TIPS, strict=True):
            view.setToolTip(tooltip(tip))
            view.canvas.setToolTip("")
        self.pairs = described(QTabBar(drawBase=False, expanding=False), "Plots")
        for title in _PAIRS:
            self.pairs.addTab(title)
        self.pairs.currentChanged.connect(self._arrange)
        self._grid, self._places = QGridLayout(), dict[int, tuple[int, int]]()
        self._grid.setSpacing(1)
        self.setLayout(column(self.pairs, (self._grid, 1), spacing=0))
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self._arrange()
        self.interval = QDoubleSpinBox(decimals=1, minimum=0.1, maximum=MOST_INTERVAL, suffix=" × the mean")
        self.interval.setValue(10)
        self.interval.setStepType(QDoubleSpinBox.StepType.AdaptiveDecimalStepType)
        self.interval.setKeyboardTracking(False)
        described(self.interval, "Counting interval", _INTERVAL_TIP)
        self.interval.valueChanged.connect(self.changed)
        self.reseed_button = tool_button("dice-multiple-outline", "Another sample path", self._reseed)
        self.controls = (label("Count over", tip=_INTERVAL_TIP), self.interval, self.reseed_button)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._arrange()

    def _arrange(self) -> None:
        """The pairs of plots stand in rows, or in columns, or else show one at a time."""
        places = {index: divmod(index, 2) for index in range(len(self.views))}
        if self.height() < 3 * _LEAST_HEIGHT:
            if self.width() >= 3 * _LEAST_WIDTH and self.height() >= 2 * _LEAST_HEIGHT:
                places = {index: (side, pair) for index, (pair, side) in places.items()}
            else:
                chosen = self.pairs.currentIndex()
                places = {index: (0, side) for index, (pair, side) in places.items() if pair == chosen}
        if places == self._places:
            return
        self._places = places
        self.pairs.setVisible(len(places) < len(self.views))
        for index, view in enumerate(self.views):
            self._grid.removeWidget(view)
            self._grid.addWidget(view, *places.get(index, (0, 0)))
            view.setVisible(index in places)
        for line in range(len(_PAIRS)):
            self._grid.setRowStretch(line, any(place[0] == line for place in places.values()))
            self._grid.setColumnStretch(line, any(place[1] == line for place in places.values()))

    def show_figures(self, figures: Sequence[Figure]) -> None:
        for index, view in enumerate(self.views):
            view.show_figures(figures[index : index + 1])

    def _reseed(self) -> None:
        self.seed += 1
        self.changed.emit()
