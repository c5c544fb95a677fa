"""The fewest servers for a goal, and a plan for each interval."""

from functools import partial

from msgspec.structs import replace

from phasewright.errors import InputError
from phasewright.models.queue.plots import plan_figures
from phasewright.models.queue.staffing import with_server_parameter
from phasewright.models.schedules.timeline import parameters_behind
from phasewright.project.edits import with_item, without_item
from phasewright.specs.project import Project
from phasewright.studies.staffing import Staffing, staffing
from phasewright.text import counted, number_text
from phasewright.units import SECONDS_IN
from phasewright_gui.editors.following_page import FollowingPage
from phasewright_gui.editors.spec_form import number_field
from phasewright_gui.state.live import essence
from phasewright_gui.views.plots.view import FigureView
from phasewright_gui.widgets.buttons import push_button, toggle_button
from phasewright_gui.widgets.layouts import column, row
from phasewright_gui.widgets.table import DataTable, beside_plot
from phasewright_gui.widgets.text import label, sentence, tooltip

_GOALS = {
    "service_level": (
        "Service level ≥",
        "The share of all arrivals served within the target wait, such as 0.8.",
    ),
    "abandoned": ("Abandoned ≤", "The share of all arrivals who leave unserved, such as 0.05."),
    "mean_wait": ("Mean wait ≤", "Until service starts or the customer leaves."),
}
_MAIN_COLUMNS = ("from", "servers", "erlang_c", "arrival_rate")
_TIPS = {
    "servers": "The fewest that reach the goal, given the backlog from the interval before. "
    "While nobody arrives, one stays for those who still wait.",
    "erlang_c": "What Erlang C asks for: each interval by itself, exponential service, and nobody abandons.",
    "service_level": "In the time-varying model, of those who arrive in the interval.",
}


class StaffingPanel(FollowingPage):
    title = "Staffing"
    works_hidden = False

    def build(self) -> None:
        super().build()
        self.found: Staffing | None = None
        self.goals = {
            name: number_field(self, title, partial(self._set_goal, name), blank="any", tip=tip)
            for name, (title, tip) in _GOALS.items()
        }
        self.within = number_field(self, "Within", self._set_target, blank="none", tip="The target wait.")
        fields = [(label(_GOALS[name][0]), field) for name, field in self.goals.items()]
        fields.insert(1, (label("within"), self.within))
        self._within_title, self._wait_title = fields[1][0], fields[-1][0]
        self.verdict = label(wrap=True)
        self.use_button = push_button("Use", self._use, tip="Give the queue that many servers, at all times.")
        self.plan_button = push_button(
            "Use the plan", self._use_plan, tip="Make it the schedule of the servers."
        )
        self.table = DataTable("Staffing plan", digits=4, header_tips=_TIPS)
        self.export_button = push_button("Save as CSV…", self.table.save_csv)
        self.columns_button = toggle_button(
            "table", "Show every column of the plan", lambda _: self._show_columns()
        )
        self.plot = FigureView()
        goal = row(*(part for title, field in fields for part in (title, (field, 1))))
        answer = row(
            (self.verdict, 1), self.use_button, self.plan_button, self.export_button, self.columns_button
        )
        self._body = beside_plot(self.table, (self.table, 1), (self.plot, 1))
        self.setLayout(
            column(column(goal, answer, margin=6, spacing=4), self.notice, (self._body, 1), spacing=0)
        )
        self.show_answer(None)

    def refresh(self) -> None:
        for name, field in self.goals.items():
            field.set_value(getattr(self.spec.goal, name))
        self.within.set_value(self.spec.target_wait)
        unit = f" ({self.project.time_unit})" if self.project.time_unit else ""
        self._within_title.setText(f"within{unit}")
        self._wait_title.setText(f"Mean wait{unit} ≤")
        project, name = self._posed(), self.item.name
        self.follower.want(
            essence(project, name), lambda progress: staffing(project, name, progress=progress)
        )
        self._enable()

    def _posed(self) -> Project:
        """Without the present number of servers, so that using an answer does not ask for it again."""
        queue, project, servers = with_server_parameter(self.spec, self.project)
        if all(
            servers not in parameters_behind(own, project)
            for key, own in project.schedules.items()
            if key != servers
        ):
            project = with_item(without_item(project, "schedules", servers), "parameters", servers, 1)
        return with_item(project, *self.item, queue)

    def show_answer(self, answer: Staffing | None) -> None:
        self.found, plan = answer, answer and answer.plan
        self.notice.clear()
        self._enable()
        self.plot.setVisible(bool(plan))
        self.plot.show_figures(plan_figures(plan) if plan else [])
        if answer is None:
            self.verdict.setText("Searching…" if self.follower.job.running else "")
            self.table.set_rows([], [])
            return
        result, steady = answer.result, "In the steady state"
        verdict = f"{steady}: {counted(answer.servers, 'server')}{_beside(answer.erlang_c)}."
        if plan:
            rows, hours = plan.rows(), plan.edges[1:] - plan.edges[:-1]
            scale, unit = (
                (SECONDS_IN[plan.unit] / 3600, "server hours") if plan.unit else (1.0, "of server time")
            )
            busy = plan.arrival_rates > 0
            own, erlang, idle = (
                round(float(count[when] @ hours[when]) * scale, 1)
                for count, when in ((plan.servers, busy), (plan.erlang_c, busy), (plan.servers, ~busy))
            )
            rest = f", and {number_text(idle)} while nobody arrives" if idle else ""
            total = f"{number_text(own)} {unit}{_beside(erlang if erlang > 0 else None)}{rest}"
            verdict = f"Plan: {total}.\n{verdict}"
            self.table.set_rows(list(map(str, rows[0])), rows[1:])
            # A day that starts at midnight would show nothing but the closed hours.
            first = self.table.model().index(int(busy.argmax()), 0)
            self.table.scrollTo(first, DataTable.ScrollHint.PositionAtTop)
        else:
            if self.project.schedules and self.follower.job.running:
                verdict += "\nThere is no plan for the intervals yet."
            values = {"servers": answer.servers, "erlang_c": answer.erlang_c}
            texts = [(name, result.text(name, 6)) for name in result.measures]
            self.table.set_rows(["Quantity", "Value"], [*values.items(), *texts])
        self._show_columns()
        self.verdict.setText(verdict)
        self.verdict.setToolTip(tooltip(sentence(plan.method if plan else result.method)))
        self._say(plan.warnings if plan else result.warnings, bool(plan and plan.simulated))

    def _show_columns(self) -> None:
        """A plan has more columns than fit, so at first only the goal's measures show."""
        goals = (name for name in _GOALS if getattr(self.spec.goal, name) is not None)
        brief = self.found and self.found.plan and not self.columns_button.isChecked()
        self.table.show_columns({*_MAIN_COLUMNS, *goals} if brief else self.table.headers)

    def _say(self, warnings: tuple[str, ...], simulated: bool) -> None:
        """A plan that simulation has checked needs its approximations only on request."""
        whole = partial(self.notice.say, "\n".join(warnings), "warning")
        if simulated and not any("still misses" in text for text in warnings):
            self.notice.say(
                "The model is approximate, so a simulation checked the plan.", "info", ("Details", whole)
            )
        else:
            whole()

    def refuse(self, error: InputError) -> None:
        super().refuse(error)
        if error.place[2:] == ("target_wait",) and self.spec.target_wait is None:
            seconds = SECONDS_IN.get(self.project.time_unit)
            usual = (
                ("Use 20 seconds", partial(self._set_target, f"20 / {seconds:g}" if seconds != 1 else 20))
                if seconds
                else None
            )
            self.notice.say("A service level needs a target wait: fill in 'within'.", "info", usual)

    def _enable(self) -> None:
        found = self.found
        self.use_button.setText(f"Use {counted(found.servers, 'server')}" if found else "Use")
        self.use_button.setEnabled(found is not None)
        self.plan_button.setVisible(bool(found and found.plan))
        self.columns_button.setVisible(bool(found and found.plan))
        self.export_button.setEnabled(found is not None)

    def _set_goal(self, name: str, value: object) -> None:
        self.change("Change the staffing goal", goal=replace(self.spec.goal, **{name: value}))

    def _set_target(self, value: object) -> None:
        self.change("Change the target wait", target_wait=value)

    def _use(self) -> None:
        if self.found and not self.follower.job.running:
            text, servers = f"Use {counted(self.found.servers, 'server')}", self.spec.servers
            if servers in self.project.parameters:
                project = without_item(self.project, "schedules", servers)
                self.workspace.edit(text, with_item(project, "parameters", servers, self.found.servers))
            else:
                self.change(text, servers=self.found.servers)

    def _use_plan(self) -> None:
        if self.found and self.found.plan and not self.follower.job.running:
            queue, project, name = with_server_parameter(self.spec, self.project)
            self.change(
                "Use the staffing plan",
                with_item(project, "schedules", name, self.found.plan.schedule),
                servers=queue.servers,
            )
            self.workspace.notify(
                f"'{name}' now follows the plan. The Transient panel shows the outcome.", "done"
            )


def _beside(erlang_c: float | None) -> str:
    return "" if erlang_c is None else f" (Erlang C: {number_text(erlang_c)})"
