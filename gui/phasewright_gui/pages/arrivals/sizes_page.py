"""A marked MAP's sizes, and the rates of the moves that bring each."""

from msgspec.structs import replace
from PySide6.QtWidgets import QLineEdit, QSizePolicy

from phasewright.distributions.marked import MOST_SIZES, MarkedArrivals
from phasewright.errors import InputError
from phasewright.laws.processes import SendingTimeSpec
from phasewright.laws.processes.plots import sizes_figure
from phasewright.models.link.starting import link_for
from phasewright.specs.base import Matrix, Number
from phasewright_gui.editors.laws.editor import DistributionEditor
from phasewright_gui.state.page import Page
from phasewright_gui.views.plots.view import FigureView
from phasewright_gui.widgets.buttons import push_button
from phasewright_gui.widgets.inputs import choice_box, form_of, set_entries, show_number, spin_box
from phasewright_gui.widgets.layouts import column, holder, row, scrolling, splitter
from phasewright_gui.widgets.matrix_editor import MatrixEditor
from phasewright_gui.widgets.text import Notice, described, label


class SizesPage(Page):
    """D0's diagonal follows each change of a rate here, so that the rows go on adding up to 0."""

    def build(self) -> None:
        self.notice, self.shares = Notice(), FigureView()
        self.count = spin_box("Number of sizes", 1, MOST_SIZES, self._resize)
        self.unit = described(QLineEdit(), "Unit of size", "Such as bytes, bits or tokens.")
        self.unit.editingFinished.connect(self._set_unit)
        self.sizes, self.rates = MatrixEditor("Sizes"), MatrixEditor("Rates of the moves with this size")
        self.rates.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Ignored)
        self.sizes.committed.connect(lambda rows: self._change(sizes=tuple(row[0] for row in rows)))
        self.rates.committed.connect(self._set_rates)
        for table in (self.sizes, self.rates):
            table.refused.connect(lambda text: self.notice.say(text, "error"))
        self.chosen = choice_box("Size whose rates show", (), lambda _: self.refresh())
        left = column(form_of(("Sizes", self.count), ("Unit", self.unit)), self.sizes, None, margin=8)
        title = row(label("D1: moves with a packet of size"), self.chosen, None)
        tables = splitter((scrolling(holder(left)), 1), (holder(column(title, (self.rates, 1), margin=8)), 3))
        self.setLayout(
            column(self.notice, (splitter((tables, 3), (self.shares, 2), vertical=True), 1), spacing=0)
        )
        self.editor = DistributionEditor(self.workspace, preview=False)
        self.link_button = push_button("Size a link", self._add_link, icon="ethernet-cable")
        tip = "A distribution of these sizes over a rate, as the service time of a diagram or a queue."
        self.time_button = push_button("Add its sending time", self._add_sending_time, tip=tip)
        self.inspector = holder(column(self.link_button, self.time_button, self.editor, None, margin=10))

    def refresh(self) -> None:
        spec, index = self.spec, max(self.chosen.currentIndex(), 0)
        self.editor.show_law(self.item.name)
        show_number(self.count, len(spec.sizes))
        if not self.unit.hasFocus():
            self.unit.setText(spec.size_unit)
        self.sizes.set_rows([[size] for size in spec.sizes], _numbers(len(spec.sizes)), ["Size"])
        set_entries(self.chosen, [size if isinstance(size, str) else f"{size:.6g}" for size in spec.sizes])
        self.chosen.setCurrentIndex(index := min(index, len(spec.sizes) - 1))
        states = _numbers(len(spec.d0))
        self.rates.set_rows(spec.d1[index] if 0 <= index < len(spec.d1) else (), states, states)
        try:
            law = self.scope().law(self.item.name)
            self.notice.clear()
        except InputError as error:
            law = None
            self.notice.say(self.error_text(error), "error")
        self.shares.show_figure(sizes_figure(law) if isinstance(law, MarkedArrivals) else None)
        for button in (self.link_button, self.time_button):
            button.setEnabled(law is not None)

    def _change(self, **fields: object) -> None:
        self.put(f"Change {self.item.name}", replace(self.spec, **fields, fit=None))

    def _set_unit(self) -> None:
        if self.exists and (unit := self.unit.text().strip()) != self.spec.size_unit:
            self.change("Change the unit of size", size_unit=unit)

    def _tables(self, count: int) -> list[Matrix]:
        states = len(self.spec.d0)
        return [*self.spec.d1, *[((0,) * states,) * states] * count][:count]

    def _resize(self, count: int) -> None:
        d1 = tuple(self._tables(count))
        self._change(sizes=(*self.spec.sizes, *[1] * count)[:count], d1=d1, d0=_balanced(self.spec.d0, d1))

    def _set_rates(self, rows: Matrix) -> None:
        d1 = self._tables(len(self.spec.sizes))
        d1[self.chosen.currentIndex()] = rows
        self._change(d1=tuple(d1), d0=_balanced(self.spec.d0, tuple(d1)))

    def _add_link(self) -> None:
        name = self.item.name
        self.workspace.add("Size a link", "models", f"{name}_link", link_for(self.project, traffic=name))

    def _add_sending_time(self) -> None:
        name = self.item.name
        if isinstance(law := self.scope().law(name), MarkedArrivals):
            spec = SendingTimeSpec(traffic=name, rate=float(f"{2 * law.rate * law.mean_size:.2g}"))
            self.workspace.add("Add a sending time", "distributions", f"{name}_sending", spec)


def _numbers(count: int) -> list[str]:
    return [str(index + 1) for index in range(count)]


def _balanced(d0: Matrix, d1: tuple[Matrix, ...]) -> Matrix:
    def diagonal(state: int) -> Number:
        cells = [*d0[state][:state], *d0[state][state + 1 :]]
        cells += [cell for rows in d1 for row in rows[state : state + 1] for cell in row]
        total = -sum(cell for cell in cells if not isinstance(cell, str))
        terms = "".join(f" - ({cell})" for cell in cells if isinstance(cell, str))
        return f"{total:.14g}{terms}" if terms else float(f"{total:.14g}")

    return tuple((*row[:state], diagonal(state), *row[state + 1 :]) for state, row in enumerate(d0))
