import math
from fractions import Fraction
from functools import cache, partial

import numpy as np
import pytest
from msgspec.structs import replace
from pytest import approx

from network_samples import MIXED, constant, example, shaped, with_classes
from phasewright.errors import InputError
from phasewright.models.network import editing, kind, marie
from phasewright.models.network.bounds import bounds, knee
from phasewright.models.network.checking import resolve
from phasewright.models.network.exact import NetworkChain
from phasewright.models.result import SolveOptions
from phasewright.scope import Scope
from phasewright.simulation import run
from phasewright.simulation.batches import Effort
from phasewright.simulation.run import simulate
from phasewright.solving import figures, solve

FCFS, PS, RANKED, DELAY = {}, {"discipline": "ps"}, {"discipline": "priority"}, {"servers": None}
BURSTS = {"kind": "ipp", "rate": 0.45, "mean_on": 6, "mean_off": 12}
FIRST_COME = with_classes(
    [FCFS] * 3,
    {
        "laws": [shaped(0.5, 0.5), MIXED[0], 0.5],
        "population": 2,
        "routing": [[0, 0.7, 0.3], [1, 0, 0], [1, 0, 0]],
    },
    {
        "laws": [shaped(1, 4), shaped(0.4, 0.5), 1 / 0.7],
        "population": 2,
        "routing": [[0, 1, 0], [0, 0.2, 0.8], [1, 0, 0]],
    },
)


def chain_of(project, **options):
    return NetworkChain(resolve(project.models["model"], Scope(project))).solve(SolveOptions(**options))


def simulated(project, at=None):
    return simulate(project.models["model"], Scope(project), SolveOptions(at=at), Effort(events=300_000))


def random_network(seed, plain):
    """Two classes, the second open for an odd seed. A `plain` network has the product form."""
    rng, classes = np.random.default_rng(seed), []
    stations = [
        {
            "servers": [1, 1, 2, None][rng.integers(4)],
            "discipline": ["fcfs", "ps", "priority"][rng.integers(2 if plain else 3)],
            "speeds": rng.uniform(0.7, 1.6, rng.integers(3)).tolist(),
            "capacity": 3 if not plain and rng.random() < 0.3 else None,
        }
        for _ in range(3)
    ]
    for opened in (False, seed % 2):
        laws = [
            1.0
            if plain and own["discipline"] == "fcfs"
            else shaped(rng.uniform(0.5, 2), 1 if opened else rng.choice([0.5, 4]).item())
            for own in stations
        ]
        routing = rng.dirichlet(np.ones(3), 3)
        size = (
            {"arrival": 25.0 if plain else shaped(25, 0.5), "entry": [0.5, 0.5, 0]}
            if opened
            else {"population": 2 - seed % 2}
        )
        classes.append(
            {
                "laws": laws,
                "routing": (routing * (0.3 if opened else 1)).tolist(),
                "priority": int(rng.integers(2)),
                **size,
            }
        )
    return with_classes(stations, *classes)


def test_the_chain_of_first_come_stations_has_the_independently_computed_queues():
    result = solve(FIRST_COME)
    found = [result.measures[f"q{i}.c{r}.mean_customers"] for r in (1, 2) for i in (1, 2, 3)]
    assert found == approx(
        [0.784229034, 0.859029417, 0.356741549, 0.588537076, 0.671777588, 0.739685336], rel=1e-8
    )
    assert "no product form, as 'q1' serves in order of arrival" in result.method and not result.approximate
    assert result.states == result.detail.inner.states
    assert list(result.measures) == kind.measure_names(FIRST_COME.models["model"])


def test_product_form_agrees_with_mean_value_analysis_in_exact_arithmetic():
    demands = [(Fraction(1), Fraction(1, 4)), (Fraction(1, 2), Fraction(2))]

    @cache
    def queues(*counts):
        found = [[Fraction(0)] * 2 for _ in demands]
        for r in (r for r in (0, 1) if counts[r]):
            fewer = queues(counts[0] - (r == 0), counts[1] - (r == 1))
            times = [own[r] * (1 + sum(seen)) for own, seen in zip(demands, fewer, strict=True)]
            for i, time in enumerate(times):
                found[i][r] = counts[r] * time / ((7, 3)[r] + sum(times))
        return found

    classes = (
        {"laws": [constant(7), MIXED[2] | {"mean": 1}, 0.5], "population": 9},
        {"laws": [3, 0.25, 2], "population": 6},
    )
    result = solve(with_classes([DELAY, PS, PS], *classes))
    assert result.detail.held[1:] == approx(np.array(queues(9, 6), float), rel=1e-12)
    assert result.measures["c1.response_time"] == approx(9 / result.measures["q1.c1.throughput"])


@pytest.mark.parametrize("seed", range(8))
def test_product_form_is_the_chains_law_and_lies_within_the_bounds(seed):
    project = random_network(seed, plain=True)
    result, chain = solve(project), chain_of(project)
    assert "product form" in result.method and result.measures == approx(chain.measures, rel=1e-7)
    assert result.probabilities["q2=1"] == approx(chain.probabilities["q2=1"], rel=1e-7)
    for name, (low, high) in bounds(project.models["model"], Scope(project)).items():
        assert low * (1 - 1e-9) <= result.measures[name] <= high * (1 + 1e-9)
    assert solve(project, method="mva").measures == approx(result.measures, rel=0.15)


@pytest.mark.parametrize("seed", range(8))
def test_the_simulator_agrees_with_the_chain(seed):
    project, at = random_network(seed, plain=False), 3.0 if seed > 5 else None
    exact, estimate = chain_of(project, at=at).measures, simulated(project, at)
    for name, width in estimate.intervals.items():
        assert estimate.measures[name] == approx(exact[name], abs=2.5 * width + 1e-9, rel=0.02 * bool(at))


def test_twin_classes_are_one_class_at_a_large_population_with_many_servers():
    stations, laws = (
        [DELAY, {"servers": 40}, {"servers": 3, "speeds": [1, 1, 1, 0.9]}, FCFS],
        [900, 38, 2.5, 1e-3],
    )
    one = solve(with_classes(stations, {"laws": laws, "population": 1200}))
    two = solve(with_classes(stations, *({"laws": laws, "population": count} for count in (1000, 200))))
    assert two.detail.customers == approx(one.detail.customers, rel=1e-9)
    assert two.detail.utilisations == approx(one.detail.utilisations, rel=1e-9)
    assert two.error < 1e-10 and min(two.probabilities.values()) >= 0


def test_open_stations_have_their_closed_forms():
    erlang_c = solve(with_classes([{"servers": 2}, DELAY], {"laws": [1.5, constant(4)], "arrival": 1}))
    assert erlang_c.measures["c1.response_time"] == approx(1.5 / (1 - 0.75**2) + 4)
    assert erlang_c.probabilities["q2=3"] == approx(math.exp(-4) * 4**3 / 6)
    finite = solve(with_classes([{"capacity": 3}], {"laws": [2], "arrival": 1})).measures
    assert (finite["c1.loss"], finite["c1.throughput"]) == approx((8 / 15, 7 / 15))
    for method in ("auto", "decomposition"):
        result = solve(with_classes([FCFS], {"laws": [constant(0.6)], "arrival": 1}), method=method)
        assert result.measures["q1.mean_customers"] == approx(0.6 + 0.36 / 0.8, rel=1e-7)


@pytest.mark.parametrize("method", ["exact", "decomposition"])
def test_pre_emptive_priority_has_the_textbooks_response_times(method):
    low, high = (
        {"laws": [shaped(2, 0.5)], "arrival": 10},
        {"laws": [shaped(1, 3)], "arrival": 5, "priority": 1},
    )
    measures = solve(with_classes([RANKED], low, high), method=method).measures
    assert measures["c2.response_time"] == approx(1 + 0.4 / 0.8, rel=1e-6)
    assert measures["c1.response_time"] == approx(2 / 0.8 + 0.7 / (0.8 * 0.6), rel=1e-6)


def test_the_decomposition_takes_returns_as_one_long_service():
    looping = {"laws": [None, shaped(0.4, 4)], "arrival": 1, "routing": [[0, 0], [0, 0.5]]}
    measures = solve(with_classes([FCFS, FCFS], looping), method="decomposition").measures
    # A geometric number of such services has the mean 0.8 and the SCV 2.5.
    assert measures["q2.mean_customers"] == approx(0.8 + 0.8**2 * 3.5 / 0.4)
    assert measures["q1.mean_customers"] == 0


def test_the_decomposition_lets_a_bursty_class_wait_longer():
    project = with_classes([FCFS], {"laws": [2], "arrival": BURSTS}, {"laws": [2], "arrival": 5})
    found, true = solve(project, method="decomposition").measures, simulated(project).measures
    gaps = [own["c1.response_time"] - own["c2.response_time"] for own in (found, true)]
    assert gaps[0] == approx(gaps[1], rel=0.5)


def test_crowded_classes_are_not_exponentialised(monkeypatch):
    classes = ({"laws": [think, shaped(0.5, 3), 0.3], "population": 25_000} for think in (3e4, 5e4))
    project = with_classes([DELAY, FCFS, FCFS], *classes)
    for method in ("marie", "diffusion"):
        with pytest.raises(InputError, match="pairs of customers"):
            solve(project, method=method)
    monkeypatch.setattr(run, "simulate", partial(simulate, effort=Effort(events=50_000)))
    assert solve(project).warnings[0].endswith("states, so simulation was used.")


def test_the_decomposition_carries_variability_downstream():
    for laws, arrival in (([0.5, 3], BURSTS), ([shaped(3.5, 6), 4], 6.0), ([shaped(4.5, 0.25), 3], 6.0)):
        project = with_classes([FCFS, FCFS], {"laws": laws, "arrival": arrival})
        exact, plain = simulated(project).measures["q2.mean_customers"], solve(project, exponential=True)
        found = solve(project, method="decomposition").measures["q2.mean_customers"]
        assert abs(found - exact) < 0.6 * abs(plain.measures["q2.mean_customers"] - exact)


@pytest.mark.parametrize(("joint_states", "tolerance"), [(3000, 0.15), (0, 0.25)])
def test_exponentialisation_comes_near_the_chain_and_says_that_it_is_approximate(
    monkeypatch, joint_states, tolerance
):
    monkeypatch.setattr(marie, "MOST_JOINT_STATES", joint_states)
    result = solve(FIRST_COME, method="marie")
    assert result.measures == approx(solve(FIRST_COME).measures, rel=tolerance)
    assert result.detail.held.sum(axis=0) == approx([2, 2]) and result.error_unknown
    assert solve(FIRST_COME, method="diffusion").measures == approx(result.measures, rel=0.4)


def test_marie_is_exact_under_the_product_form():
    project = with_classes(
        [DELAY, PS, PS],
        {"laws": [3, 1, 2], "population": 2},
        {"laws": [None, 2, 1], "population": 1},
        {"laws": [None, 1, None], "arrival": 5},
    )
    assert solve(project, method="marie").measures == approx(solve(project).measures, rel=2e-3)


def test_auto_says_what_it_chose_and_why(monkeypatch):
    def chosen(stations, *classes):
        result = solve(with_classes(stations, *classes))
        assert result.approximate
        return result.warnings[0]

    many = [{"laws": [1 + r, 1, 2], "population": 20} for r in range(8)]
    assert chosen([DELAY, PS, PS], *many).endswith("populations, so approximate MVA was used.")
    assert "'q1' serves in order of arrival, with means that differ" in chosen([FCFS] * 3, *many)
    monkeypatch.setattr(run, "simulate", partial(simulate, effort=Effort(events=50_000)))
    assert chosen([RANKED] * 3, *many).endswith("cannot be trusted at 'q1', so simulation was used.")
    opened = [{"laws": [1, 2], "arrival": BURSTS}, {"laws": [2, 1], "arrival": 4}]
    assert "'c1' are not Poisson" in (why := chosen([FCFS] * 2, *opened)) and "the decomposition" in why


def test_a_chain_that_is_cut_short_says_so():
    # The open class delays the closed one at 'q2', so its starving at 'q1' is not known beforehand.
    opened = {"laws": [1, 0.01], "arrival": 4}
    project = with_classes([RANKED, PS], {"laws": [1, 0.1], "population": 2}, opened)
    network = resolve(project.models["model"], Scope(project))
    result = NetworkChain(network).solve(SolveOptions(), 2000)
    assert result.error_unknown and "longer than shown" in result.warnings[0]
    assert any("grows without end" in text for text in solve(project, method="marie").warnings)


def test_customers_who_never_overtake_are_warned_of():
    project = with_classes([FCFS] * 2, {"laws": [1, 2], "population": 2}, {"laws": [2, 1], "population": 2})
    assert "never overtake" in solve(project).warnings[0]


def test_an_empty_class_changes_nothing():
    busy = {"laws": [2, shaped(1, 3)], "population": 3}
    alone, both = (
        solve(with_classes([DELAY, FCFS], busy, *more)) for more in ([], [busy | {"population": 0}])
    )
    assert both.measures["q2.mean_customers"] == alone.measures["q2.mean_customers"]
    assert both.measures["c2.throughput"] == 0 and "c2.response_time" in both.failures


def test_one_class_written_out_has_the_results_of_format_1():
    project = example("network-four-stations")
    named = replace(project, models={"network": editing.with_classes(project.models["network"], "jobs")})
    for method in ("exact", "marie", "diffusion"):
        old, new = solve(project, method=method).measures, solve(named, method=method).measures
        assert new["jobs.response_time"] == old.pop("cycle_time") and old.items() <= new.items()


def test_the_knee_is_where_the_mix_saturates_its_bottleneck():
    project = with_classes(
        [DELAY, PS],
        {"laws": [9, 1], "population": 2},
        {"laws": [18, 2], "population": 2},
        {"laws": [None, 1], "arrival": 2},
    )
    assert knee(project.models["model"], Scope(project)) == approx(4 * 0.5 / 0.4)


def test_the_drawn_diagram_gives_the_same_measures():
    stations = [{"capacity": 3}, PS | {"capacity": 2, "speeds": [1, 1.5]}]
    project = with_classes(
        stations,
        {"laws": [shaped(1, 0.5), 2], "population": 1},
        {"laws": [0.5, shaped(1, 3)], "arrival": BURSTS},
    )
    made = kind.as_diagram(project.models["model"], Scope(project))
    drawn = replace(
        project, models={"d": made.diagram}, distributions=project.distributions | made.distributions
    )
    assert solve(drawn).measures == approx(solve(project).measures, rel=1e-9)


def test_the_bars_stack_the_classes():
    first, second = figures(FIRST_COME)["Customers"].series
    assert second.base == approx(first.y) and second.tops.sum() == approx(4)


@pytest.mark.parametrize(
    ("classes", "place", "words"),
    [
        (
            [{"laws": [0.2, 0.6], "arrival": 1}] * 2,
            ("stations", 1),
            "'q2' is saturated: the arrivals of 'c1', 'c2' need 120%",
        ),
        (
            [{"laws": [1, 1], "arrival": 9, "routing": [[0, 1], [1, 0]]}],
            ("classes", 0, "routing", 1),
            "never leave",
        ),
        ([{"laws": [1, 1], "arrival": 9, "entry": [0.5, 0]}], ("classes", 0, "entry"), "add up to 0.5"),
        (
            [{"laws": [1, 1], "arrival": 9, "routing": [[0.5, 0.7], [0, 0]]}],
            ("classes", 0, "routing", 0),
            "more than 1",
        ),
        (
            [{"laws": [1, 1], "arrival": 9, "population": 1}],
            ("classes", 0, "population"),
            "either a population",
        ),
        (
            [{"laws": [1, None], "population": 1, "routing": [[0, 1], [1, 0]]}],
            ("stations", 1, "service"),
            "no law of service for 'c1'",
        ),
        (
            [{"laws": [1, 1], "population": 1, "routing": [[0, 1], [0, 0]]}],
            ("classes", 0, "routing", 1),
            "no route of 'c1' leaves 'q2'",
        ),
        (
            [{"laws": [1, 1], "population": 1, "routing": [[1, 0], [0, 1]]}],
            ("classes", 0, "routing", 1),
            "never reached",
        ),
        ([{"laws": [1, 1], "population": 1, "name": "q2"}], ("classes", 0, "name"), "a station and a class"),
        (
            [{"laws": [1, 1], "population": 1, "reference": "q9"}],
            ("classes", 0, "reference"),
            "does not visit",
        ),
        ([{"laws": [1, 1], "population": 0}], ("classes", 0, "population"), "no class has any"),
        ([{"laws": [1, 1], "population": 60_000}] * 2, ("classes", 1, "population"), "the limit is 100,000"),
    ],
)
def test_each_fault_is_named_on_its_item(classes, place, words):
    project = with_classes([FCFS, FCFS], *classes)
    for method in ("auto", "simulation"):
        with pytest.raises(InputError) as refusal:
            solve(project, method=method)
        assert refusal.value.place == ("models", "model", *place) and words in refusal.value.cause
    fix = kind.problems(project.models["model"], Scope(project))[0].fix
    assert fix is None or not any(own.fatal for own in kind.problems(fix.model, Scope(project)))


def behind_three_customers(load, service=1, priority=1):
    """Alone, three customers with equal think and service times leave the server idle 1/16 of the time."""
    closed = {"laws": [1, service], "population": 3, "priority": priority}
    return with_classes([DELAY, RANKED], closed, {"laws": [None, 1], "arrival": 1 / load})


@pytest.mark.parametrize("method", ["auto", "marie", "mva", "simulation"])
def test_an_open_class_that_a_closed_one_starves_is_refused(method):
    with pytest.raises(InputError, match=r"need 6.3% .* 'c1' goes first and leaves at most 6.25%"):
        solve(behind_three_customers(0.063), method=method)


def test_an_open_class_with_just_enough_room_is_solved():
    project = behind_three_customers(0.06)
    exact, approximate = (solve(project, method=method).measures for method in ("exact", "marie"))
    assert exact["q2.utilisation"] == approx(15 / 16 + 0.06)
    assert approximate["c2.mean_customers"] == approx(exact["c2.mean_customers"], rel=1e-3)
    assert solve(behind_three_customers(0.5, priority=-1)).measures["q2.c2.utilisation"] == approx(0.5)


def test_starvation_without_a_product_form_rests_on_a_bound():
    alone = with_classes([DELAY, FCFS], {"laws": [1, shaped(1, 5)], "population": 3})
    assert 1 - solve(alone).measures["q2.utilisation"] < 0.25
    with pytest.raises(InputError, match="leaves at most 25%"):
        solve(behind_three_customers(0.3, shaped(1, 5)))


def test_a_station_that_saturates_behind_a_finite_one_is_named():
    project = with_classes([{"capacity": 3}, FCFS], {"laws": [0.1, 5], "arrival": 1})
    warning = simulated(project).warnings[0]
    assert "probably saturated" in warning and warning.place == ("stations", 1)


@pytest.mark.parametrize("method", ["exact", "marie", "diffusion"])
def test_classes_that_never_leave_their_one_station(method):
    project = with_classes([PS], {"laws": [1], "population": 2}, {"laws": [2], "population": 1})
    assert solve(project, method=method).measures["c2.throughput"] == approx(1 / 6, rel=1e-4)


def test_approximate_mva_settles_where_classes_skip_stations():
    laws = ([1 + r if i in (r, (r + 1) % 4) else None for i in range(4)] for r in range(4))
    project = with_classes([PS] * 4, *({"laws": own, "population": 3} for own in laws))
    result = solve(project, method="mva")
    assert not result.warnings and result.measures == approx(solve(project).measures, rel=0.1)
