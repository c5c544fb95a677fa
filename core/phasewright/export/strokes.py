"""Colours, dashes, symbols and hatching, in colour and in black and white."""

from collections.abc import Iterable
from itertools import cycle
from typing import NamedTuple

from phasewright.pictures.drawing import Arrow, Caption, Drawing
from phasewright.pictures.figure import Figure, Series
from phasewright.pictures.palette import FAINT, colour
from phasewright.pictures.routing import Route, Routing

TEXT, RIM, FRAME, PANEL = "#000000", "#555555", "#bbbbbb", "#f6f6f6"
_GREYS = ("#000000", "#777777", "#aaaaaa", "#444444")
_DASHES = {"dashed": (4.0, 2.0), "dotted": (1.0, 1.6), "dash-dot": (5.0, 1.6, 1.0, 1.6)}
_ALL_DASHES = ((), *_DASHES.values(), (9.0, 2.5), (5.0, 1.4, 1.0, 1.4, 1.0, 1.4))
_SYMBOLS = {"points": "o^sDv<", "line+points": "os^Dv<", "crosses": "x+1234"}
_HATCHES = ("", "/////", "\\\\\\\\\\", "xxxx", "----", "....")


class Stroke(NamedTuple):
    """`dashes` is None for no line, and empty for a solid one. `fill` is the opacity of an area."""

    colour: str
    dashes: tuple[float, ...] | None
    symbol: str
    fill: float
    hatch: str = ""


def series_inks(figure: Figure, black_and_white: bool) -> list[Stroke]:
    """Without colour, series that differed by it differ by dashes, symbols, hatching or grey."""
    inks = [_coloured(series, position) for position, series in enumerate(figure.series)]
    if not black_and_white:
        return inks
    plain: dict[Stroke, Stroke] = {}
    # Series that asked for dashes get theirs first.
    for ink in sorted(dict.fromkeys(inks), key=lambda ink: not ink.dashes):
        style = figure.series[inks.index(ink)].style
        choices = [choice._replace(colour=grey) for grey in _GREYS for choice in _variants(ink, style)]
        free = (choice for choice in choices if choice not in plain.values())
        plain[ink] = next(free, choices[len(plain) % len(choices)])
    return [plain[ink] for ink in inks]


def _coloured(series: Series, position: int) -> Stroke:
    dashes = None if series.style in ("points", "crosses") else _DASHES.get(series.style, ())
    fill = 0.6 if series.style in ("bars", "across") else 0.22 if series.filled else 0.0
    index = position if series.colour is None else series.colour
    return Stroke(colour(index), dashes, _SYMBOLS.get(series.style, "")[:1], fill)


def _variants(ink: Stroke, style: str) -> list[Stroke]:
    if ink.fill:
        return [ink._replace(hatch=hatch, fill=0.6 * ink.fill) for hatch in _HATCHES]
    if ink.symbol:
        return [ink._replace(symbol=symbol) for symbol in _SYMBOLS[style]]
    return [ink, *(ink._replace(dashes=dashes) for dashes in _ALL_DASHES)]


def band_inks(figure: Figure, black_and_white: bool) -> list[Stroke]:
    """Without colour, bands are hatched if a plain grey would pass for a series' area."""
    if not black_and_white:
        return [Stroke(colour(band.colour), None, "", 0.18) for band in figure.bands]
    taken = any(series.filled or series.style == "bars" for series in figure.series)
    hatches = _HATCHES[:0:-1] if taken else _HATCHES
    return [Stroke(_GREYS[2], None, "", 0.25, hatch) for _, hatch in zip(figure.bands, cycle(hatches))]


def excluded_ink(black_and_white: bool) -> Stroke:
    return Stroke(_GREYS[1], None, "", 0.25, _HATCHES[1] if black_and_white else "")


def inked_arrows(drawing: Drawing, routing: Routing, black_and_white: bool) -> list[tuple[Arrow, Route, str]]:
    """Each arrow with its route and its colour, in the order to draw them: the faint ones first."""
    every = list(zip(drawing.arrows, routing.routes, arrow_colours(drawing, black_and_white), strict=True))
    faint = [(arrow, way, _tint(bytes.fromhex(ink[1:]), FAINT)) for arrow, way, ink in every if arrow.faint]
    return faint + [own for own in every if not own[0].faint]


def arrow_colours(drawing: Drawing, black_and_white: bool) -> list[str]:
    """Without colour, labelled arrows are black, and bare ones have a grey for each event."""
    if not black_and_white:
        return [colour(arrow.colour) for arrow in drawing.arrows]
    bare: dict[int, str] = {}
    labelled = {arrow.colour for arrow in drawing.arrows if arrow.label}
    return [
        TEXT if arrow.colour in labelled else bare.setdefault(arrow.colour, _GREYS[len(bare) % len(_GREYS)])
        for arrow in drawing.arrows
    ]


def caption_colour(caption: Caption, black_and_white: bool) -> str:
    return TEXT if black_and_white else colour(caption.colour)


def arrow_width(arrow: Arrow) -> float:
    return 3.0 if arrow.heavy else 1.1 if arrow.dashed else 1.4


def node_fill(shade: float | None, black_and_white: bool) -> str:
    share = min(shade, 1.0) if shade and shade > 0 else 0.0
    full = (0xB4, 0xB4, 0xB4) if black_and_white else (0x86, 0xBD, 0xEC)
    return _tint(full, share)


def _tint(full: Iterable[int], share: float) -> str:
    return "#" + "".join(f"{round(255 + share * (part - 255)):02x}" for part in full)
