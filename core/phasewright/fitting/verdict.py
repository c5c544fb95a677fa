"""Where a fit falls short, in words, and what would help."""

import math
from collections.abc import Iterator
from typing import cast

from msgspec.structs import replace

from phasewright.distributions.phase_type import PhaseType
from phasewright.fitting.coxian import Coxian
from phasewright.fitting.goodness import Judge
from phasewright.fitting.moments import phases_for_scv
from phasewright.fitting.result import Fit
from phasewright.specs.fits import POOR, FitSettings
from phasewright.text import counted, number_text

TOO_NARROW = "A peak that narrow would take over a thousand phases. "
MEAN_HELD = "The mean was held at the data's, since the likeliest fit missed it."
_POOR_KS = 0.1
# Chance alone gives a true law a greater KS distance than this over √n in one sample of twenty.
_KS_BY_CHANCE = 1.36
_MOST_ADVISED = 256
_MOST_BY_LIKELIHOOD = 32


def better_settings(settings: FitSettings) -> FitSettings | None:
    """What to try after a poor fit, if anything is left."""
    if settings.method == "moments":
        return replace(
            settings, method="likelihood", phases=min(max(settings.phases, 4), _MOST_BY_LIKELIHOOD)
        )
    if settings.phases >= _MOST_ADVISED:
        return None
    phases = min(4 * settings.phases, _MOST_ADVISED)
    keeps = phases <= _MOST_BY_LIKELIHOOD or settings.method == "shape"
    return replace(settings, phases=phases, method=settings.method if keeps else "hyper-erlang")


def _poor(judge: Judge, found: Fit) -> str:
    target, distance = judge.target, found.figures["ks"]
    ended = target.count * float(target.shares.sum()) or math.inf
    if distance <= max(_POOR_KS, _KS_BY_CHANCE / math.sqrt(ended)) or target.scv < 1e-10:
        return ""
    chain = Coxian.of(cast(PhaseType, found.law)).scaled(1 / target.scale)
    low, high, seen, fitted = judge.worst_stretch(chain)
    ends = dict.fromkeys(number_text(end * target.scale, 3) for end in (low, high))
    where = f"between {' and '.join(ends)}" if len(ends) > 1 else f"at {next(iter(ends))}"
    remedies = []
    narrow = (
        seen - fitted > distance and (3.5 * (low + high) / 2) ** 2 > 4 * _MOST_ADVISED * (high - low) ** 2
    )
    if not narrow and (better := found.settings and better_settings(found.settings)):
        remedies.append(f"try {counted(better.phases, 'phase')} by the {better.method} method")
    remedies.append(
        "use the values themselves, as an empirical law" if target.count else "use the law itself"
    )
    advice = ", or ".join(remedies)
    return (
        f"{POOR} (KS distance {number_text(distance, 2)}): {seen:.0%} of the values lie {where}, "
        f"where it puts {fitted:.0%}. {TOO_NARROW * narrow}{advice[0].upper()}{advice[1:]}."
    )


def doubts(judge: Judge, found: Fit, settings: FitSettings) -> Iterator[str]:
    target, figures = judge.target, found.figures
    if poor := _poor(judge, found):
        yield poor
    needed = phases_for_scv(target.scv)
    # An exponential sample's SCV has a standard error of 2 / sqrt(n); that of an unseen tail is a guess.
    margin = min(max(4 / math.sqrt(target.count or math.inf), 0.05), 0.25)
    if math.isinf(needed):
        yield (
            f"The times do not vary, but {counted(settings.phases, 'phase')} cannot go below an SCV of "
            f"{number_text(1 / settings.phases, 3)}. A deterministic distribution would be exact."
        )
    elif target.unseen < 0.05 and needed > settings.phases and figures["scv"] > (1 + margin) * target.scv:
        yield (
            f"An SCV as low as {number_text(target.scv, 3)} needs {counted(int(needed), 'phase')}; "
            f"this fit has an SCV of {number_text(figures['scv'], 3)}."
        )
    elif not target.unseen and target.scv > 1 and not 2 / 3 < figures["scv"] / target.scv < 1.5:
        fault = "misses" if figures["scv"] < target.scv else "overstates"
        yield (
            f"The fit's SCV is {number_text(figures['scv'], 3)}, not {number_text(target.scv, 3)}: "
            f"it {fault} the far tail, on which queues depend."
        )
    if not target.unseen and abs(off := figures["mean"] / (target.mean * target.scale) - 1) > 0.02:
        side = "high" if off > 0 else "low"
        yield f"The fit's mean is {abs(off):.1%} too {side}. Hold the mean to make it exact."
    free = 3 * len(found.branches) - 1 if found.branches else 2 * found.phases - 1
    if 0 < target.count < 3 * free and settings.method != "moments":
        values, parameters = counted(target.count, "value"), counted(free, "parameter")
        yield f"With {values} for {parameters}, much of the fit's detail is chance."
