import numpy as np
import pytest
from msgspec.structs import replace

from phasewright.errors import InputError
from phasewright.models.diagram import editing
from phasewright.models.diagram.drawing import drawing, positions
from phasewright.models.diagram.expanded_drawing import PAGE, ExpandedPicture, expanded_drawing
from phasewright.models.diagram.ladder import unrolled
from phasewright.models.diagram.problems import problems
from phasewright.models.diagram.spec import Diagram, Ladder, State
from phasewright.models.diagram.suggestions import (
    common_measures,
    following,
    new_parameters,
    with_ladder,
    with_new_arrow,
)
from phasewright.project.file import load_project, project_from_dict
from phasewright.scope import Scope
from phasewright.solving import solve
from phasewright.specs.project import Project
from phasewright_resources import EXAMPLES

ERLANG = {"kind": "erlang", "phases": 2, "mean": 1}
LAWS = {
    "arrival": ERLANG,
    "service": ERLANG,
    "failure": ERLANG,
    "shock": {"kind": "exponential", "rate": 1},
    "bursts": {"kind": "ipp", "rate": 1, "mean_on": 1, "mean_off": 1},
}
QUEUE = [("0", "1", "arrival"), ("1", "1", "arrival"), ("1", "0", "service")]


def made(arrows=(), states="01", **fields):
    model = {
        "kind": "diagram",
        "states": [{"name": name, "values": {"n": n}} for n, name in enumerate(states)],
        "transitions": [dict(zip(("from", "to", "event", "count"), arrow, strict=False)) for arrow in arrows],
    }
    content = {"format": 1, "parameters": {"c": 2}, "distributions": LAWS, "models": {"m": model | fields}}
    project = project_from_dict(content)
    return project.models["m"], Scope(project)


def solved(project, diagram, **options):
    return solve(replace(project, models={"m": diagram}), **options)


def test_a_sound_diagram_has_no_problems():
    assert problems(*made([*QUEUE, ("0", "1", "shock", 0.3), ("1", "0", "shock")])) == []


@pytest.mark.parametrize(
    ("arrows", "fields", "place", "words", "fatal"),
    [
        ([*QUEUE[:2], ("1", "0", "service", 1.5)], {}, ("transitions", 2, "count"), "add up to 1.5", True),
        ([*QUEUE, ("1", "1", "service", 1 / 3)], {}, ("transitions", 2, "count"), "whole", True),
        ([("0", "1", "bursts", 2), ("1", "0", "bursts")], {}, ("transitions", 0, "count"), "one clock", True),
        (QUEUE, {"states": "012"}, ("states", 2), "never reached", False),
        ([QUEUE[0], QUEUE[2]], {}, ("states", 1), "self-loop", False),
        (
            [*QUEUE[:2], ("1", "0", "servise")],
            {},
            ("transitions", 2, "event"),
            "did you mean 'service'",
            True,
        ),
        (QUEUE, {"initial": "9"}, ("initial",), "no state named '9'", True),
    ],
)
def test_a_problem_is_placed_and_its_fix_mends_it(arrows, fields, place, words, fatal):
    model, scope = made(arrows, **fields)
    (problem,) = problems(model, scope)
    assert (problem.place, problem.fatal) == (place, fatal)
    assert words in problem.message
    assert problems(problem.fix.model, scope) == []


def test_a_machine_that_is_down_is_not_offered_a_loop():
    assert problems(*made([("0", "1", "failure"), ("1", "0", "service")])) == []


def test_dead_ends_and_bad_measures_are_found():
    found = problems(*made(QUEUE[:2], measures={"good": "mean(n) / c", "bad": "mean(m)"}))
    assert [(problem.place, problem.fatal) for problem in found] == [
        (("measures", "bad"), True),
        (("states", 1), False),
    ]


@pytest.mark.parametrize("change", [{"lost_at_top": False}, {"down_count": "n / 2"}])
def test_the_fix_of_a_ladder_keeps_it_a_ladder(change):
    model, scope = made(states="", ladder={"size": 5, "up": "arrival", "down": "service", **change})
    (problem,) = problems(model, scope)
    assert problem.fix.model.ladder is not None
    assert problems(problem.fix.model, scope) == []


def test_labels_read_as_counts_of_events():
    counts = 1, 2, 0.25, "c", "c + 1", "min(n + 4, c)", "1 +"
    picture = drawing(*made([("1", "0", "service", count) for count in counts]))
    prefixes = ["", "2 × ", "0.25 × ", "c × ", "(c + 1) × ", "2 × ", "1 + × "]
    assert [arrow.label for arrow in picture.arrows] == [f"{prefix}service" for prefix in prefixes]


def test_a_broken_diagram_is_still_drawn_arrow_for_arrow():
    picture = drawing(*made([("0", "lost", "nothing"), *QUEUE], states="011"))
    assert [node.label for node in picture.nodes] == ["0", "1", "lost?"]
    assert [arrow.colour for arrow in picture.arrows] == [-1, 0, 0, 1]


def test_two_values_lay_states_out_as_a_grid():
    states = tuple(State(name=f"{i}{j}", values={"i": i, "j": j}) for j in range(2) for i in range(3))
    places = positions(Diagram(states=states))
    assert (places["00"], places["21"]) == ((0, 0), (320, 140))


def test_first_choices_make_a_queue_that_solves():
    project, diagram = Project(), Diagram()
    for x in (0, 160, 320):
        diagram = following(diagram, editing.with_new_state(diagram, (x, 0)))
    for source, target in ("01", "12", "21", "10", "22"):
        project, after = with_new_arrow(project, diagram, source, target)
        diagram = following(diagram, after)
    weights = 0.8 ** np.arange(3) / 2.44
    assert solved(project, diagram).measures == pytest.approx(
        {
            "in_system": weights @ range(3),
            "full": weights[2],
            "loss": weights[2],
            "throughput": 1 - weights[0],
        }
    )
    grown = following(diagram, editing.with_new_state(diagram, (480, 0)))
    assert grown.measures == diagram.measures
    grown = following(grown, with_new_arrow(project, grown, "2", "3")[1])
    assert grown.measures["loss"] == "rate(arrival, n == 3) / rate(arrival)"
    assert with_new_arrow(project, diagram, "0", "1")[1].transitions[-1].event == "from_0_to_1"


def test_measures_of_the_users_own_are_left_alone():
    model, _ = made(QUEUE, measures={"full": "prob(n >= 1)"})
    assert following(model, editing.with_new_state(model, (0, 0))).measures == model.measures


def test_every_common_measure_is_valid():
    model, scope = made(QUEUE)
    model = editing.with_value(model, {"1"}, "busy", 1)
    model = replace(model, measures={name: each.expression for name, each in common_measures(model).items()})
    assert len(model.measures) == 13
    assert np.isfinite(list(solved(scope.project, model).measures.values())).all()


def test_renaming_and_deleting_follow_the_arrows():
    model, _ = made(QUEUE, initial="0")
    renamed = editing.with_state_name(model, "0", " idle ")
    assert (renamed.initial, renamed.transitions[0].source, renamed.transitions[2].target) == ("idle",) * 3
    left = editing.without(renamed, {"idle"}, ())
    assert (left.initial, left.transitions) == ("1", model.transitions[1:2])
    for name in ("1", " "):
        with pytest.raises(InputError):
            editing.with_state_name(model, "0", name)


@pytest.mark.parametrize(
    ("names", "new", "levels", "next_name"),
    [(["s0", "s1"], ["s2", "s3"], [2, 3], "s2"), (["idle", "busy"], ["idle_2", "busy_2"], [0, 1], "2")],
)
def test_new_and_pasted_states_carry_the_naming_on(names, new, levels, next_name):
    model, _ = made([(*names, "arrival")], states=names)
    pasted = editing.with_pasted(model, model, (500, 300))
    assert [(state.name, state.values["n"]) for state in pasted.states[2:]] == list(
        zip(new, levels, strict=True)
    )
    assert [pasted.transitions[1].source, pasted.transitions[1].target] == new
    assert editing.with_new_state(model, (0, 0)).states[-1].name == next_name


def test_a_ladder_follows_its_parameter_and_unrolls_to_the_same_model():
    ladder = Ladder(size="K", up="arrival", down="service", down_count="min(n, c) * e / e")
    assert new_parameters(Project(parameters={"c": 1}), ladder) == ["K"]
    project, diagram = with_ladder(Project(), ladder, {"K": 4, "c": 2})
    assert solved(project, diagram, parameters={"K": 9}).states == 10
    moved = editing.moved(diagram, {"2": (5, 5)})
    plain = following(moved, editing.by_hand(moved, Scope(project)))
    assert (moved.ladder, plain.ladder, plain.states[2].position) == (ladder, None, (5, 5))
    assert solved(project, plain, parameters={"K": 9}).measures == solved(project, diagram).measures


def test_the_loss_example_follows_erlangs_formula():
    project, blocking = load_project(EXAMPLES / "erlang-loss.phw"), 1.0
    for trunks in range(1, 9):
        blocking = 3 * blocking / (trunks + 3 * blocking)
        assert solve(project, parameters={"trunks": trunks}).measures["loss"] == pytest.approx(
            blocking, 1e-10
        )


def test_the_expanded_picture_shows_the_papers_first_example():
    """Figure 6.2: two Erlang-2 clocks of phase rate 2, whose end stays or leaves with equal chances."""
    model, scope = made([("0", "0", "service"), ("0", "1", "service"), ("1", "0", "service", 2)])
    detail = solved(scope.project, model).detail
    picture = expanded_drawing(detail.expanded, model, scope.project, detail.probabilities)
    names = {node.key: node.tooltip for node in picture.nodes}
    assert [node.label for node in picture.nodes] == ["[2,0]s", "[1,1]s", "[0,2]s"] * 2
    leaving = {
        (names[a.target], a.label, a.dashed) for a in picture.arrows if names[a.source] == "(0, [1,1]service)"
    }
    assert leaving == {
        ("(0, [0,2]service)", "2", True),
        ("(0, [2,0]service)", "1", False),
        ("(1, [2,0]service)", "1", False),
    }
    assert [float(node.note) for node in picture.nodes] == pytest.approx(detail.probabilities, rel=5e-3)
    for node in picture.nodes:
        left, top, width, height = picture.groups[int(node.key) // 3].frame
        assert left < node.position[0] < left + width
        assert top < node.position[1] < top + height


def test_a_lone_clock_of_many_phases_is_written_by_its_phase():
    model, scope = made(QUEUE)
    six = replace(scope.project.distributions["arrival"], phases=6)
    project = replace(scope.project, distributions={**scope.project.distributions, "arrival": six})
    picture = ExpandedPicture(
        solved(project, model).detail.expanded, model, project, {}, bundled=False
    ).drawing
    briefs = {node.label: node.brief for node in picture.nodes}
    assert briefs["a3 s2"] == "a3 s2"
    assert len(set(briefs.values())) == 18


def test_a_large_expansion_is_closed_and_opens_a_page_at_a_time():
    model, scope = made(states="", ladder={"size": 60, "up": "shock", "down": "service", "down_count": "n"})
    detail, plain = solved(scope.project, model).detail, unrolled(model, scope)
    closed = ExpandedPicture(detail.expanded, plain, scope.project, {})
    assert (len(closed.drawing.nodes), len(closed.drawing.arrows)) == (61, 121)
    for first, roles in ((0, ["phase"] * PAGE + ["later"]), (PAGE, ["earlier"] + ["phase"] * (51 - PAGE))):
        picture = ExpandedPicture(detail.expanded, plain, scope.project, {"50": first})
        assert [span.role for span in picture.spans.values() if span.state == 50] == roles
        notes = [float(note) for _, note in picture.shading(detail.probabilities).values()]
        assert sum(notes) == pytest.approx(1, abs=2e-3)


def drawn_queue(*arrows):
    project, diagram = Project(), Diagram()
    for x in (0, 160, 320, 480):
        diagram = following(diagram, editing.with_new_state(diagram, (x, 0)))
    for source, target, *event in ("01", "12", "21", "10", "22", *arrows):
        project, after = with_new_arrow(project, diagram, source, target, *event)
        diagram = following(diagram, after)
    return project, diagram


def test_a_state_that_nothing_leads_to_leaves_the_loss_alone():
    project, diagram = drawn_queue()
    result = solved(project, diagram)
    assert result.measures["loss"] == pytest.approx(0.64 / 2.44)
    stray = replace(diagram, measures={"top": "prob(n == 3)"})
    assert "holds in no state that is reached" in solved(project, stray).warnings[-1]


def test_a_queue_that_is_drawn_on_past_its_self_loop_says_so():
    warnings = " ".join(solved(*drawn_queue("23", "32")).warnings)
    assert "'loss' counts 'arrival' only in states that have no arrow for it" in warnings
    assert "'arrival' fires twice as often in '2'" in warnings


def test_the_throughput_keeps_its_event_when_another_has_more_arrows():
    _, diagram = drawn_queue(("2", "1", "leave"), ("2", "0", "leave"), ("1", "0", "leave"))
    assert diagram.measures["throughput"] == "rate(service)"
