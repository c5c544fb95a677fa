"""What a result must say of the fits that it rests on, whatever the kind of model."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from phasewright.distributions.phase_type import PhaseType
from phasewright.errors import InputError
from phasewright.fitting.arrivals.checking import accuracy_text, falls_short, is_checked
from phasewright.fitting.arrivals.ignored import GAPS, SIZES
from phasewright.models.link.resolved import ResolvedLink, resolve
from phasewright.models.link.spec import Link
from phasewright.models.link.traces import order_of_source
from phasewright.models.queue.spec import Queue
from phasewright.scope import Scope
from phasewright.specs.base import Spec, field_roles
from phasewright.specs.fits import FitRecord
from phasewright.text import number_text

Figures = Mapping[str, float]


def fit_caveats(model: Spec, scope: Scope, measures: Figures) -> Iterator[str]:
    laws = scope.project.distributions
    if scope.exponential or not any(law.fit for law in laws.values()):
        return
    for name in laws_behind(model, scope):
        if record := laws[name].fit:
            yield from _of_fit(name, record, model, scope, measures)


def laws_behind(model: Spec, scope: Scope) -> list[str]:
    """The distributions that a model names, and their parts."""
    laws = scope.project.distributions
    names = [name for name in dict.fromkeys(_law_names(model)) if name in laws]
    for name in names:
        names += [other for other in _law_names(laws[name]) if other in laws and other not in names]
    return names


def _law_names(value: Any, role: str = "") -> Iterator[str]:
    if isinstance(value, Spec):
        for field, own in field_roles(type(value)).items():
            if field != "fit" and own in ("", "distribution"):
                yield from _law_names(getattr(value, field), own)
    elif isinstance(value, tuple | dict):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _law_names(item, role)
    elif role and isinstance(value, str):
        yield value


def _of_fit(name: str, record: FitRecord, model: Spec, scope: Scope, measures: Figures) -> Iterator[str]:
    figures, with_sizes = record.figures, record.settings.method == "workload"
    if not {"queue_error", GAPS, SIZES} & figures.keys():
        figures = figures | order_of_source(scope.project, record)
    if GAPS in figures:
        yield (
            f"'{name}' is a renewal fit of a correlated trace, which waits {number_text(figures[GAPS], 3)} "
            "times as long at a link as it does shuffled. This result ignores that; a bursty fit would not."
        )
    if SIZES in figures:
        yield (
            f"'{name}' was fitted without its trace's sizes, though a link's wait is "
            f"{number_text(figures[SIZES], 3)} times that with them shuffled. Size a link to keep them."
        )
    if "queue_error" not in figures:
        return
    if not is_checked(figures):
        yield f"'{name}' was checked only on one queue of 50 places. Fit it again for a wider check."
    elif with_sizes and not isinstance(model, Link):
        yield f"'{name}' was checked only at a link. Here, nothing ties a packet's size to its arrival."
    else:
        if falls_short(figures):
            mean = "waits" if with_sizes else "mean queues"
            yield f"'{name}' does not queue as its trace does: {accuracy_text(figures, mean)}."
        try:
            outside = list(
                outside_at_link(resolve(model, scope), figures)
                if isinstance(model, Link)
                else _in_queue(name, model, scope, figures)
            )
        except InputError:
            return
        if isinstance(model, Link | Queue):
            outside += outside_in_loss(measures.get("loss", 0), figures)
        if outside:
            yield f"'{name}' is used outside the range where it was checked: {'; '.join(outside)}."


def outside_in_loss(loss: float, figures: Figures) -> Iterator[str]:
    if 0 < loss < (least := figures["least_checked_loss"]) / 3:
        yield f"a loss below {number_text(least, 1)}" if least < 1 else "a loss, where the trace had too few"


def outside_at_link(link: ResolvedLink, figures: Figures) -> Iterator[str]:
    """The link's load and buffer, each if a fit with these figures was not checked there."""
    room = (link.buffer - link.traffic.largest) / link.traffic.mean_size
    return _beyond(figures, link.load, room, "mean packets beyond the largest")


def _in_queue(name: str, model: Spec, scope: Scope, figures: Figures) -> Iterator[str]:
    if not (isinstance(model, Queue) and model.arrival == name):
        yield "another model than a queue with one exponential server"
        return
    from phasewright.models.queue.resolved import resolve as resolve_queue

    queue = resolve_queue(model, scope)
    if queue.servers > 1 or not (isinstance(queue.service, PhaseType) and queue.service.phases == 1):
        yield "other service than that of one exponential server"
    yield from _beyond(figures, queue.load, queue.capacity or math.inf, "places")


def _beyond(figures: Figures, load: float, room: float, unit: str) -> Iterator[str]:
    low, high = figures["checked_load_low"], figures["checked_load_high"]
    if not 0.995 * low <= load <= 1.005 * high:
        yield f"a load of {number_text(load, 3)}, not {low:g} to {high:g}"
    low, high = figures["checked_buffer_low"], figures["checked_buffer_high"]
    if not low <= room <= high:
        own = "unlimited room" if room == math.inf else f"room for {number_text(room, 3)}"
        yield f"{own}, not {low:g} to {high:g} {unit}"
