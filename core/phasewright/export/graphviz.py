"""A drawing in Graphviz's DOT language."""

from phasewright.export import strokes as inks
from phasewright.export.look import Look, printable
from phasewright.pictures.drawing import Drawing, Group, Node
from phasewright.pictures.lettering import LABEL_FONT, NODE_FONT
from phasewright.text import fresh_name


def graphviz_text(drawing: Drawing, look: Look) -> str:
    """`dot` lays it out afresh, and `neato -n` keeps the nodes where they are."""
    names: dict[str, str] = {}
    taken: set[str] = set()
    for node in drawing.nodes:
        taken.add(name := fresh_name(_quoted(node.key)[1:-1], taken))
        names[node.key] = f'"{name}"'
    # An edge ends at a cluster by way of a node inside it.
    clusters = {group.key: f"cluster_{number}" for number, group in enumerate(drawing.groups)}
    members = {g.key: [names[node.key] for node in drawing.nodes if _holds(g, node)] for g in drawing.groups}
    clusters = {key: name for key, name in clusters.items() if key not in names}
    names |= {key: members[key][0] for key in clusters if members[key]}
    font = "Times" if look.serif else "Helvetica"
    title = drawing.title if look.title else ""
    lines = [
        f"digraph {_quoted(drawing.title)} {{",
        f"  graph [rankdir=LR, splines=true, compound=true, fontname={font}, labelloc=t, "
        f"label={_quoted(title)}];",
        f"  node [fontname={font}, fontsize={NODE_FONT:g}];",
        f"  edge [fontname={font}, fontsize={LABEL_FONT:g}];",
        *(f"  {names[node.key]} [{_node_attributes(node, look)}];" for node in drawing.nodes),
    ]
    for number, group in enumerate(drawing.groups):
        inside = " ".join(f"{name};" for name in members[group.key])
        lines.append(
            f"  subgraph cluster_{number} {{ label={_quoted(group.label)}; style=rounded; "
            f'color="{inks.FRAME}"; {inside} }}'
        )
    for arrow, colour in zip(drawing.arrows, inks.arrow_colours(drawing, look.black_and_white), strict=True):
        style = ", style=dashed" * arrow.dashed + ", penwidth=2.5" * arrow.heavy
        for end, key in (("ltail", arrow.source), ("lhead", arrow.target)):
            style += f", {end}={clusters[key]}" if key in clusters and arrow.source != arrow.target else ""
        label = f'label={_quoted(arrow.label)}, fontcolor="{colour}", ' if arrow.label else ""
        lines.append(f'  {names[arrow.source]} -> {names[arrow.target]} [{label}color="{colour}"{style}];')
    return "\n".join([*lines, "}\n"])


def _node_attributes(node: Node, look: Look) -> str:
    name = node.label or (node.tooltip if node.shape == "box" else "")
    label = "\n".join(part for part in (name, node.note) if part)
    placed = f'label={_quoted(label)}, pos="{node.position[0]:.1f},{0.0 - node.position[1]:.1f}"'
    if node.shape == "point":
        return f"{placed}, shape=none, width=0, height=0, margin=0"
    shape = "ellipse, style=filled" if node.shape == "round" else 'box, style="rounded,filled"'
    size = f"width={node.size[0] / 72:.2f}, height={node.size[1] / 72:.2f}"
    fill = inks.node_fill(node.shade, look.black_and_white)
    return f'{placed}, shape={shape}, {size}, fillcolor="{fill}"' + ", penwidth=2.5" * node.marked


def _holds(group: Group, node: Node) -> bool:
    left, top, width, height = group.frame
    return 0 <= node.position[0] - left <= width and 0 <= node.position[1] - top <= height


def _quoted(text: str) -> str:
    """Graphviz reads backslash escapes and HTML entities even inside quotes."""
    text = printable(text).replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;")
    return '"' + text.replace("\n", "\\n") + '"'
