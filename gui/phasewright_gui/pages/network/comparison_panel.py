"""The methods side by side, with their relative errors and times."""

from functools import partial

from phasewright.models.network.measures import CYCLE_TIME, STATION_MEASURES
from phasewright_gui.editors.following_page import FollowingPage
from phasewright_gui.pages.network.comparison import TITLES, Comparison, compare
from phasewright_gui.state.live import essence
from phasewright_gui.views.plots.view import FigureView
from phasewright_gui.widgets.buttons import tool_button
from phasewright_gui.widgets.inputs import choice_box
from phasewright_gui.widgets.layouts import column, holder, row
from phasewright_gui.widgets.panes import Caption
from phasewright_gui.widgets.table import DataTable, beside_plot

_AGAINST = {
    "exact": "Errors are against the exact solution.",
    "simulation": "Errors are against the simulation.",
}
_TIPS = {
    "Exact": "The product form where it applies, or else the full continuous-time Markov chain.",
    "Marie": "Exponentialisation, with each station solved alone as a queue with its own phases.",
    "Diffusion": "Exponentialisation, with each station solved as a diffusion from its mean and SCV.",
    "MVA": "Approximate mean value analysis (Linearizer), which knows only the laws' means.",
    "Decomposition": "Each station of an open network alone, with the variability that the others pass on.",
    "± 95%": "The half-width of the simulation's 95% confidence interval.",
    "error %": "The relative error of the method to the left, in per cent.",
}


class ComparisonPanel(FollowingPage):
    title, works_hidden = "Comparing the methods", False

    def build(self) -> None:
        super().build()
        self.comparison: Comparison | None = None
        measures = {name.replace("_", " ").capitalize(): name for name in (*STATION_MEASURES, CYCLE_TIME)}
        self.measure_box = choice_box(
            "Measures to compare", {"All measures": "", **measures}, self._list_measures
        )
        self.caption = Caption(wrap=True)
        self.table = DataTable("Comparison of methods", digits=5, header_tips=_TIPS)
        self.table.horizontalHeader().setStretchLastSection(False)
        self.plot = FigureView(empty="Each station's queue lengths appear here, by every method.")
        self.plot_button = tool_button("chart-line", "Plots", text=True)
        self.plot_button.setToolTip("Show each station's queue lengths by every method, and the convergence")
        self.plot_button.setCheckable(True)
        self.plot_button.toggled.connect(self.plot.setVisible)
        tools = row(self.measure_box, (self.caption, 1), self.plot_button, margin=4)
        numbers = holder(column(tools, self.notice, (self.table, 1), spacing=0))
        self.setLayout(column(beside_plot(self.table, (numbers, 1), (self.plot, 1))))
        self.plot.hide()

    def refresh(self) -> None:
        project, name = self.project, self.item.name
        self.follower.want(essence(project, name), partial(compare, project, name))

    def note_stop(self) -> None:
        self.notice.say("Stopped.", "info", ("Compare again", self.follower.again))

    def show_answer(self, comparison: Comparison | None) -> None:
        self.comparison = comparison
        self.notice.clear()
        if comparison is None:
            self.table.set_rows([], [])
            self.plot.show_figures([])
            self.caption.set_text("")
            return
        self._list_measures()
        self.plot.show_figures(comparison.figures())
        warnings = (
            f"{TITLES[method]}: {warning}"
            for method, result in comparison.results.items()
            for warning in result.warnings
        )
        self.caption.set_text(
            " ".join(filter(None, (_AGAINST.get(comparison.reference or ""), comparison.skipped, *warnings)))
        )

    def _list_measures(self) -> None:
        if self.comparison:
            self.table.set_rows(*self.comparison.table(self.measure_box.currentData()))
