"""A diagram of nodes and arrows, as data. Lengths are in points on a canvas whose y grows downwards."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

from phasewright.notebook import ShownAsSvg
from phasewright.specs.base import Position


@dataclass(frozen=True)
class Node:
    """`key` identifies it. `shade`, from 0 to 1, fills it; `note` is small text under the label.

    A "point" is the unseen end of an arrow that enters or leaves. `marked` draws a heavy rim, as for the
    initial state or the bottleneck. A "round" node that is wider than tall has straight sides and round ends.
    The label may have several lines. On a screen, `brief` stands in for a label that is too small to read.
    """

    key: str
    label: str
    position: Position
    size: tuple[float, float] = (56.0, 56.0)
    shape: Literal["round", "box", "point"] = "round"
    shade: float | None = None
    note: str = ""
    marked: bool = False
    tooltip: str = ""
    brief: str = ""


@dataclass(frozen=True)
class Arrow:
    """`colour` is an index into the palette, or -1 for neutral. Phase moves are `dashed`.

    An end may be a group's key: the arrow is then a bundle, which stands for arrows of the nodes inside.
    A `faint` arrow is pale, and its label is not drawn.
    """

    source: str
    target: str
    label: str = ""
    colour: int = -1
    dashed: bool = False
    heavy: bool = False
    tooltip: str = ""
    faint: bool = False


@dataclass(frozen=True)
class Caption:
    """The heading of a row or a column of nodes, centred on `position`."""

    text: str
    position: Position
    colour: int = -1


@dataclass(frozen=True)
class Group:
    """A labelled frame behind some nodes: (left, top, width, height)."""

    key: str
    label: str
    frame: tuple[float, float, float, float]
    captions: tuple[Caption, ...] = ()
    label_below: bool = False

    @property
    def label_position(self) -> Position:
        left, top, width, height = self.frame
        return left + width / 2, top + (height - 15 if self.label_below else 15)

    @property
    def box(self) -> Node:
        """The frame as the end of an arrow."""
        left, top, width, height = self.frame
        return Node(self.key, self.label, (left + width / 2, top + height / 2), (width, height), "box")


@dataclass(frozen=True)
class Drawing(ShownAsSvg):
    """A diagram. A notebook draws it, and `save_picture` writes it.

    Attributes
    ----------
    title : str
    nodes, arrows, groups : tuple
        Labelled nodes at positions in points, arrows between their keys, and frames behind some of them.
    """

    title: str
    nodes: tuple[Node, ...] = ()
    arrows: tuple[Arrow, ...] = ()
    groups: tuple[Group, ...] = ()


Shading = Mapping[str, tuple[float, str]]
"""A shade and a note, by the key of a node."""


def shaded(drawing: Drawing, shading: Shading) -> Drawing:
    nodes = (
        replace(node, shade=shading[node.key][0], note=shading[node.key][1]) if node.key in shading else node
        for node in drawing.nodes
    )
    return replace(drawing, nodes=tuple(nodes)) if shading else drawing
