import json

import numpy as np
import pytest
from msgspec.structs import replace
from PySide6.QtCore import QPoint, QTimer
from PySide6.QtWidgets import QApplication

import driving
from driving import choose, click, click_tab, find, load, menu, open_item, page, settle, type_into
from phasewright.distributions.phase_type import PhaseType
from phasewright.project.file import load_project, save_project
from phasewright.scope import Scope
from phasewright.specs.fits import FitSettings, Hump, ShapeSettings
from phasewright.traces.binning import summary_histogram
from phasewright.traces.data import Trace
from phasewright_gui.editors.use_fit import UseDialog, stretched, use_for_event

VALUES = PhaseType.hyper_erlang([0.5, 0.5], [1, 9], [1, 9 / 6]).sample(np.random.default_rng(1), 5000)
MODEL = {
    "time_unit": "s",
    "parameters": {"lam": 2},
    "distributions": {
        "service": {"kind": "weibull", "shape": 2, "scale": 0.1},
        "arrival": {"kind": "exponential", "rate": "lam"},
        "repair": {"kind": "exponential", "mean": 1},
    },
    "models": {"line": {"kind": "diagram", "ladder": {"size": 4, "up": "arrival", "down": "repair"}}},
}


def open_trace(window, tmp_path, values=VALUES):
    np.savetxt(tmp_path / "gaps.txt", values)
    stored = summary_histogram(Trace(values, "ms")).stored()
    source = {
        "path": str(tmp_path / "gaps.txt"),
        "options": {"unit": "ms", "read_as": "gaps"},
        "histogram": {name: getattr(stored, name) for name in ("edges", "counts", "unit", "centres")},
    }
    load(window, {**MODEL, "traces": {"gaps": {"source": source, "settings": {"phases": 2}}}})
    open_item(window, "traces", "gaps")
    return page(window)


@pytest.fixture
def view(window, tmp_path):
    return open_trace(window, tmp_path)


def nodes(drawing_view):
    return [node for node in drawing_view.drawing.nodes if node.shape != "point"]


def test_a_trace_opens_on_its_fit(view):
    assert view.summary.values["count"].text() == "5,000"
    assert view.summary.values["mean"].text() == f"{VALUES.mean():.5g} ms"
    assert view.density.legend.labels == ["measured", "Coxian, 2 phases"]
    tail = view.checks.picture()
    assert (tail.x.log, tail.y.log) == (True, True)
    assert len(nodes(view.chain)) == len(view.spec.fitted.rates) == 2
    assert not view.bursty_button.isVisible()
    choose(view.checks.chooser, "Q-Q")
    points = view.checks.picture().series[1]
    law = PhaseType.coxian(view.spec.fitted.rates, view.spec.fitted.proceed)
    assert law.cdf(points.y) == pytest.approx((points.x[:, None] >= VALUES).mean(axis=1), abs=2e-3)


def test_more_phases_undo_in_one_step_and_undo_is_never_trapped(window, view):
    before = view.spec
    type_into(find(window, "Phases"), "4")
    settle()
    after = view.spec
    assert len(nodes(view.chain)) == len(after.fitted.rates) == 4
    menu(window, "Edit", "Undo")
    settle()
    assert view.spec == before
    assert len(nodes(view.chain)) == 2
    menu(window, "Edit", "Undo")
    settle()
    assert view.spec.fitted is None
    assert len(nodes(view.chain)) == 2
    for _ in range(2):
        menu(window, "Edit", "Redo")
        settle()
    assert view.spec == after


def test_cancel_keeps_the_best_so_far(window, view):
    type_into(find(window, "Phases"), "100")
    driving.wait_until(lambda: view.job_bar.isVisible() and len(view.shown.spec.rates) > 2)
    click(view.job_bar.cancel_button)
    settle()
    assert 2 < len(view.spec.fitted.rates) < 100
    assert "stopped early" in view.warnings.text()
    assert view.use_button.isEnabled()


def test_handles_are_dragged_added_and_removed(window, view):
    choose(find(window, "Method"), "Shape")
    type_into(find(window, "Phases"), "10")
    settle()
    assert "hump 1" in view.density.legend.labels
    assert [node.label.split(" ×")[0] for node in nodes(view.mixture)][-1] == "9"
    surface, handles = view.density.canvas.viewport(), view.handles

    def at(value):
        return QPoint(handles.pixel_of(value), 60)

    def handle(kind):
        return at(next(one.value for one in handles.handles if one.kind == kind))

    steps = window.workspace.document.history.count()
    driving.drag(surface, handle("peak"), at(7.0))
    settle()
    hump = view.spec.fitted.fit.branches[-1]
    assert (hump.phases - 1) / hump.rate == pytest.approx(7.0, abs=0.1)
    assert window.workspace.document.history.count() == steps + 1
    driving.drag(surface, handle("start"), at(1.5))
    driving.double_click(surface, at(9.0))
    settle()
    first, added = view.spec.fitted.fit.humps
    assert (first.start, added.peak) == pytest.approx((1.5, 9.0), abs=0.3)
    assert first.peak < added.start < added.peak
    driving.double_click(surface, handle("start"))
    settle()
    assert view.spec.fitted.fit.humps == (added,)
    type_into(view.controls.nodes, "3")
    settle()
    assert view.spec.fitted.fit.branches[-1].phases <= 3
    type_into(find(window, "Phases"), "2")
    settle()
    assert "needs 3 phases" in view.problem.text()
    assert not nodes(view.chain)
    assert not view.use_button.isEnabled()
    click(view.problem.button)
    settle()
    assert nodes(view.chain)


def test_of_two_handles_in_one_place_the_marker_tells_which_is_dragged(window, view):
    view.change_settings(
        FitSettings(method="shape", phases=10, shape=ShapeSettings(humps=(Hump(start=4, peak=4),)))
    )
    settle()
    canvas, handles = view.density.canvas, view.handles
    frame = canvas.mapFromScene(canvas.box.sceneBoundingRect()).boundingRect()
    height = round(frame.bottom() - 0.86 * frame.height())
    driving.drag(canvas.viewport(), QPoint(handles.pixel_of(4), height), QPoint(handles.pixel_of(6), height))
    settle()
    (hump,) = view.settings.shape.humps
    assert (hump.start, hump.peak) == pytest.approx((4, 6), abs=0.1)


def test_fits_are_compared_and_orders_priced(window, view):
    click_tab(view.tabs.tabBar(), "Compare")
    click(find(view, "Try every method"))
    settle()
    table = view.candidates.table
    names = [row[0] for row in table.rows]
    assert names == ["Density", "Hyper-Erlang", "Likelihood", "Moments", "Shape", "The data"]
    click(table.viewport(), table.visualRect(table.model().index(0, 0)).center())
    settle()
    assert view.spec.fitted.fit.settings.method == "density"
    choose(find(window, "Method"), "Hyper")
    click_tab(view.tabs.tabBar(), "How many")
    settle()
    assert [row[:2] for row in view.orders.table.rows[:3]] == [[1, 5], [2, 10], [3, 15]]
    marker = view.orders.plot.picture().markers[0]
    assert view.orders.plot.legend.labels == [f"recommended: {marker.x} phases, {5 * marker.x} states"]
    click(view.orders.take_button)
    settle()
    assert view.spec.settings.phases == marker.x > 4


def test_the_fit_is_converted_for_an_event_and_outlives_its_file(window, view, tmp_path):
    click(view.use_button)
    click(window.findChild(UseDialog).use_button)
    settle()
    assert window.workspace.item == ("models", "line")
    assert Scope(window.workspace.project).law("arrival").mean == pytest.approx(
        VALUES.mean() / 1000, rel=1e-4
    )
    save_project(window.workspace.project, tmp_path / "saved.phw")
    (tmp_path / "gaps.txt").unlink()
    moved = (tmp_path / "saved.phw").read_text().replace("gaps.txt", "gone.txt")
    (tmp_path / "saved.phw").write_text(moved)
    load(window, load_project(tmp_path / "saved.phw"))
    open_item(window, "traces", "gaps")
    assert page(window).shown.spec == window.workspace.project.traces["gaps"].fitted
    assert "stands in for the file" in page(window).origin.text()
    assert not window.workspace.document.modified


@pytest.mark.parametrize(("typed", "mean"), [(None, 0.5), ("gap", VALUES.mean() / 1000)])
def test_the_fit_is_rescaled_to_a_parameter(window, view, typed, mean):
    click(view.use_button)
    dialog = window.findChild(UseDialog)
    click(dialog.rescale)
    if typed:
        type_into(dialog.mean, "1 / nothing", enter=False)
        click(dialog.use_button)
        assert "nothing" in dialog.problem.text()
        type_into(dialog.mean, typed, enter=False)
    click(dialog.use_button)
    project = window.workspace.project
    assert project.distributions["arrival"].scaled_to_mean == (typed or "1 / lam")
    assert Scope(project).law("arrival").mean == pytest.approx(mean, rel=1e-4)


def test_a_fit_in_another_scale_of_time_is_not_used_without_a_warning(window, view):
    window.workspace.edit("No unit", replace(window.workspace.project, time_unit=""))
    settle()
    dialog = use_for_event(window.workspace, stretched(view.shown.spec, 1000), "µs")
    assert "nothing is converted" in dialog.problem.text()
    assert "times slower" in dialog.problem.text()
    click(dialog.rescale)
    assert not dialog.problem.isVisible()
    dialog.reject()


def test_a_new_event_is_named_by_typing_and_is_said_to_be_unused(window, view):
    click(view.use_button)
    dialog = window.findChild(UseDialog)
    driving.choose(dialog.event_box, "A new event")
    assert dialog.focusWidget() is dialog.name and dialog.name.selectedText() == dialog.name.text()
    type_into(dialog.name, "fitted", enter=False)
    click(dialog.use_button)
    assert "No model uses 'fitted' yet" in window.notice.text()


def test_parameters_copy_out(view):
    QTimer.singleShot(0, lambda: driving.pick(view.copy_button.menu(), "As JSON"))
    click(view.copy_button)
    assert json.loads(QApplication.clipboard().text())["rates"] == list(view.spec.fitted.rates)


def test_a_correlated_trace_offers_the_bursty_fit(window, tmp_path):
    view = open_trace(window, tmp_path, np.repeat(VALUES[:500], 10))
    assert "correlated" in view.burstiness.text()
    click(view.bursty_button)
    assert window.view.pages.tabText(window.view.pages.currentIndex()) == "Burstiness"


def test_a_named_law_is_fitted_and_replaced(window):
    load(window, MODEL)
    open_item(window, "distributions", "service")
    view = page(window, "Fit a Coxian")
    type_into(find(window, "Phases"), "5")
    settle()
    click(view.use_button)
    click(window.findChild(UseDialog).use_button)
    law = Scope(window.workspace.project).law("service")
    assert (law.phases, law.mean) == (5, pytest.approx(0.1 * np.sqrt(np.pi) / 2, rel=1e-3))


def test_a_hump_added_on_a_peak_sits_there_and_gets_phases(window, tmp_path):
    rng = np.random.default_rng(2)
    view = open_trace(
        window, tmp_path, rng.permutation([*rng.exponential(3, 4500), *rng.normal(4, 0.15, 500)])
    )
    view.change_settings(FitSettings(method="shape", phases=2, shape=ShapeSettings(humps=())))
    settle()
    surface = view.density.canvas.viewport()
    driving.double_click(surface, QPoint(view.handles.pixel_of(4.0) + 3, 100))
    settle()
    hump = view.spec.fitted.fit.branches[-1]
    assert (hump.phases - 1) / hump.rate == pytest.approx(4, abs=0.1)
    assert hump.phases >= 40
    assert hump.probability > 0.05
    assert [handle.line.label.format for handle in view.handles.handles] == ["start 1", "peak 1"]
    type_into(find(window, "Phases"), "5")
    settle()
    assert "too few for the peak" in view.verdict.text()
    click(view.verdict.button)
    settle()
    assert view.settings.phases == 20
    driving.drag(surface, QPoint(view.handles.pixel_of(0.8), 150), QPoint(view.handles.pixel_of(6), 150))
    assert view.density.canvas.box.viewRange()[0][0] >= 0


def test_a_poor_fit_is_called_poor_and_offers_the_values_themselves(window, tmp_path):
    rng = np.random.default_rng(2)
    view = open_trace(
        window, tmp_path, rng.permutation([*rng.exponential(3, 500), *rng.normal(4, 0.01, 500)])
    )
    assert "poor fit" in view.verdict.text()
    click(view.verdict.button)
    settle()
    click(window.findChild(UseDialog).use_button)
    assert len(window.workspace.project.distributions["arrival"].values) == 1000


def test_censored_values_only_bound_the_mean(window, dialogs, tmp_path):
    rows = (f"{min(life, 5):.4f},{int(life > 5)}" for life in VALUES[:400])
    (lives := tmp_path / "lives.csv").write_text("time,censored\n" + "\n".join(rows))
    dialogs.paths.append(lives)
    menu(window, "Add", "Load a trace")
    settle()
    click(find(window, "Import"))
    settle()
    tiles = page(window).summary.values
    assert tiles["mean"].text() == f"≥ {np.minimum(VALUES[:400], 5).mean():.5g}"
    assert tiles["scv"].text() == "–"
