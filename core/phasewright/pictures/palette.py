"""Colours that colour-blind eyes can tell apart, after Okabe and Ito."""

from phasewright.specs.project import Project

_ON_LIGHT = ("#0072b2", "#d55e00", "#009e73", "#b8538d", "#b98100", "#3a9bd5", "#6f4e9c", "#7a7a00")
_ON_DARK = ("#56b4e9", "#f28e4a", "#2fc79b", "#e293be", "#e6b422", "#9fd4f3", "#b39ddb", "#d6d65a")
PALETTE_SIZE = len(_ON_LIGHT)
FAINT = 0.2
"""The strength of a faint arrow's colour."""


def colour(index: int, dark: bool = False) -> str:
    """The colour of a series or an event; -1 is neutral grey."""
    if index < 0:
        return "#9aa3ad" if dark else "#77808a"
    return (_ON_DARK if dark else _ON_LIGHT)[index % PALETTE_SIZE]


def event_colour(project: Project, event: str) -> int:
    """The palette index that an event has everywhere."""
    names = list(project.distributions)
    return names.index(event) if event in names else -1
