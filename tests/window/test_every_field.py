"""Whatever is typed or picked is part of the project and can be undone, or it only changes the view."""

import pytest
from msgspec.structs import replace
from PySide6.QtCore import QCoreApplication, QEvent
from PySide6.QtWidgets import QComboBox, QTabBar

import phasewright as pw
from driving import choose, click, find, load, menu, open_item, panel, settle, type_into
from field_walk import QUESTIONS, Unpainted, changes, inputs, is_view, only_jobs, shown, usable
from kind_samples import TEMPLATES, sample
from link_samples import bursty_packets, write_packets
from phasewright.models.diagram.spec import Diagram
from phasewright.models.registry import KINDS as MODEL_KINDS
from phasewright.project.file import project_from_json, project_to_json
from phasewright.specs.laws import KINDS
from phasewright_gui.editors.laws.converting import with_kind
from phasewright_gui.views.canvas.scene import Selection
from phasewright_resources import EXAMPLES

_QUICK_JOBS = ("Solving", "Checking the model", "Reading the trace")


class Walker:
    def __init__(self, window, monkeypatch):
        self.window, self.workspace = window, window.workspace
        self.seen, self.tried, self.faults = set(), set(), []
        self.allowed = _QUICK_JOBS
        Unpainted(window)
        only_jobs(monkeypatch, lambda title: title in self.allowed)

    def item(self, section, name):
        self.allowed = _QUICK_JOBS
        self.workspace.open(section, name)
        settle(0.002)
        view = self.window.view
        for tabs in (view.pages, view.panels):
            for index in range(tabs.count()):
                self.allowed = _QUICK_JOBS
                tabs.setCurrentIndex(index)
                settle(0.002)
                self.place(tabs.page())
            tabs.setCurrentIndex(0)

    def place(self, shown_page):
        roots = list(filter(None, (shown_page, shown_page.inspector)))
        self.fields(roots)
        for bar in [bar for root in roots for bar in root.findChildren(QTabBar) if bar.isVisible()]:
            for index in reversed(range(min(bar.count(), 6))):
                bar.setCurrentIndex(index)
                self.fields(roots)
        if hasattr(canvas := getattr(shown_page, "canvas", None), "selection"):
            nodes = [node.key for node in canvas.drawing.nodes if node.shape != "point"]
            for items in (nodes[:1], nodes[1:2], nodes[-1:], [0], []):
                canvas.select(Selection.of(filter(canvas.scene.holds, items)))
                self.fields(roots)

    def found(self, roots):
        QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
        QCoreApplication.processEvents()
        found = {}
        for root in roots:
            for key, widgets in inputs(root).items():
                found.setdefault(key, []).extend(widgets)
        self.seen |= found.keys()
        return found

    def fields(self, roots, skipped=()):
        self.allowed = ()
        found = self.found(roots)
        for key in [key for key in found if key not in skipped]:
            if (
                key[0] not in QUESTIONS
                and key not in self.tried
                and (widget := usable(found.get(key, ())))
                and (wanted := changes(widget, self.workspace.project.distributions))
            ):
                self.tried.add(key)
                for attempts in wanted[: 1 if is_view(key) else None]:
                    self.change(roots, key, attempts)
                found = self.found(roots)

    def change(self, roots, key, attempts):
        def field(wanted=None):
            """Of rows with the user's names, the one that shows what is `wanted`."""
            widgets = [own for own in self.found(roots).get(key, ()) if usable([own])]
            return min(widgets, key=lambda own: shown(own) != wanted, default=None)

        workspace, history = self.workspace, self.workspace.document.history
        found = self.found(roots)
        there = {own for own, widgets in found.items() if usable(widgets)}
        before, step, widget = workspace.project, history.index(), usable(found.get(key, ()))
        if widget is None:
            return
        text = shown(widget)
        if is_view(key):
            self.view(roots, key, widget, attempts[0], there)
            return
        for attempt in attempts:
            attempt(widget)
            if workspace.project != before:
                break
        else:
            self.faults.append(f"{key} is not part of the project")
            return
        after, typed = workspace.project, (widget := field()) and shown(widget)
        assert project_from_json(project_to_json(after)) == after
        self.fields(roots, there)
        history.setIndex(step)
        if workspace.project != before or ((widget := field(text)) and shown(widget) != text):
            self.faults.append(f"{key} is not restored by undo: {text!r} became {widget and shown(widget)!r}")
        workspace.edit("Reopen", project_from_json(project_to_json(after)))
        if typed is not None and (widget := field(typed)) and shown(widget) != typed:
            self.faults.append(f"{key} does not show what the file holds: {shown(widget)!r} for {typed!r}")
        history.setIndex(step)

    def view(self, roots, key, widget, attempt, there):
        def results():
            self.allowed = _QUICK_JOBS
            self.workspace.live.solve_again()
            settle(0)
            self.allowed = ()
            return self.workspace.project, (result := self.workspace.live.result) and result.measures

        before, text = results(), shown(widget)
        attempt(widget)
        after = results()
        if after[0] != before[0] or after[1] != (before[1] and pytest.approx(before[1], nan_ok=True)):
            self.faults.append(f"{key} is declared a view setting, but changes a result")
        self.fields(roots, there)
        if isinstance(text, bool) and shown(widget) != text:
            click(widget)
        elif isinstance(widget, QComboBox) and text:
            choose(widget, text)


def example(name):
    return pw.load_project(EXAMPLES / f"{name}.phw")


def projects(folder):
    """Every kind of model, study, trace and law, with what brings out the fields of each."""
    yield from map(example, ("call-centre-day", "resumed-repair", "erlang-loss", "first-queue"))
    for studied in map(example, ("network-with-classes", "web-service")):
        yield pw.with_item(studied, "models", "twin", next(iter(studied.models.values())))
    path = write_packets(folder / "packets.csv", *bursty_packets(400))
    humped = {"method": "shape", "shape": {"humps": [{"start": 0.004}]}}
    project = pw.Project(time_unit="s", models={"empty": Diagram()})
    for name in ("one", "two"):
        project = pw.with_item(project, "traces", name, {"source": {"path": str(path)}, "settings": humped})
    for template in (each for each in TEMPLATES if not each.group):
        own = sample(template)
        project = replace(
            project,
            parameters=project.parameters | own.parameters,
            distributions=own.distributions | project.distributions,
            models=project.models | {template.name: own.models["m"]},
        )
    for kind in KINDS:
        project = with_kind(project, kind.__name__, kind)
    yield project


def test_every_field_is_saved_and_undone_or_is_a_view_setting(window, monkeypatch, tmp_path):
    walker, visited = Walker(window, monkeypatch), set()
    for project in projects(tmp_path):
        walker.allowed = _QUICK_JOBS
        load(window, project)
        for section in ("models", "traces", "sweeps", "optimisations", "distributions"):
            for name, spec in getattr(project, section).items():
                if (section == "models" and name != "twin") or type(spec) not in visited:
                    visited.add(type(spec))
                    walker.item(section, name)
        walker.fields([window.parameters])
    missed = [key for key in walker.seen - walker.tried if not is_view(key) and key[0] not in QUESTIONS]
    faults = walker.faults + [f"{key} never came within reach" for key in sorted(missed)]
    assert not faults, "\n".join(faults)
    assert visited >= {*KINDS, *MODEL_KINDS} and len(walker.tried) > 150


def test_a_reopened_project_gives_the_same_numbers(window, new_window, dialogs, tmp_path):
    def numbers(shown_in):
        open_item(shown_in, "models", "network")
        method = shown_in.workspace.live.result.method
        open_item(shown_in, "models", "pumps")
        mttf = panel(shown_in, "Transient").study.dependability.mean_time
        check = panel(shown_in, "Check by simulation")
        return (
            method,
            mttf,
            check.seed_box.value(),
            check.precision_box.currentText(),
            check.time_field.edit.text(),
        )

    pumps, network = example("two-of-three"), example("network-four-stations")
    parts = ("parameters", "distributions", "models")
    load(window, replace(pumps, **{part: getattr(pumps, part) | getattr(network, part) for part in parts}))
    usual = numbers(window)
    check = panel(window)
    type_into(check.seed_box, "7")
    choose(check.precision_box, "± 1%")
    type_into(check.time_field, "100")
    type_into(panel(window, "Transient").down, "failed > 0")
    open_item(window, "models", "network")
    choose(panel(window, "Results").method_box, "diffusion")
    chosen = numbers(window)
    assert all(one != other for one, other in zip(usual, chosen, strict=True))
    dialogs.paths.append(tmp_path / "kept.phw")
    menu(window, "File", "Save")
    later = new_window()
    click(find(later.start, "kept.phw"))
    settle()
    assert numbers(later) == chosen
