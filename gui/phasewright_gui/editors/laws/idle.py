"""The parts of a law that its other numbers leave without an effect."""

from phasewright.specs.base import Matrix
from phasewright.specs.laws import LawSpec


def idle_part(spec: LawSpec) -> str:
    """A sentence about the first such part, or nothing. Only plain numbers are judged."""
    if 0 in (shares := getattr(spec, "probabilities", ())):
        return f"Branch {shares.index(0) + 1} has the probability 0, so its other numbers have no effect."
    if 0 in (proceed := getattr(spec, "proceed", ())):
        return f"Nothing proceeds from phase {proceed.index(0) + 1}, so the later phases have no effect."
    if unreached := _unreached(getattr(spec, "initial", ()), getattr(spec, "generator", ())):
        return f"Nothing starts in phase {min(unreached) + 1} or leads to it, so its row has no effect."
    rates = (spec.rate_1, spec.rate_2) if hasattr(spec, "rate_1") and hasattr(spec, "rate_2") else ()
    if len(set(getattr(spec, "rates", ()) if hasattr(spec, "switching") else rates)) == 1:
        return "Every state has the same arrival rate, so the switching has no effect."
    if hasattr(spec, "spacing") and not any(getattr(spec, "sizes", ())[1:]):
        return "Every train is one packet, so the spacing has no effect."
    return ""


def _unreached(initial: tuple[object, ...], generator: Matrix) -> set[int]:
    reached = [phase for phase, share in enumerate(initial) if share != 0]
    left = set(range(len(generator))) - set(reached)
    for phase in reached:
        row = generator[phase] if phase < len(generator) else ()
        found = {target for target, rate in enumerate(row) if rate != 0} & left
        left -= found
        reached += found
    return left
