"""Which parameter each measure depends on most: a tornado, and the derivatives behind it."""

from functools import partial
from itertools import compress

from PySide6.QtWidgets import QFrame

from phasewright.progress import Progress
from phasewright.specs.project import Project
from phasewright.studies.plots.tornado import tornado_figure
from phasewright.studies.sensitivity import HEADS, Sensitivities, sensitivities
from phasewright_gui.editors.following_page import FollowingPage
from phasewright_gui.state.live import essence
from phasewright_gui.views.plots.view import FigureView
from phasewright_gui.widgets.fields import combo_box
from phasewright_gui.widgets.inputs import set_entries
from phasewright_gui.widgets.layouts import column, row
from phasewright_gui.widgets.table import DataTable, beside_plot
from phasewright_gui.widgets.text import label

_TIPS = {
    "Derivative": "How much the measure changes for each unit of the parameter.",
    "Elasticity": "The per cent by which the measure changes when the parameter rises by one per cent.",
    "Step of +1": "How much the measure changes when a whole parameter is one more.",
}


class SensitivityPanel(FollowingPage):
    title = "Finding sensitivities"
    works_hidden = False

    def build(self) -> None:
        super().build()
        self.found: Sensitivities | None = None
        self.measure_box = combo_box("Measure", "The measure whose sensitivities are shown.")
        self.measure_box.activated.connect(self._show_measure)
        self.table, self.plot = DataTable("Sensitivities", 4, _TIPS), FigureView()
        numbers = QFrame()
        numbers.setProperty("paper", True)
        top = row(label("Measure"), (self.measure_box, 1), margin=6)
        numbers.setLayout(column(top, (self.table, 1), spacing=0))
        self.setLayout(
            column(self.notice, (beside_plot(self.table, (numbers, 5), (self.plot, 5)), 1), spacing=0)
        )

    def refresh(self) -> None:
        project, model, method = self.project, self.item.name, self.workspace.live.method
        key = essence(project, model), method, project.sliders
        self.follower.want(key, partial(_found, project, model, method))

    def show_answer(self, found: Sensitivities | None) -> None:
        self.found = found
        self.notice.say("\n".join(found.warnings) if found else "", "warning")
        self.plot.empty_label.setText("Varying each parameter…" if self.follower.job.running else "")
        if found:
            chosen = self.measure_box.currentText()
            set_entries(self.measure_box, list(found.of))
            self.measure_box.setCurrentIndex(max(self.measure_box.findText(chosen), 0))
        self._show_measure()

    def _show_measure(self) -> None:
        found, measure = self.found, self.measure_box.currentText()
        if found is None or measure not in found.of:
            self.table.set_rows([], [])
            self.plot.show_figure(None)
            return
        rows = found.rows(measure)
        used = [any(own[index] is not None for own in rows) for index in range(len(HEADS))]
        heads = [head.capitalize() for head in compress(HEADS, used)]
        self.table.set_rows(heads, [list(compress(own, used)) for own in rows])
        self.plot.show_figure(tornado_figure(found, measure))


def _found(project: Project, model: str, method: str, progress: Progress) -> Sensitivities:
    return sensitivities(project, model, method=method, numbers=True, cores=None, progress=progress)
