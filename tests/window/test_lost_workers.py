"""What the window says when a study's workers die, or a range holds its answer back."""

import threading
from functools import partial

import pytest

from driving import click, find, load, open_item, page, settle, wait_until
from phasewright.project.file import load_project, project_from_dict
from phasewright.scope import Scope
from phasewright.studies import parallel, points
from phasewright.studies.parameters import likely_range, parameters_used
from phasewright.studies.sweep import run_sweep
from phasewright.studies.workers import Worker
from phasewright_gui.pages.studies import sweep_page
from phasewright_resources import EXAMPLES

CENTRE = {
    "parameters": {"calls": 20.0, "agents": 24, "spare": 1.0},
    "distributions": {
        "arrival": {"kind": "exponential", "rate": "calls"},
        "talk": {"kind": "exponential", "mean": 1},
    },
    "models": {
        "lines": {
            "kind": "queue",
            "arrival": "arrival",
            "service": "talk",
            "servers": "agents",
            "capacity": "agents",
        }
    },
}
AGENTS = {"parameter": "agents", "low": 1, "high": 40, "whole": True, "points": 40}


def study(window, section, **fields):
    load(window, CENTRE | {section: {"s": {"model": "lines", **fields}}})
    open_item(window, section, "s")
    return page(window)


def fewest_agents(window, **range_fields):
    variables = [AGENTS | range_fields]
    return study(
        window, "optimisations", objective="agents", constraints=["loss <= 0.01"], variables=variables
    )


@pytest.fixture
def dying_worker(monkeypatch):
    """The first process that is given work is killed. Until then, this one waits."""
    died, run, solve = threading.Event(), Worker.run, points.solve

    def dying_once(worker, items, stop):
        if not died.is_set():
            worker._process.kill()
            died.set()
            monkeypatch.setattr(parallel, "all_cores", lambda: 1)
        return run(worker, items, stop)

    monkeypatch.setattr(Worker, "run", dying_once)
    monkeypatch.setattr(points, "solve", lambda *given, **named: died.wait(60) and solve(*given, **named))
    monkeypatch.setattr(parallel, "all_cores", lambda: 2)
    for name in ("_WARM_PAYS", "_COLD_PAYS"):
        monkeypatch.setattr(parallel, name, (0.0, 0.0))


@pytest.mark.usefixtures("dying_worker")
def test_a_search_whose_worker_dies_says_so_and_is_run_again(window):
    shown = fewest_agents(window)
    assert shown.answer.text().endswith("(search incomplete)") and "not exhaustive" in shown.search.text()
    assert shown.notice.text().startswith("Part of the search was lost (a worker process stopped")
    click(find(shown, "Search again"))
    settle()
    # Erlang's table: 20 erlangs need 30 lines for a loss of 1%.
    assert shown.answer.text() == "Lowest feasible value: agents = 30" and not shown.notice.isVisible()


@pytest.mark.usefixtures("dying_worker")
def test_a_sweep_whose_worker_dies_says_so_and_is_run_again(window):
    shown = study(window, "sweeps", x=AGENTS, measures=["loss"])
    assert "failed, as a worker process stopped" in shown.notice.text()
    assert shown.plot.picture().bands and "of 40 points solved" in shown.account.text()
    click(find(shown, "Run again"))
    settle()
    assert shown.account.text().startswith("40 points solved") and not shown.notice.isVisible()


def test_a_sweep_on_a_cluster_with_no_workers_left_ends_and_says_so(window, monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(parallel, "_DESERTED_SECONDS", 0.3)
    local = {"n_workers": 1, "processes": False, "dashboard_address": None, "host": "127.0.0.1"}
    local |= {
        "protocol": "tcp://",
        "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    }
    with distributed.LocalCluster(**local) as cluster, distributed.Client(cluster) as client:
        monkeypatch.setattr(
            sweep_page, "run_sweep", partial(run_sweep, executor=client.get_executor(pure=False))
        )
        shown = study(window, "sweeps", x=AGENTS | {"points": 3}, measures=["loss"])
        assert shown.account.text().startswith("3 points solved")
        cluster.scale(0)
        wait_until(lambda: not client.nthreads())
        click(shown.compare_box)
        settle()
    assert shown.notice.text().startswith("6 points failed, as the Dask cluster has no workers left.")
    assert find(shown, "Run again")


@pytest.mark.parametrize(("low", "high", "words"), [(1, 20, "The present agents, 24"), (1, 24, "widen that")])
def test_a_range_that_holds_no_solution_is_widened_with_a_click(window, low, high, words):
    shown = fewest_agents(window, low=low, high=high)
    assert shown.answer.text() == "Nothing meets the constraints" and words in shown.notice.text()
    click(find(shown, "Widen the range"))
    settle()
    assert shown.optimum.parameters == {"agents": 30}


def test_an_optimum_at_the_end_of_its_range_is_widened_with_a_click(window):
    shown = fewest_agents(window, low=35)
    assert "low end of its range, 35" in shown.notice.text()
    for _ in range(2):
        click(find(shown, "Widen the range"))
        settle()
    assert shown.optimum.parameters == {"agents": 30} and not shown.notice.isVisible()


def test_a_variable_that_nothing_reads_is_named(window):
    shown = study(
        window, "optimisations", objective="loss", variables=[{"parameter": "spare", "low": 1, "high": 2}]
    )
    assert shown.notice.text() == "Nothing in this search depends on spare, so its value here means nothing."


@pytest.mark.parametrize("value", [-7.5, -3, 0, 0.004, 1, 2.5, 24, 1e6, "calls / 3"])
@pytest.mark.parametrize(
    "slider", [None, (1, 20, True, False), (0.1, 0.9, False, True), (30, 50, False, False)]
)
def test_a_first_range_holds_the_present_value(value, slider):
    sliders = {"spare": dict(zip(("low", "high", "whole", "log"), slider, strict=True))} if slider else {}
    parameters = CENTRE["parameters"] | {"spare": value}
    project = project_from_dict(CENTRE | {"format": 1, "parameters": parameters, "sliders": sliders})
    first = likely_range(project, "lines", "spare")
    assert first.low <= Scope(project).values["spare"] <= first.high and first.low < first.high


def test_the_examples_search_where_their_values_are():
    for project in map(load_project, EXAMPLES.glob("*.phw")):
        scope = Scope(project)
        ranges = [own for search in project.optimisations.values() for own in search.variables]
        ranges += [
            likely_range(project, m, name) for m in project.models for name in parameters_used(project, m)
        ]
        for own in ranges:
            assert scope.number(own.low) <= scope.values[own.parameter] <= scope.number(own.high), own
