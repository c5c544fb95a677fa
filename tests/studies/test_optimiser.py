import math
from concurrent.futures import ThreadPoolExecutor
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace
from scipy.optimize import brentq

from phasewright.errors import InputError
from phasewright.project.edits import with_item
from phasewright.project.file import load_project
from phasewright.solving import solve
from phasewright.specs.project import Slider
from phasewright.specs.studies import Optimisation, Range
from phasewright.studies.constraints import margins
from phasewright.studies.lattice_search import search_lattice
from phasewright.studies.optimise import optimise
from phasewright.studies.parameters import likely_range
from phasewright.studies.plots.surface import surface_figures
from phasewright.studies.ranges import Span
from phasewright.studies.refining import FINE


def whole(name, low, high):
    return Range(parameter=name, low=low, high=high, whole=True)


def real(name, low, high, **fields):
    return Range(parameter=name, low=low, high=high, **fields)


def best(project, objective, *variables, model="queue", **fields):
    return optimise(project, Optimisation(model=model, objective=objective, variables=variables, **fields))


def test_thresholds_agree_with_brute_force(example):
    project, costs = load_project(example), {}
    for pair in product(range(1, 10), range(2, 11)):
        if pair[0] < pair[1]:
            found = solve(project, parameters={"K1": pair[0], "K2": pair[1]}).measures
            if found["loss_1"] <= 0.02:
                costs[pair] = found["loss_2"] + 2 * found["regulation_frequency"]
    variables, cost = (whole("K1", 1, 9), whole("K2", 2, 10)), "loss_2 + 2 * regulation_frequency"
    optimum = best(project, cost, *variables, model="deterministic", constraints=("loss_1 <= 0.02",))
    assert tuple(optimum.parameters.values()) == min(costs, key=costs.get)
    assert optimum.objective == pytest.approx(min(costs.values()))
    assert optimum.exhaustive
    assert "could not be solved at 36 settings" in optimum.warnings[-1]
    surface = surface_figures(optimum)[0]
    assert (~surface.heat.excluded).sum() == len(costs)
    assert (surface.markers[0].x, surface.markers[0].y) == min(costs, key=costs.get)


def test_thresholds_and_interval_beat_a_brute_force_grid(example):
    project, asked = load_project(example), next(iter(load_project(example).optimisations.values()))
    variables = whole("K1", 2, 4), whole("K2", 4, 5), asked.variables[2]
    optimum = optimise(project, replace(asked, model="exponential", variables=variables))
    costs = []
    for k1, k2, interval in product((2, 3, 4), (4, 5), np.geomspace(0.1, 10, 25)):
        if k1 < k2:
            found = solve(project, "exponential", parameters={"K1": k1, "K2": k2, "T": interval}).measures
            cost = found["loss_2"] + 0.5 * found["regulation_frequency"] + 0.01 / interval
            costs += [cost] * (found["loss_1"] <= 0.01)
    assert min(costs) * 0.99 < optimum.objective <= min(costs)
    assert solve(project, "exponential", parameters=optimum.parameters).measures["loss_1"] <= 0.01
    assert not optimum.exhaustive
    assert "not exhaustive" in optimum.search


def test_the_fewest_servers_are_erlangs_and_take_no_needless_solve(project):
    trunks = replace(project, parameters=project.parameters | {"lam": 10, "K": "c"})
    optimum = best(trunks, "c", whole("c", 1, 500), constraints=("loss <= 0.01",))
    assert (optimum.parameters, optimum.exhaustive, optimum.solves) == ({"c": 18}, True, 18)
    limit = surface_figures(best(trunks, "c", whole("c", 1, 20), constraints=("loss <= 0.01",)))[0]
    assert (limit.title, limit.markers[1].y) == ("loss against c", 0.01)
    assert limit.series[0].y[:2] == pytest.approx([10 / 11, 50 / 61])


def test_a_search_that_loses_a_setting_is_not_exhaustive(project, monkeypatch):
    def short_of_memory(*arguments, parameters, **options):
        if parameters["K"] == 2:
            raise MemoryError
        return solve(*arguments, parameters=parameters, **options)

    monkeypatch.setattr("phasewright.studies.points.solve", short_of_memory)
    optimum = best(project, "loss", whole("K", 1, 3))
    assert not optimum.exhaustive
    assert optimum.interrupted and "ran out of memory" in optimum.warnings[0]


def test_the_smallest_buffer_in_a_range_too_long_to_list(project):
    span = Range(parameter="K", low=1, high=30_000, whole=True, log=True)
    optimum = best(project, "K + 0 * loss", span, constraints=("loss < 1e-9", "K < 2000"))
    assert optimum.parameters == {"K": next(k for k in range(200) if 0.2 * 0.8**k < 1e-9)}
    assert not optimum.exhaustive


def test_a_real_maximum_inside_and_on_a_constraint(project):
    endless = replace(project, parameters=project.parameters | {"K": 60})
    power = best(endless, "throughput / (mean_wait + 1)", real("lam", 0.05, 0.8), goal="maximise")
    assert (power.parameters, power.objective) == ({"lam": 0.5}, pytest.approx(0.25))
    limit = brentq(lambda x: (1 - x) * x**10 / (1 - x**11) - 1e-6, 0.01, 0.9, xtol=1e-14)
    for condition, within in (("loss <= 1e-6", 1e-7), ("loss == 1e-6", 1e-6)):
        most = best(project, "lam", real("lam", 0.01, 5, log=True), goal="maximise", constraints=(condition,))
        assert most.parameters["lam"] == pytest.approx(limit, rel=within)
        assert most.feasible


def test_two_reals_reach_the_constrained_optimum(project):
    # With one place, full = lam / (lam + mu), so the limit is mu = 3 lam.
    single = replace(project, parameters=project.parameters | {"K": 1})
    variables = real("lam", 0.1, 5), real("mu", 0.1, 5)
    optimum = best(single, "mu + 1 / lam", *variables, model="line", constraints=("full <= 0.25",))
    assert optimum.feasible
    assert optimum.objective == pytest.approx(2 * math.sqrt(3), rel=1e-7)


def test_a_networks_population_and_the_end_of_a_range(project):
    fields = {"model": "net", "goal": "maximise"}
    limited = best(project, "N", whole("N", 1, 12), constraints=("'the cpu.response_time' <= 2",), **fields)
    # By mean value analysis, the response times are 1, 1.2, 1.46, 1.80 and 2.24.
    assert limited.parameters == {"N": 4}
    assert "high end" in best(project, "the cpu.throughput", whole("N", 1, 4), **fields).warnings[0]


def test_constraints_that_nothing_meets_name_the_nearest_miss(project):
    optimum = best(project, "K", whole("K", 1, 5), constraints=("loss <= 1e-6", "K >= 2"))
    assert not optimum.feasible
    assert optimum.refusal() == (
        "no setting within the ranges meets the constraints. "
        "The nearest is K = 5, where loss <= 1e-6 fails with loss = 0.0888195. "
        "The present K, 10, lies outside its range of 1 to 5: widen that"
    )
    assert surface_figures(optimum)[0].bands[0].spans == ((1, 5),)
    assert "K > 9 fails" in best(project, "loss", whole("K", 1, 5), constraints=("K > 9",)).refusal()
    assert "lam > 9 fails" in best(project, "loss", real("lam", 1, 5), constraints=("lam > 9",)).refusal()
    assert "could be solved" in best(project, "loss", real("lam", -5, -1)).refusal()


@settings(max_examples=15)
@given(st.floats(200, 50_000), st.floats(1, 5))
def test_the_lattice_search_follows_the_edge_of_a_constraint(area, price):
    seen = {}

    def merits(choices):
        found = {(x, y): (max(area - x * y, 0), price * x + y) for x, y in choices}
        seen.update(found)
        return list(found.values())

    search_lattice([Span(name, 1, 1000, True, False) for name in "xy"], merits, 5000)
    least = min(price * x + math.ceil(area / x) for x in range(1, 1001))
    assert min(seen.values()) == (0, pytest.approx(least, rel=0.005))


@pytest.mark.parametrize(
    ("condition", "holds"),
    [
        ("a < 1", False),
        ("a <= 1", True),
        ("0 < a < 2", True),
        ("a > 3 or a == 1", True),
        ("not a > 0", False),
    ],
)
def test_margins_have_the_sign_of_the_condition(condition, holds):
    assert (min(margins(condition, {"a": 1.0})) >= 0) == holds


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"objective": ""}, "say what to minimise"),
        ({"objective": "los"}, "did you mean 'loss'"),
        ({"variables": ()}, "choose from 1"),
        ({"variables": (whole("K", 1, 3),) * 2}, "twice"),
        ({"constraints": ("loss",)}, "not a condition"),
        ({"budget": 0}, "at least 10"),
    ],
)
def test_a_bad_optimisation_is_refused(project, fields, words):
    with pytest.raises(InputError, match=words):
        optimise(
            project,
            Optimisation(
                **{"model": "queue", "objective": "loss", "variables": (whole("K", 1, 3),)} | fields
            ),
        )


def test_a_lost_refinement_is_reported(project):
    class Dying(ThreadPoolExecutor):
        def submit(self, work, task, *rest):
            return super().submit(*((divmod, 1, 0) if task.effort == FINE else (work, task, *rest)))

    asked = Optimisation(
        model="queue", objective="loss + mu / 9", variables=(Range(parameter="mu", low=0.5, high=4),)
    )
    with Dying(1) as pool:
        assert "may be rough" in optimise(project, asked, executor=pool).warnings[0]


def test_a_range_reaches_a_value_beyond_its_slider(project):
    project = with_item(with_item(project, "parameters", "c", 24), "sliders", "c", Slider(low=1, high=20))
    assert likely_range(project, "queue", "c").high > 24


def test_an_optimum_of_a_variable_itself_is_plotted_by_its_constraint(project):
    optimum = best(project, "K", whole("K", 1, 12), constraints=("loss * lam <= 0.05",))
    assert [figure.y.label for figure in surface_figures(optimum)] == ["loss"]
    assert optimum.headline() == "Lowest feasible value: K = 7"
