"""The sizes of text and nodes in a drawing, estimated without a font so that every output agrees."""

import math
import unicodedata
from functools import lru_cache

from phasewright.pictures.drawing import Node

NODE_FONT = 14.0
LABEL_FONT = 12.0
CAPTION_FONT = 16.0
"""Headings are given the room of this size, so that a screen can enlarge them as it zooms out."""
NOTE_FONT = 10.0
LINE_HEIGHT = 1.25
NODE_HEIGHT = 60.0
BOX_CORNER = 8.0
_BRIEF_FROM = 17

# In ems, for a wide sans-serif face. A narrower one only leaves more room.
_WIDTHS = {**dict.fromkeys("ijl.,:;'|! ", 0.32), **dict.fromkeys("ftrI()[]-/", 0.4)}
_WIDTHS |= dict.fromkeys("mwMW%@…", 0.96) | dict.fromkeys("×+=<>−*●", 0.84)
# Digits are all as wide, so a note that follows a slider need not be measured again.
_ANY_DIGIT = str.maketrans("123456789", "0" * 9)


def _letter_width(letter: str) -> float:
    if unicodedata.east_asian_width(letter) in "WF":
        return 1.0
    return _WIDTHS.get(letter, 0.72 if letter.isupper() else 0.63)


@lru_cache(maxsize=8192)
def text_size(text: str, font: float) -> tuple[float, float]:
    """The width and height of `text`, which may have several lines."""
    lines = text.splitlines()
    width = max((sum(map(_letter_width, line)) for line in lines), default=0.0)
    return width * font, len(lines) * font * LINE_HEIGHT


def node_size(label: str, note: str = "", least: float = NODE_HEIGHT) -> tuple[float, float]:
    """The size of a node that holds this text, and is at least `least` each way."""
    (width, height), (note_width, note_height) = text_size(label, NODE_FONT), text_size(note, NOTE_FONT)
    return max(least, math.ceil(max(width, note_width) + 18)), max(least, height + note_height + 10)


@lru_cache(maxsize=4096)
def brief_chance(note: str) -> str:
    """A probability in a few characters, for a small node: `.055`, `.0045`, `2e-4`. Other text stays."""
    try:
        chance = float(note)
    except ValueError:
        return note
    if not chance or chance >= 0.995:
        return note.removeprefix("0") or "0"
    if chance >= 0.000995:
        return f"{chance:.{2 + (chance < 0.0995) + (chance < 0.00995)}f}"[1:]
    return f"{chance:.0e}".replace("e-0", "e-")


@lru_cache(maxsize=4096)
def node_text(
    label: str, brief: str, note: str, size: tuple[float, float], shape: str, wanted: int
) -> tuple[str, int, str, int]:
    """A node's label and note, each with its font, on a screen where the size `wanted` reads well.

    They grow towards it as far as they fit. Far out, they take their brief forms.
    """
    width, height = size[0] - (10 if shape == "round" else 4), size[1] - (4 if shape == "round" else 0)
    font = 0
    if wanted >= _BRIEF_FROM:
        label, note = brief or label, brief_chance(note)
    if label:
        most = max(wanted, NODE_FONT)
        share = 1 - note.count("\n") / 4 - 0.3 if note else 1
        font = _filling(label, (width, share * height), NODE_FONT, most)
        height -= 0.9 * text_size(label, font)[1]
        # The note is below the middle, where a round node is narrower.
        width, wanted = width - 4 * (shape == "round"), min(wanted - 1, font - 1)
    return label, font, note, _filling(note.translate(_ANY_DIGIT) or " ", (width, height), NOTE_FONT, wanted)


@lru_cache(maxsize=4096)
def _filling(text: str, room: tuple[float, float], least: float, most: float) -> int:
    across, down = text_size(text, 1)
    return int(max(min(most, room[0] / (across + 1e-9), room[1] / (0.9 * down)), least))


def corner_radius(node: Node) -> float:
    return min(node.size) / 2 if node.shape == "round" else min(BOX_CORNER, min(node.size) / 2)


def shade(chance: float, most: float) -> float:
    """The square root keeps unlikely states apart from impossible ones."""
    return math.sqrt(chance / most) if chance > 0 and most > 0 else 0.0
