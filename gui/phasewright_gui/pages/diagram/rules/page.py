"""A rule model's page: its tables beside the diagram that they make."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QMenu

from phasewright.errors import InputError, Place
from phasewright.models.diagram.pausing import held_clocks, with_pause
from phasewright.models.diagram.spec import Diagram
from phasewright.models.diagram.suggestions import following
from phasewright.models.rules import editing, grid
from phasewright.models.rules.generated import plain_diagram
from phasewright.models.rules.pausing import paused_where
from phasewright.models.rules.resolved import shape_of
from phasewright.models.rules.spec import Rules
from phasewright.specs.base import Position
from phasewright.specs.project import Project
from phasewright.text import fresh_name
from phasewright_gui.base.jobs import Job
from phasewright_gui.editors.event_law import give_law
from phasewright_gui.pages.diagram.events_section import EventsSection
from phasewright_gui.pages.diagram.inspector import divider
from phasewright_gui.pages.diagram.measures_section import MeasuresSection
from phasewright_gui.pages.diagram.rules.canvas import RuleCanvas
from phasewright_gui.pages.diagram.rules.picture_pane import DIAGRAM, PicturePane, Seen
from phasewright_gui.pages.diagram.rules.sheet import Sheet
from phasewright_gui.pages.diagram.rules.sheets_pane import SheetsPane
from phasewright_gui.pages.diagram.rules.tables import (
    FormulaRows,
    RuleRows,
    SpeedRows,
    VariableRows,
    with_event,
)
from phasewright_gui.pages.diagram.rules.unread import UnreadFormulas
from phasewright_gui.pages.diagram.speed_section import RestartNotices, pause_choices
from phasewright_gui.state.live import LiveSolution, ModelCheck
from phasewright_gui.state.page import Page
from phasewright_gui.views.canvas.scene import Item, Selection
from phasewright_gui.widgets.buttons import toggle_button, tool_button
from phasewright_gui.widgets.fields import add_entry
from phasewright_gui.widgets.layouts import column, holder, row, splitter

_LEAST_STACKED, _LEAST_PICTURE, _ENOUGH_TO_WRAP, _SURROUND = 330, 310, 440, 30
_UNROLLED = "This copy has plain states and arrows, so its size no longer follows any slider."


class RulesPage(Page):
    def build_rest(self) -> Iterator[None]:
        self._rule_rows = RuleRows(self)
        self._tables = VariableRows(self), self._rule_rows, SpeedRows(self), FormulaRows(self)
        self._sheets = [Sheet(rows, rows.section.title()) for rows in self._tables]
        self.variables, self.rules, self.speeds, self.formulas = self._sheets
        self.unread = UnreadFormulas(self.formulas.table)
        self.formulas.layout().addWidget(self.unread)  # type: ignore[union-attr]
        self.canvas = RuleCanvas(self._propose, self._delete)
        self.unroll_button = tool_button(
            "vector-polyline-edit", "Copy as plain states and arrows", self._unroll
        )
        self.picture_button = toggle_button("dock-right", "Show the picture", self._show_picture, on=True)
        first = self.rules if self.spec.variables else self.variables
        self.tables = SheetsPane(self._sheets, first, self.picture_button)
        self._stack_button = toggle_button(
            "view-agenda-outline", "Put the tables above the picture", self._stack
        )
        tables = toggle_button("table", "Show the tables", self.tables.setVisible, on=True)
        tools = holder(row(self.unroll_button, tables, self._stack_button, spacing=0))
        yield
        self.pictures = PicturePane(self, self.canvas, tools)
        self.proposal = self.pictures.proposal
        self._panes = splitter((self.tables, 1), (self.pictures, 1))
        self._arranged = False
        for by_hand in (
            self._panes.splitterMoved,
            self.picture_button.clicked,
            tables.clicked,
            self._stack_button.clicked,
        ):
            by_hand.connect(self._keep_panes)
        self.setLayout(column(self._panes))
        yield
        self.law_button = tool_button(
            "swap-horizontal",
            "Give an event another law…",
            lambda: give_law(self.workspace, self.events.current or ""),
        )
        self.restarts, self.events, self.measures = (
            RestartNotices(self),
            EventsSection(self, self.law_button),
            MeasuresSection(self),
        )
        parts = self.pictures.slices, self.restarts, self.events, divider(), self.measures, None
        self.inspector = holder(column(*parts, margin=8, spacing=8))
        self.inspector.setAccessibleName("Inspector of the rules")
        self._unrolling = Job("Making plain states", self, done=self._add_plain, failed=self._refuse)
        self._pending: tuple[str, str] | None = None
        self.rules.picked.connect(self._pick_rule)
        self.canvas.selection_changed.connect(self._pick_arrows)
        self.canvas.menu_requested.connect(self._fill_menu)
        self.proposal.changed.connect(self._draw)
        self.proposal.accepted.connect(self._add_proposed)
        self.pictures.shown.connect(self._propose_pending)

    def refresh(self) -> None:
        count = len(self.rules.model.texts)
        for sheet in self._sheets:
            sheet.refresh()
        self.unread.follow(self.spec, self.project.transients.get(self.item.name))
        if not count and self.spec.rules[1:]:
            self._share_width()
        if count != len(self.spec.rules):
            self._pick_rule(self.rules.table.currentIndex().row())
        self._draw()
        self.events.refresh()
        self.measures.refresh()
        with suppress(InputError):
            self.restarts.follow(shape_of(self.spec, self.scope()))

    def show_check(self, check: ModelCheck) -> None:
        problems = self.workspace.live.problems
        for rows, sheet in zip(self._tables, self._sheets, strict=True):
            sheet.show_faults(rows.faults(problems))
        self.tables.mark_faults()
        self.measures.show_problems(problems)

    def show_solution(self, solution: LiveSolution) -> None:
        self.pictures.show_result(solution.result)
        if solution.error:
            self.show_check(self.workspace.live.check)

    def reveal(self, place: Place) -> None:
        """("arrow", source, target) proposes a rule for an arrow that was drawn on a ladder."""
        match place:
            case ("measures", name, *_):
                self.measures.focus(str(name))
            case ("states", int(index), *_) if (seen := self.pictures.seen) and index < len(
                seen.diagram.states
            ):
                self.picture_button.setChecked(True)
                self.canvas.reveal(seen.diagram.states[index])
            case ("arrow", str(source), str(target)):
                self.picture_button.setChecked(True)
                self._pending = source, target
                self._propose_pending()
        for rows, sheet in zip(self._tables, self._sheets, strict=True):
            if cell := rows.cell_at(place):
                self.tables.bring(sheet)
                sheet.go_to(cell)
                sheet.table.setFocus()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._stack_button.setVisible(self._stack_button.isChecked() or self.height() >= _LEAST_STACKED)
        if event.size().width() != event.oldSize().width():
            self._share_width()

    def _share_width(self) -> None:
        """Until the user arranges them, the rules get the width that they need, if need be the picture's."""
        if not self._arranged:
            width, needed = self.width(), self.rules.table.needed_width() + _SURROUND
            self.picture_button.setChecked(width - _LEAST_PICTURE >= min(needed * 3 // 4, _ENOUGH_TO_WRAP))
            tables = max(min(needed, width - _LEAST_PICTURE, width * 3 // 5), width // 2)
            self._panes.setSizes([tables, width - tables])

    def _keep_panes(self) -> None:
        self._arranged = True

    def _show_picture(self, shown: bool) -> None:
        self.pictures.setVisible(shown)
        self.pictures.slices.setEnabled(shown)
        style = (
            Qt.ToolButtonStyle.ToolButtonIconOnly if shown else Qt.ToolButtonStyle.ToolButtonTextBesideIcon
        )
        self.picture_button.setToolButtonStyle(style)

    def _stack(self, stacked: bool) -> None:
        self._panes.setOrientation(Qt.Orientation.Vertical if stacked else Qt.Orientation.Horizontal)
        self._panes.setSizes([1000, 1000])

    def _with_proposed(self) -> tuple[Rules, Project]:
        if (rule := self.proposal.rule) is None:
            return self.spec, self.project
        project = with_event(self.project, rule.event, rising=self.proposal.rising)
        return editing.with_rule(self.spec, len(self.spec.rules), rule), project

    def _draw(self) -> None:
        """A rule that is on offer is drawn and lit already."""
        with suppress(InputError):
            self.pictures.want(*self._with_proposed())
        if self.proposal.rule:
            self.pictures.light([len(self.spec.rules)])

    def _pick_rule(self, row: int) -> None:
        real = 0 <= row < len(self.spec.rules)
        self.pictures.light([row] if real else [])
        if real:
            self.events.choose(self.spec.rules[row].event)

    def _rules_of(self, selection: Selection) -> list[int]:
        picture = self.pictures.seen and self.pictures.seen.picture
        rules = {picture.rules[arrow] for arrow in selection.arrows} if picture else ()
        return sorted(rule for rule in rules if rule < len(self.spec.rules))

    def _pick_arrows(self, selection: Selection) -> None:
        if not self.exists or self.proposal.rule:
            return
        rules = self._rules_of(selection)
        self.rules.go_to((rules[0], 0) if rules else None)
        if rules:
            self.tables.bring(self.rules)
        elif selection.nodes:
            self.pictures.expanded.highlight(Selection(selection.nodes))

    def _delete(self, chosen: Selection) -> None:
        if rules := self._rules_of(chosen):
            self._rule_rows.remove(*rules)
        else:
            self.workspace.notify("The rules make the states. To drop one, narrow a range or a condition.")

    def _propose_pending(self) -> None:
        if self._pending and self.pictures.seen:
            pending, self._pending = self._pending, None
            self._propose(*pending)

    def _propose(self, source: str, end: str | Position) -> None:
        seen = self.pictures.seen
        if seen is None or source not in (states := grid.states_of(seen.diagram)):
            return
        before, ranges = states.setting(states.index(source)), states.packing.ranges
        if isinstance(end, str) and end in states:
            after = states.setting(states.index(end))
        else:
            place = self.canvas.scene.node(end).position if isinstance(end, str) else end
            after = self._setting_at(seen, source, before, place)
        for name, (low, high) in ranges.items():
            if not low <= after[name] <= high:
                self.workspace.notify(
                    f"{name} runs from {low} to {high}. Widen its range to go there.", "passing"
                )
                return
        rising = sum(after.values()) >= sum(before.values())
        proposals = editing.proposals(self.spec, ranges, before, after)
        event = self._likely_event(seen, before, after, rising)
        self.pictures.choose(DIAGRAM)
        self.proposal.offer(proposals, event, list(self.project.distributions), rising=rising)

    def _setting_at(
        self, seen: Seen, source: str, before: editing.Setting, place: Position
    ) -> dict[str, int]:
        """The state, perhaps not reached yet, that belongs at an empty place: at least a step away."""
        assert seen.picture is not None
        home, spacing = self.canvas.scene.node(source).position, seen.picture.spacing
        shifts = [(place[axis] - home[axis]) / spacing[axis] for axis in range(2)]
        if not seen.view.down:
            # In a folded line, every other row runs from right to left.
            ahead = shifts[0] * (-1) ** round(home[1] / spacing[1])
            shifts = [1.0 if abs(shifts[1]) > abs(ahead) else ahead]
        furthest = max(map(abs, shifts)) or 1.0
        steps = (round(shift / min(furthest, 1)) for shift in shifts)
        return {
            **before,
            **{name: before[name] + step for name, step in zip(seen.view.axes, steps, strict=True)},
        }

    def _likely_event(self, seen: Seen, before: editing.Setting, after: editing.Setting, rising: bool) -> str:
        """A self-loop is taken for a lost arrival: an event that raises a variable, and has no arrow here."""
        diagram, changed = seen.diagram, [name for name in before if before[name] != after[name]]
        if not changed:
            state = grid.states_of(diagram).find(before)
            entering = diagram.arrow_events[(diagram.targets == state) & (diagram.sources < diagram.targets)]
            for event in set(entering.tolist()) - set(
                diagram.arrow_events[diagram.sources == state].tolist()
            ):
                return diagram.events[event]
        stem = f"{changed[0]}_{'up' if rising else 'down'}" if len(changed) == 1 else "event"
        return fresh_name(stem, self.project.distributions)

    def _add_proposed(self) -> None:
        try:
            model, project = self._with_proposed()
        except InputError as error:
            self._refuse(error)
            return
        self._rule_rows.commit("Add a rule", following(self.spec, model), project=project)
        self.proposal.withdraw()
        self.rules.go_to((len(model.rules) - 1, 0))
        self.canvas.setFocus()

    def _fill_menu(self, menu: QMenu, item: Item | None) -> None:
        seen = self.pictures.seen
        if seen is None or self.proposal.rule or not isinstance(item, str) or item not in seen.diagram.states:
            return
        states = grid.states_of(seen.diagram)
        setting = states.setting(state := states.index(item))
        wider = QMenu("Pause more widely", menu)
        for event, paused in pause_choices(seen.diagram, state):
            name, here = seen.diagram.events[event], editing.condition_of(setting)
            if paused:
                speeds = with_pause(self.spec.speeds, name, here, paused=False)
                add_entry(
                    menu, f"Let {name} run here", partial(self.change, f"Let {name} run", speeds=speeds)
                )
                continue
            holding = 0 if seen.diagram.clocks_of(event)[state] else held_clocks(seen.diagram, event, state)
            add_entry(menu, f"Pause {name} here", partial(self._pause, name, here, holding))
            for variable, value in setting.items() if len(setting) > 1 and not holding else ():
                where = f"{variable} == {value}"
                add_entry(wider, f"Pause {name} wherever {where}", partial(self._pause, name, where, 0))
        if wider.actions():
            menu.addMenu(wider)

    def _pause(self, event: str, condition: str, holding: int) -> None:
        self.put(f"Pause {event}", paused_where(self.spec, event, condition, holding))

    def _unroll(self) -> None:
        try:
            self._unrolling.start(partial(plain_diagram, self.spec, self.scope()))
        except InputError as error:
            self._refuse(error)

    def _add_plain(self, diagram: Diagram) -> None:
        self.workspace.add("Copy as plain states", "models", f"{self.item.name}_drawn", diagram)
        self.workspace.notify(_UNROLLED, "done")

    def _refuse(self, error: InputError) -> None:
        self.workspace.notify(error.cause, "warning")
