"""A PRISM model in the window, by mouse."""

import math

import pytest
from PySide6.QtCore import QPoint
from PySide6.QtWidgets import QApplication

import phasewright as pw
from driving import choose, click, drag, find, load, menu, pick, settle, type_into, wait_until
from phasewright_gui.widgets import saving
from prism_samples import WORKSHOP, workshop_shares


def open_file(window, monkeypatch, path):
    monkeypatch.setattr(saving, "ask_open_path", lambda *_: path)
    menu(window, "File", "Open…")
    settle()
    return QApplication.activeModalWidget()


def measures(window):
    settle()
    return window.workspace.live.solution.result.measures


def give_law(window, event, law):
    menu(window, "Edit", "Give an event another law")
    dialog = wait_until(QApplication.activeModalWidget)
    settle()
    choose(dialog.event_box, event)
    choose(dialog.law_box, law)
    return dialog


def test_a_model_is_opened_steered_and_given_another_law(window, monkeypatch, tmp_path):
    (path := tmp_path / "shop.sm").write_text(WORKSHOP)
    path.with_suffix(".csl").write_text('const double T;\n"soon": P=? [ F<=T broken>0 ]\n')
    dialog = open_file(window, monkeypatch, path)
    for text, words in (("2.5", "is an int"), ("-1", "is empty")):
        type_into(find(dialog, "N"), text)
        settle()
        assert words in dialog.problem.text()
    type_into(find(dialog, "N"), "2", enter=False)
    type_into(find(dialog, "T"), "3", enter=False)
    click(dialog.open_button)
    assert measures(window)["stopped"] == pytest.approx(workshop_shares(2)[2])
    assert measures(window)["soon"] == pytest.approx(1 - math.exp(-0.6))
    assert (QApplication.activeModalWidget(), window.workspace.document.path) == (None, None)

    slider = find(window, "Slider of wear")
    drag(slider, slider.rect().center(), slider.rect().center() + QPoint(50, 0))
    settle()
    wear = window.workspace.project.parameters["wear"]
    assert wear > 0.1
    assert measures(window)["stopped"] == pytest.approx(workshop_shares(2, wear)[2])

    dialog = give_law(window, "mend", "Deterministic")
    assert "one clock at a time" in dialog.counts.text()
    click(dialog.use_button)
    # A cycle starts with each repair. The other machine survives it, or waits for the rest of it.
    survives = math.exp(-wear / 2)
    stopped = (0.5 - (1 - survives) / wear) / (0.5 + survives / (2 * wear))
    assert measures(window)["stopped"] == pytest.approx(stopped)
    menu(window, "Edit", "Undo")
    assert measures(window)["stopped"] == pytest.approx(workshop_shares(2, wear)[2])


def test_rates_that_are_no_whole_multiples_become_speeds(window, monkeypatch, tmp_path):
    text = """ctmc module m x : bool; [go] !x -> 2 : (x'=true); [go] x -> 3 : (x'=false); endmodule
    label "on" = x;"""
    (path := tmp_path / "m.prism").write_text(text)
    assert open_file(window, monkeypatch, path) is None
    dialog = give_law(window, "go", "Erlang")
    assert "1 to 1.5 times" in dialog.counts.text()
    assert dialog.faster.isChecked()
    assert not dialog.separate.isEnabled()
    click(dialog.use_button)
    assert measures(window) == pytest.approx({"on": 0.4})
    assert window.workspace.live.solution.result.states > 2


def test_an_action_takes_a_fit(window, monkeypatch, tmp_path):
    (path := tmp_path / "m.sm").write_text(WORKSHOP.replace("int N;", "int N = 1;"))
    open_file(window, monkeypatch, path)
    fitted = {"kind": "coxian", "rates": [1, 1], "proceed": [1]}
    trace = {"source": {"path": "repairs.csv"}, "fitted": fitted}
    window.workspace.edit("Fit", pw.with_item(window.workspace.project, "traces", "repairs", trace))
    for keep, mean in ((True, 0.5), (False, 2)):
        dialog = give_law(window, "mend", "The fit of repairs")
        if keep:
            click(dialog.keep_mean)
        click(dialog.use_button)
        assert measures(window)["stopped"] == pytest.approx(mean / (10 + mean))


def test_cancelling_or_a_refusal_leaves_the_project(window, monkeypatch, tmp_path):
    before, told = window.workspace.project, []
    window.workspace.notified.connect(lambda text, _: told.append(text))
    (path := tmp_path / "m.sm").write_text(WORKSHOP)
    click(find(open_file(window, monkeypatch, path), "Cancel"))
    path.write_text(WORKSHOP.replace("ctmc", "dtmc"))
    assert open_file(window, monkeypatch, path) is None
    assert "line 2: the model is a DTMC" in told[-1]
    assert window.workspace.project is before


def test_the_measures_menu_puts_one_together(window):
    model = {"kind": "diagram", "ladder": {"size": 3, "up": "step", "down": "step"}}
    load(window, {"distributions": {"step": {"kind": "exponential", "rate": 1}}, "models": {"m": model}})
    click(find(window, "Add a measure"))
    pick(None, "Probability of one condition before another")
    dialog = wait_until(QApplication.activeModalWidget)
    type_into(find(dialog, "Condition"), "n == 1", enter=False)
    assert not dialog.add_button.isEnabled()
    type_into(find(dialog, "Before"), "m == 3")
    assert "'m'" in dialog.problem.text()
    type_into(find(dialog, "Before"), "n == 3", enter=False)
    type_into(find(dialog, "Within the time"), "2", enter=False)
    click(dialog.add_button)
    assert measures(window) == pytest.approx({"before": 1 - math.exp(-2)})
