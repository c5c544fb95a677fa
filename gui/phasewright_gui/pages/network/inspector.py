"""The inspector of a network: its class, and the selected station or route."""

import re
from contextlib import suppress
from functools import partial

from PySide6.QtWidgets import QLabel, QWidget

from phasewright.errors import InputError
from phasewright.models.network import editing
from phasewright.models.network.drawing import ends, keys
from phasewright.project.edits import with_item, with_parameter
from phasewright.scope import Scope
from phasewright.specs.base import Number
from phasewright.specs.project import Project, Slider
from phasewright.text import shortened
from phasewright_gui.editors.graph.page import SelectionProblems
from phasewright_gui.editors.idle_note import IdleNote
from phasewright_gui.editors.laws.chooser import LawChooser
from phasewright_gui.editors.laws.editor import DistributionEditor
from phasewright_gui.editors.spec_form import SpecForm, number_field
from phasewright_gui.pages.network import idle
from phasewright_gui.pages.network.classes import ClassForm
from phasewright_gui.pages.network.edits import NetworkEditor
from phasewright_gui.widgets.expression_field import field_text, parsed_number
from phasewright_gui.widgets.fields import NameField, combo_box, tick_box
from phasewright_gui.widgets.inputs import form_of
from phasewright_gui.widgets.layouts import column
from phasewright_gui.widgets.text import label

_CAPACITY = (
    "The most customers that the station holds, those in service included. A customer whose next station is "
    "full is blocked, and served again where it is (repetitive-service blocking). One who arrives from "
    "outside is lost."
)
_THINK = "A delay station: nobody waits, and each customer spends one service time, such as a think time."
_DISCIPLINES = {
    "First come, first served": "fcfs",
    "Processor sharing": "ps",
    "Pre-emptive priority": "priority",
}
_DISCIPLINE = (
    "Processor sharing serves all who are present at once, each more slowly. Under priority, a higher class "
    "interrupts a lower one, which later resumes."
)
_SPEEDS = (
    "Load-dependent rates: the servers' speed with 1, 2, 3, … customers present, as multiples of the usual, "
    "with commas between. The last holds from there on."
)
_SERVICE = "The law of one service time: any, a fitted Coxian too."
_BETWEEN_SPEEDS = re.compile(r"[,;](?![^(]*\))")


class StationForm(QWidget):
    """`services` holds a chooser of a law for each class; those that visit the station show theirs."""

    def __init__(self, page: NetworkEditor) -> None:
        super().__init__()
        self._page, self.index = page, 0
        self.name = NameField("Name of the selected station", self._rename)
        self.form = SpecForm(
            page,
            lambda: page.spec.stations[self.index],
            lambda station: editing.with_station(page.spec, self.index, station),
        )
        self.unlimited = tick_box(
            "Infinitely many", _THINK, lambda on: page.edits.set_unlimited(self.index, on)
        )
        self.discipline = combo_box("Discipline", _DISCIPLINE)
        for text, discipline in _DISCIPLINES.items():
            self.discipline.addItem(text, discipline)
        self.discipline.activated.connect(self._set_discipline)
        self.speeds = NameField("Speeds by load", self._set_speeds)
        self.speeds.setPlaceholderText("steady; or 1, 1.5, 1.8")
        self.form.form.addRow(label("Name"), self.name)
        self.form.number("servers", "Servers", "How many customers it can serve at full speed.", blank="∞")
        self.form.form.addRow("", self.unlimited)
        self.form.form.addRow(label("Discipline", tip=_DISCIPLINE), self.discipline)
        self.idle_servers = IdleNote(self.unlimited, self.discipline, form=self.form.form)
        self.idle_discipline = IdleNote(self.discipline, form=self.form.form)
        self.form.number("capacity", "Capacity", _CAPACITY, blank="no limit")
        self.form.form.addRow(label("Speeds", tip=_SPEEDS), self.speeds)
        self.idle_speeds = IdleNote(self.speeds, form=self.form.form)
        self.form.law("service", "Service", _SERVICE)
        self.idle_service = self.form.note("service")
        self.services: list[LawChooser] = []
        self._titles: list[QLabel] = []
        self._by_class, self._service_heading = form_of(), label("Service by class", "heading", tip=_SERVICE)
        self._edited = label(tone="muted", wrap=True)
        self.law = DistributionEditor(page.workspace)
        self.setLayout(
            column(
                label("Station", "heading"),
                self.form,
                self._service_heading,
                self._by_class,
                self._edited,
                self.law,
            )
        )

    def show_station(self, index: int) -> None:
        self.index, network = index, self._page.spec
        station = network.stations[index]
        self.name.set_name(station.name)
        self.unlimited.setChecked(station.servers is None)
        self.discipline.setCurrentIndex(self.discipline.findData(station.discipline))
        self.speeds.set_name(", ".join(map(field_text, station.speeds)))
        self.form.refresh()
        self.form.form.setRowVisible(self.discipline, station.servers is not None)
        self.form.form.setRowVisible(
            self.form.fields["service"], not network.classes or station.service is not None
        )
        self.idle_service.say(idle.idle_service(network, index))
        with suppress(InputError):
            scope = self._page.scope()
            self.idle_discipline.say(idle.idle_discipline(network, index, scope))
            self.idle_servers.say(idle.idle_servers(network, index, scope))
            self.idle_speeds.say(idle.idle_speeds(network, index, scope))
        visitors = [of for of, own in enumerate(network.classes) if index in network.routed_to(own)]
        while len(self.services) < len(network.classes):
            self._add_chooser(len(self.services))
        for of, chooser in enumerate(self.services):
            self._by_class.setRowVisible(chooser, of in visitors)
            if of in visitors:
                self._titles[of].setText(shortened(network.classes[of].name, 14))
                chooser.set_value(network.law_of(network.classes[of], index))
        self._service_heading.setVisible(bool(network.classes))
        self._edited.setVisible(bool(network.classes))
        if visitors:
            own = network.classes[self._page.edits.of if self._page.edits.of in visitors else visitors[0]]
            self._edited.setText(f"The law of {shortened(own.name, 30)}:")
            self.law.show_law(network.law_of(own, index))
        else:
            self._edited.setText("No class comes here yet. Draw a route to it.")
            self.law.show_law(station.service)

    def _add_chooser(self, of: int) -> None:
        chooser = LawChooser(self._page.workspace, f"Service of class {of + 1}", stem="service")
        chooser.chosen.connect(partial(self._set_law, of))
        self.services.append(chooser)
        self._titles.append(label())
        self._by_class.addRow(self._titles[-1], chooser)

    def _set_law(self, of: int, law: str, project: Project) -> None:
        network = self._page.spec
        self._page.edits.choose(of)
        laws = {**network.classes[of].service, network.stations[self.index].name: law}
        self._page.edits.change_class("Change a service", of, project, service=laws)
        self._page.refresh()

    def _set_discipline(self) -> None:
        self._page.edits.change_station(
            "Change the discipline", self.index, discipline=self.discipline.currentData()
        )

    def _set_speeds(self, _old: str, text: str) -> None:
        if self._page.exists and self.index < len(self._page.spec.stations):
            with self._page.edits.refusing():
                speeds = tuple(parsed_number(own) for own in _BETWEEN_SPEEDS.split(text) if own.strip())
                self._page.edits.change_station("Change the speeds", self.index, speeds=speeds)

    def _rename(self, _old: str, new: str) -> None:
        if self._page.exists and self.index < len(self._page.spec.stations):
            self._page.edits.rename(keys(self._page.spec)[self.index], new)


class RouteForm(QWidget):
    def __init__(self, page: NetworkEditor) -> None:
        super().__init__()
        self._page, self.route = page, editing.Route(0, 0)
        self._ends = label(wrap=True)
        self.probability = number_field(page, "Probability", self._set, Scope.probability)
        self.probability.offer_slider()
        self.probability.slider_wanted.connect(self._make_parameter)
        form = form_of(("Probability", self.probability))
        hint = label("The station's other routes are scaled to keep the sum at 1.", "muted", wrap=True)
        self.setLayout(column(label("Route", "heading"), self._ends, form, hint))

    def show_route(self, route: editing.Route) -> None:
        self.route, network = route, self._page.spec
        self._ends.setText(" → ".join(shortened(keys(network)[end], 30) for end in ends(network, route)))
        self.probability.set_value(editing.rows_of(network, route.of)[route.source][route.target])

    def _set(self, probability: Number) -> None:
        if self._page.exists and self.route in self._page.edits.routes():
            self._page.edits.set_probability(self.route, probability)

    def _make_parameter(self, probability: float) -> None:
        project, name = with_parameter(self._page.project, "share", probability)
        project = with_item(project, "sliders", name, Slider(low=0.01, high=0.99))
        self._page.edits.set_probability(self.route, name, project)


class Inspector(QWidget):
    def __init__(self, page: NetworkEditor) -> None:
        super().__init__()
        self._page = page
        self.network = ClassForm(page)
        self.station, self.route = StationForm(page), RouteForm(page)
        problems = SelectionProblems(page, self.station.form.fields)
        self._hint = label("Click a station or a route to change it.", "muted", wrap=True)
        parts = (self.network, problems, self.station, self.route, self._hint)
        self.setLayout(column(*parts, None, margin=8, spacing=8))
        self.setAccessibleName("Inspector of the network")
        page.selection_changed.connect(self.refresh)
        page.problems_changed.connect(self._show_problems)
        page.canvas.activated.connect(self.route.probability.take_focus)

    def refresh(self) -> None:
        network, chosen = self._page.spec, self._page.canvas.selection
        stations = [index for index, key in enumerate(self._page.edits.keys(network)) if key in chosen.nodes]
        routes = [route for arrow, route in enumerate(self._page.edits.routes()) if arrow in chosen.arrows]
        one_station, one_route = len(stations) == 1, len(routes) == 1 and not stations
        self.network.refresh(brief=one_station or one_route)
        if one_station:
            self.station.show_station(stations[0])
        if one_route:
            self.route.show_route(routes[0])
        self.station.setVisible(one_station)
        self.route.setVisible(one_route)
        self._hint.setVisible(not one_station and not one_route)
        self._show_problems()

    def _show_problems(self) -> None:
        within = editing.place_of(self._page.spec, self._page.edits.of, "")[:-1]
        self.network.form.show_problems(self._page.problems, within)
        self.station.form.show_problems(self._page.problems, ("stations", self.station.index))
