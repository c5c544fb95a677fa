import numpy as np
import pytest
from PySide6.QtWidgets import QLabel

import phasewright as pw
from driving import choose, click, find, load, open_item, page, panel, settle, type_into
from phasewright_gui.editors.use_fit import UseDialog

LIVES = 1000 * np.random.default_rng(1).weibull(2, 24)
UNIT = {
    "parameters": {"mending": 5.0},
    "distributions": {
        "failure": {"kind": "exponential", "mean": 1},
        "repair": {"kind": "erlang", "phases": 2, "mean": "mending"},
    },
    "models": {
        "unit": {
            "kind": "diagram",
            "ladder": {"size": 1, "up": "failure", "down": "repair"},
            "measures": {"availability": "prob(n == 0)", "outages": "rate(repair)"},
        }
    },
    "sweeps": {"by_repair": {"model": "unit", "x": {"parameter": "mending", "values": [8]}}},
    "traces": {"lives": {"source": {"text": "\n".join(map(str, LIVES)), "options": {"read_as": "gaps"}}}},
}


def test_one_switch_gives_bands_on_the_fit_and_the_sweep_and_intervals_beside_the_measures(window):
    load(window, UNIT)
    open_item(window, "traces", "lives")
    view = page(window)
    click(find(window, "Uncertainty from the data"))
    settle()
    for plot in (view.density, view.checks):
        (curve,) = (series for series in plot.picture().series if series.interval)
        middle = np.searchsorted(curve.x, 900)
        assert curve.interval[0][middle] < curve.y[middle] < curve.interval[1][middle]
    click(view.use_button)
    dialog = window.findChild(UseDialog)
    choose(dialog.event_box, "failure")
    assert "Rescale" not in dialog.problem.text()
    click(dialog.use_button)
    results = panel(window, "Results")
    assert results.uncertainty_box.isChecked()
    assert results.table.headers[:3] == ["Measure", "Value", "95% interval"]
    low, high = map(float, results.table.rows[0][2].split(" to "))
    assert low < LIVES.mean() / (LIVES.mean() + 5) < high
    assert len(results.table.model().index(0, 1).data()) <= len("0.9999")
    assert "24 values" in results.method.text()
    open_item(window, "sweeps", "by_repair")
    sweep = page(window)
    (curve,) = sweep.plot.picture().series
    assert (curve.interval[0] < curve.y).all()
    click(sweep.uncertainty_box)
    settle()
    assert sweep.plot.picture().series[0].interval is None
    open_item(window, "models", "unit")
    assert "95% interval" not in panel(window, "Results").table.headers


def test_the_tornado_ranks_parameters_and_plain_numbers(window, tmp_path):
    load(window, UNIT)
    open_item(window, "models", "unit")
    view = panel(window, "Sensitivity")
    choose(view.measure_box, "outages")
    rows = {row[0]: row for row in view.table.rows}
    assert rows["mending"][2:4] == pytest.approx([-1 / 36, -5 / 6])
    assert rows["repair phases"][4] == pytest.approx(0, abs=1e-14)
    tornado = view.plot.picture()
    assert tornado.y.ticks[::-1][:3] == ("ladder size ± 1", "mending", "failure mean")
    assert tornado.series[1].x[-2] == pytest.approx(1 / 6.5 - 1 / 6)
    pw.save_picture(tornado, tmp_path / "tornado.svg")
    assert "mending" in (tmp_path / "tornado.svg").read_text()


@pytest.mark.parametrize("schedules", [{}, {"mending": {"times": [0, 50], "values": [5, 8]}}])
def test_every_answer_from_a_fit_names_its_sample_and_shows_few_digits(window, schedules):
    span = {"parameter": "mending", "low": 1, "high": 3, "whole": True}
    best = {"best": {"model": "unit", "objective": "outages", "variables": [span]}}
    load(window, UNIT | ({"schedules": schedules} if schedules else {"optimisations": best}))
    open_item(window, "traces", "lives")
    click(page(window).use_button)
    dialog = window.findChild(UseDialog)
    choose(dialog.event_box, "failure")
    click(dialog.use_button)
    transient = panel(window, "Transient")
    type_into(transient.down.edit, "n == 1")
    settle()
    assert "rests on 24 values" in transient.method.text()
    assert transient.table.rows[0][1] == pytest.approx(LIVES.mean(), rel=0.02)
    assert "." not in transient.table.model().index(0, 1).data()
    if not schedules:
        open_item(window, "optimisations", "best")
        assert "rests on 24 values" in page(window).search.text()
        open_item(window, "sweeps", "by_repair")
        assert any("rests on 24 values" in own.text() for own in page(window).findChildren(QLabel))


def test_a_search_that_finds_nothing_says_which_settings_had_no_answer(window):
    span = {"parameter": "mending", "low": 0, "high": 3, "whole": True}
    best = {"model": "unit", "objective": "outages", "variables": [span], "constraints": ["outages > 9"]}
    load(window, UNIT | {"optimisations": {"best": best}})
    open_item(window, "optimisations", "best")
    assert page(window).answer.text() == "Nothing meets the constraints"
    assert "could not be solved at 1 setting" in page(window).notice.text()


def test_an_error_in_place_of_the_results_offers_its_remedy(window):
    rules = [
        {"event": "failure", "when": "n == 0", "set": {"n": 1}},
        {"event": "repair", "when": "n == 1", "count": 2.5, "set": {"n": 0}},
    ]
    model = {"kind": "rules", "variables": {"n": {"max": 1}}, "rules": rules, "measures": {"out": "mean(n)"}}
    load(window, UNIT | {"models": {"unit": model}})
    open_item(window, "models", "unit")
    results = panel(window, "Results")
    assert results.notice.button.text() == "Run one clock at that speed"
    click(results.notice.button)
    settle()
    assert results.table.rows[0][1] == pytest.approx(2 / 3)


def test_a_mission_s_reliability_is_kept_as_a_measure(window):
    load(window, UNIT | {"transients": {"unit": {"until": 0.5, "down": "n == 1"}}})
    open_item(window, "models", "unit")
    click(panel(window, "Transient").keep_button)
    found = dict(row[:2] for row in panel(window, "Results").table.rows)
    assert (found["time_to_failure"], found["reliability"]) == pytest.approx((1, np.exp(-0.5)))


def test_notices_of_several_clocks_that_restart_are_folded(window):
    arrows = [("a", "b", "one"), ("a", "b", "two"), ("b", "a", "failure")]
    model = {
        "kind": "diagram",
        "states": [{"name": name} for name in "ab"],
        "transitions": [dict(zip(("from", "to", "event"), own, strict=True)) for own in arrows],
    }
    laws = UNIT["distributions"] | dict.fromkeys(("one", "two"), UNIT["distributions"]["repair"])
    load(window, UNIT | {"distributions": laws, "models": {"unit": model}})
    open_item(window, "models", "unit")
    restarts = page(window).panel.restarts
    assert [own.isVisible() for own in restarts.notices] == [True, False, False]
    click(restarts.others_box)
    assert [own.isVisible() for own in restarts.notices] == [True, True, False]
