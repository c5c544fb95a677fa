"""The jobs that people come with: for each, the ways to begin and the examples."""

from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

from phasewright.models.registry import KINDS
from phasewright.project.file import load_project
from phasewright.project.opening import is_project
from phasewright_gui.shell import items
from phasewright_gui.shell.files import Files
from phasewright_gui.shell.registry import call_when_imported
from phasewright_gui.state.workspace import Workspace
from phasewright_resources import EXAMPLES

SAMPLE_TRACE = EXAMPLES / "synthetic-gaps.txt.gz"
_NOT_PROJECTS = {
    SAMPLE_TRACE.name: ("A synthetic trace", "Bursty interarrival times to fit."),
    "workshop.sm": (
        "A workshop, in the PRISM language",
        "Machines that break down and one fitter, with properties to check. It asks how many machines.",
    ),
}
Begin = Callable[[Workspace, Files], object]


class Example(NamedTuple):
    path: Path
    title: str
    description: str

    def open(self, files: Files) -> None:
        if is_project(self.path):
            files.open_example(self.path)
        else:
            files.open([self.path])


class Topic(NamedTuple):
    """Each of `ways` is a button's text, tooltip and deed. `files` are the examples."""

    title: str
    question: str
    picture: str
    ways: tuple[tuple[str, str, Begin], ...]
    files: tuple[str, ...]

    @property
    def examples(self) -> list[Example]:
        return list(map(_example, self.files))


@cache
def _example(name: str) -> Example:
    if name in _NOT_PROJECTS:
        return Example(EXAMPLES / name, *_NOT_PROJECTS[name])
    project = load_project(EXAMPLES / name)
    return Example(EXAMPLES / name, project.title, project.description)


def _new(title: str) -> Begin:
    """The entry under Add that has this title."""
    templates = {each.title.replace("&", ""): each for kind in KINDS.values() for each in kind.templates}
    template = templates[title]
    return lambda workspace, _: items.new_model(workspace, template)


def _late(path: str) -> Begin:
    return lambda workspace, _: call_when_imported(path, workspace)


def _open(suffix: str, _: Workspace, files: Files) -> None:
    files.choose_foreign(suffix)


TOPICS = (
    Topic(
        "Size a link",
        "What buffer and rate does this traffic need?",
        "link",
        (
            (
                "From a capture…",
                "A packet capture, or a table of times and sizes.",
                _late("pages.traces.importing.link_from_capture"),
            ),
            ("New link", "A link fed by a model of the traffic.", _new("Link")),
        ),
        ("size-a-link.phw", "bursty-fit.phw", "constant-service.phw", "switched-poisson.phw"),
    ),
    Topic(
        "Find an availability",
        "How often is the system down, and for how long?",
        "availability",
        (
            ("Draw states", "Draw states, and mark those that are down.", _new("Reliability model")),
            ("Write rules", "Variables and rules, for more states than you would draw.", _new("Rule model")),
            ("Open PRISM…", "A CTMC in the PRISM language, with its properties.", partial(_open, "sm")),
        ),
        ("standby-power.phw", "two-of-three.phw", "resumed-repair.phw", "workshop.sm"),
    ),
    Topic(
        "Staff a call centre",
        "How many agents, in each half hour of the day?",
        "staffing",
        (
            (
                "From a call log…",
                "A table with a row for each call gives the load, the talk times and the patience.",
                _late("pages.queue.call_log_dialog.new_call_centre"),
            ),
            ("New queue", "Servers, a capacity, and any law of arrivals and service.", _new("Queue")),
        ),
        ("call-centre-day.phw", "call-centre.phw", "erlang-loss.phw"),
    ),
    Topic(
        "Solve a network",
        "Where is the bottleneck, and how many users fit?",
        "networks",
        (
            ("One class", "A closed network of queues.", _new("Closed network")),
            ("Several classes", "Open and closed classes that share stations.", _new("Network with classes")),
            ("Open JMT…", "A network saved by JMVA.", partial(_open, "jmva")),
        ),
        (
            "web-service.phw",
            "network-with-classes.phw",
            "network-four-stations.phw",
            "network-erratic-station.phw",
        ),
    ),
    Topic(
        "Fit and draw",
        "What does the measured law do to your model?",
        "fitting",
        (
            (
                "Load a trace",
                "A capture, a column of times or a histogram. Or drop one here.",
                lambda _, files: files.choose_trace(),
            ),
            ("Draw a model", "A state diagram whose arrows carry any distribution.", _new("State diagram")),
        ),
        ("first-queue.phw", SAMPLE_TRACE.name),
    ),
    Topic(
        "Control admission",
        "Which thresholds protect the traffic that matters?",
        "control",
        (("New control", "Streams that share a buffer, with thresholds.", _new("Admission control")),),
        ("admission-control.phw",),
    ),
)
