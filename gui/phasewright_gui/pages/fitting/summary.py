"""The headline figures of the data and of its fit."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QGridLayout, QLabel, QSizePolicy

from phasewright.fitting.goodness import FIGURES
from phasewright.text import number_text
from phasewright_gui.base import glossary
from phasewright_gui.widgets.text import described, label

_TILES = {
    "count": ("Count", "How many values were measured."),
    "mean": ("Mean", "The mean of the data, and that of the fit."),
    "scv": ("SCV", glossary.SCV),
    "log_likelihood": FIGURES["log_likelihood"],
    "density_error": FIGURES["density_error"],
    "ks": FIGURES["ks"],
}


class Summary(QFrame):
    """One row of tiles: a title, a figure, and beside the mean and the SCV those of the fit."""

    def __init__(self) -> None:
        super().__init__()
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        grid = QGridLayout(self)
        grid.setContentsMargins(12, 6, 12, 6)
        grid.setVerticalSpacing(0)
        grid.setHorizontalSpacing(8)
        self.values: dict[str, QLabel] = {}
        self._titles: dict[str, QLabel] = {}
        for place, (name, (title, tip)) in enumerate(_TILES.items()):
            self._titles[name] = label(title, "muted", tip=tip)
            self.values[name] = described(label("–", "heading"), title, tip)
            font = self.values[name].font()
            font.setPointSizeF(font.pointSizeF() * 1.25)
            self.values[name].setFont(font)
            self.values[name].setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
            grid.addWidget(self._titles[name], 0, place)
            grid.addWidget(self.values[name], 1, place)
            grid.setColumnStretch(place, 3 if name == "mean" else 2)

    def show_data(self, count: int | None, mean: float, scv: float, unit: str, censored: int = 0) -> None:
        """A law has no `count`. Censored values are lower bounds, so they bound the mean, and not the SCV."""
        title = f"Count ({censored:,} censored)" if censored else "Count"
        self._titles["count"].setText(title if count is not None else "Source")
        self.values["count"].setText(f"{count:,}" if count is not None else "a law")
        self.values["mean"].setText(f"{'≥ ' * bool(censored)}{number_text(mean, 5)} {unit}".rstrip())
        self.values["scv"].setText("–" if censored else number_text(scv, 4))

    def show_fit(self, figures: dict[str, float]) -> None:
        for name, digits in (("mean", 5), ("scv", 4)):
            fitted = f" (fit {number_text(figures[name], digits)})" if name in figures else ""
            self._titles[name].setText(_TILES[name][0] + fitted)
        for name, digits in (("log_likelihood", 6), ("density_error", 3), ("ks", 3)):
            self.values[name].setText(number_text(figures[name], digits) if name in figures else "–")
