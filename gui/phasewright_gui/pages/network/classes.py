"""A network's classes: the bar that picks one, and its form."""

from contextlib import suppress
from functools import partial

from msgspec.structs import replace
from PySide6.QtGui import QPixmap
from PySide6.QtWidgets import QMenu, QWidget

from phasewright.errors import InputError
from phasewright.models.network import editing
from phasewright.models.network.spec import CustomerClass, Network
from phasewright.text import shortened
from phasewright_gui.base import theme
from phasewright_gui.editors.idle_note import IdleNote
from phasewright_gui.editors.laws.editor import DistributionEditor
from phasewright_gui.editors.spec_form import SpecForm
from phasewright_gui.pages.network.edits import NetworkEditor
from phasewright_gui.pages.network.idle import idle_priority
from phasewright_gui.pages.network.mix import peers
from phasewright_gui.widgets.buttons import toggle_button, tool_button
from phasewright_gui.widgets.fields import NameField, add_entry, combo_box, menu_button
from phasewright_gui.widgets.inputs import choice_box, set_entries, show_number, spin_box
from phasewright_gui.widgets.layouts import column, row
from phasewright_gui.widgets.text import label, tooltip

_CHOSEN = "New routes, the routing matrix and the inspector belong to this class."
_KINDS = "A closed class keeps its population. An open one arrives from a source and leaves by a sink."
_PRIORITY = (
    "At a station that serves by priority, the higher pre-empts the lower; of equals, the earlier class."
)
_REFERENCE = "The class's throughput and response time count a cycle at each visit to this station."


class ClassBar(QWidget):
    def __init__(self, page: NetworkEditor) -> None:
        super().__init__()
        self._page = page
        self.title, self.box = label(tone="heading"), combo_box("Class", _CHOSEN)
        self.box.setMinimumContentsLength(12)
        self.box.activated.connect(self._choose)
        self.add_button = menu_button("plus", "Add a class", "Add a class", self._fill)
        self.delete_button = tool_button("delete-outline", "Delete this class", page.edits.delete_class)
        self.alone_button = toggle_button("eye-outline", "Show only this class's routes", self._show_alone)
        self.mix_button = tool_button("chart-line", "Sweep the mix", page.edits.sweep_mix, text=True)
        self.mix_button.setToolTip("Vary this class's share of the customers, and plot the classes' measures")
        parts = (
            self.title,
            self.box,
            self.alone_button,
            self.delete_button,
            self.add_button,
            self.mix_button,
        )
        self.setLayout(row(*parts, None, spacing=4))

    def refresh(self) -> None:
        network, of = self._page.spec, self._page.edits.of
        set_entries(self.box, [shortened(own.name, 30) for own in network.classes])
        for index in range(self.box.count()):
            swatch = QPixmap(24, 8)
            swatch.fill(theme.current().colour(index))
            self.box.setItemIcon(index, swatch)
        self.box.setCurrentIndex(of)
        self.title.setText("Class" if network.classes else "Stations")
        self.title.setToolTip(tooltip(_CHOSEN if network.classes else ""))
        self.box.setVisible(bool(network.classes))
        for button in (self.alone_button, self.delete_button):
            button.setVisible(len(network.classes) > 1)
        self.alone_button.setChecked(self._page.edits.alone)
        self.mix_button.setVisible(bool(peers(network, of)))

    def _fill(self, menu: QMenu) -> None:
        add_entry(menu, "Closed: a fixed population", partial(self._page.edits.add_class, False))
        add_entry(menu, "Open: arrives and leaves", partial(self._page.edits.add_class, True))

    def _choose(self, of: int) -> None:
        """A selected station stays so, to be seen as this class has it."""
        stations = self._page.edits.keys(self._page.spec)
        self._page.edits.select([key for key in self._page.canvas.selection.nodes if key in stations])
        self._page.edits.choose(of)
        self._page.refresh()

    def _show_alone(self, alone: bool) -> None:
        if alone != self._page.edits.alone:
            self._page.edits.alone = alone
            self._choose(self._page.edits.of)


class ClassForm(QWidget):
    """Of a network without classes it shows just the population, and the choice to open it."""

    def __init__(self, page: NetworkEditor) -> None:
        super().__init__()
        self._page, edits = page, page.edits
        self.heading = label("", "heading")
        self.form = form = SpecForm(page, lambda: page.spec.all_classes[edits.of], self._merged)
        self.fields = form.fields
        self.name = NameField("Name of the class", self._rename)
        self.kind = choice_box(
            "Kind of class", ("Closed", "Open"), lambda index: edits.set_open(bool(index)), _KINDS
        )
        self.priority = spin_box("Priority", 0, 10**9, self._set_priority, _PRIORITY)
        self.reference = combo_box("Reference station", _REFERENCE)
        self.reference.textActivated.connect(
            lambda name: edits.change_class("Change the reference station", edits.of, reference=name)
        )
        form.form.addRow(label("Name"), self.name)
        form.form.addRow(label("Flow", tip=_KINDS), self.kind)
        form.number("population", "Population", "The number of customers that circulate.")
        form.law(
            "arrival", "Arrivals", "Any arrival process, or the law of independent gaps; a fitted one too."
        )
        form.form.addRow(label("Cycle at", tip=_REFERENCE), self.reference)
        form.form.addRow(label("Priority", tip=_PRIORITY), self.priority)
        self.idle_priority = IdleNote(self.priority, form=form.form)
        self.law = DistributionEditor(page.workspace)
        self.setLayout(column(self.heading, form, self.law))

    def refresh(self, *, brief: bool = False) -> None:
        """A `brief` form leaves room for what is selected."""
        network = self._page.spec
        own, named = network.all_classes[self._page.edits.of], bool(network.classes)
        visited = [network.stations[station].name for station in network.routed_to(own)]
        self.heading.setText(f"Class {shortened(own.name, 24)}" if named else "Network")
        self.form.refresh()
        self.name.set_name(own.name)
        self.kind.setCurrentIndex(own.open)
        show_number(self.priority, own.priority)
        set_entries(self.reference, visited)
        self.reference.setCurrentIndex(
            visited.index(own.reference) if own.reference in visited else 0 if own.reference is None else -1
        )
        shown = {
            self.name: named and not brief,
            self.kind: not brief,
            self.fields["population"]: not own.open or own.population is not None,
            self.fields["arrival"]: own.open,
            self.reference: named and not own.open and len(visited) > 1 and not brief,
            self.priority: named and any(station.discipline == "priority" for station in network.stations),
        }
        for widget, visible in shown.items():
            self.form.form.setRowVisible(widget, visible)
        with suppress(InputError):
            self.idle_priority.say(idle_priority(network, self._page.edits.of, self._page.scope()))
        self.law.show_law(None if brief else own.arrival)

    def _merged(self, own: CustomerClass) -> Network:
        network, of = self._page.spec, self._page.edits.of
        if not network.classes:
            return editing.with_class(network, of, population=own.population)
        return replace(network, classes=(*network.classes[:of], own, *network.classes[of + 1 :]))

    def _rename(self, _old: str, new: str) -> None:
        if self._page.exists and self._page.spec.classes:
            self._page.edits.rename_class(self._page.edits.of, new)

    def _set_priority(self, priority: int) -> None:
        self._page.edits.change_class("Change the priority", self._page.edits.of, priority=priority)
