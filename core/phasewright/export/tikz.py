"""A drawing as a TikZ picture with named nodes, for a LaTeX document to input."""

import unicodedata

from phasewright.export import strokes as inks
from phasewright.export.look import POINTS_PER_MM, Exported, Look, printable, shrinking_notes
from phasewright.pictures.drawing import Drawing, Node
from phasewright.pictures.lettering import LABEL_FONT, LINE_HEIGHT, NODE_FONT, NOTE_FONT, corner_radius
from phasewright.pictures.routing import route
from phasewright.specs.base import Position

# TeX stops at lengths of 16,384 pt.
_LARGEST = 8000.0
_GREEK = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi o pi rho varsigma sigma tau "
    "upsilon varphi chi psi omega"
)
_MATHS = {chr(ord("α") + number): name for number, name in enumerate(_GREEK.split()) if name != "o"}
_MATHS |= {letter.upper(): _MATHS[letter].removeprefix("var").title() for letter in "γδθλξπσυφψω"}
_MATHS |= {"µ": "mu", "×": "times", "∞": "infty", "≤": "le", "≥": "ge", "≠": "ne", "≈": "approx", "±": "pm"}
_MATHS |= {
    "→": "to",
    "←": "gets",
    "·": "cdot",
    "●": "bullet",
    "\\": "backslash",
    "{": "{",
    "}": "}",
    "~": "sim",
}
_COMMANDS = {letter: f"$\\{name}$" for letter, name in _MATHS.items()}
_COMMANDS |= {letter: f"\\{letter}" for letter in "#$%&_"} | {letter: f"${letter}$" for letter in "<>|"}
# Bare, these would join a neighbour as a ligature, or end an optional argument.
_COMMANDS |= {letter: f"{{{letter}}}" for letter in "[]`*"} | {"-": "-{}", '"': r"\texttt{\char34}"}
_COMMANDS |= {"^": r"\^{}", "−": "$-$", "…": r"\dots{}", "–": "--", "—": "---", "ο": "o"}
_COMMANDS |= {low: f"$_{digit}$" for digit, low in enumerate("₀₁₂₃₄₅₆₇₈₉")}
_COMMANDS |= {high: f"$^{digit}$" for digit, high in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")}
# LaTeX's default encoding lacks these. Each gets a default, which a document with better fonts never uses.
_OGONEK = (
    r"\ProvideTextCommandDefault{\k}[1]{\leavevmode\vtop{\offinterlineskip\halign"
    r"{\hfil##\cr#1\cr\reflectbox{\char24}\kern-.06em\cr}}}"
)
_WITH_OGONEK = "ĄąĘęĮįŲųǪǫ"
_IN_T1 = {"Ð": "DH", "ð": "dh", "Þ": "TH", "þ": "th", "Đ": "DJ", "đ": "dj", "Ŋ": "NG", "ŋ": "ng"}
_IN_T1 |= {"«": "guillemetleft", "»": "guillemetright", "„": "quotedblbase", "‚": "quotesinglbase"}
_IN_T1 |= {"‹": "guilsinglleft", "›": "guilsinglright"}
_PLAIN_LATEX = {*map(chr, range(0x17F)), *"ǪǫȘșȚț‘’“”†‡•‰€™", *_IN_T1} - set("ĦħĸĿŀŉŦŧ")


def latex_text(text: str) -> str:
    """`text` for a TikZ node, where it prints as it is."""
    lines = unicodedata.normalize("NFC", printable(text)).strip("\n").split("\n")
    return r"\\".join("".join(_COMMANDS.get(letter, letter) for letter in line) or "~" for line in lines)


def tikz_picture(drawing: Drawing, look: Look) -> Exported:
    routing = route(drawing)
    left, top, width, height = routing.bounds
    room = look.width * POINTS_PER_MM if look.width else _LARGEST
    scale = min(look.font_size / LABEL_FONT, room / (width + 12), _LARGEST / (height + 12))
    writer = _Writer((left, top), scale, look)
    names = {node.key: f"n{number}" for number, node in enumerate(drawing.nodes)}
    body = []
    for group in drawing.groups:
        x, y, wide, high = group.frame
        body.append(rf"\draw[group] {writer.at((x, y))} rectangle {writer.at((x + wide, y + high))};")
        body.append(rf"\node[heading] at {writer.at(group.label_position)} {{{latex_text(group.label)}}};")
        for caption in group.captions:
            ink = writer.colour(inks.caption_colour(caption, look.black_and_white))
            body.append(writer.caption(caption.text, caption.position, ink))
    body += [writer.node(node, names[node.key]) for node in drawing.nodes]
    # Arrows between frames, and within a matrix, keep to lanes that TikZ would not find from the nodes.
    in_lanes = any(key not in names for arrow in drawing.arrows for key in (arrow.source, arrow.target))
    labels = []
    for arrow, way, colour in inks.inked_arrows(drawing, routing, look.black_and_white):
        ink = writer.colour(colour)
        style = f"arrow, {ink}" + ", dashed" * arrow.dashed + ", heavy" * arrow.heavy
        points = list(map(writer.at, way.curve))
        if not (on_lane := in_lanes or len(points) > 4):
            points[::3] = f"({names[arrow.source]})", f"({names[arrow.target]})"
        pieces = (".. controls {} and {} .. {}".format(*points[i : i + 3]) for i in range(1, len(points), 3))
        line = " ".join((points[0], *pieces))
        if on_lane:
            head = " -- ".join(map(writer.at, way.head))
            body.append(rf"\draw[{style}, lane] {line}; \fill[{ink}] {head} -- cycle;")
        else:
            body.append(rf"\draw[{style}] {line};")
        if arrow.label and not arrow.faint:
            labels.append(writer.caption(arrow.label, way.label, f"{ink}, backed"))
    body += labels
    letters = set("".join(body))
    body = [*_missing_commands(letters), *body]
    text = "\n".join([*writer.opening(), *(f"  {line}" for line in body), "\\end{tikzpicture}\n"])
    notes = []
    if letters - _PLAIN_LATEX:
        notes.append(
            "some labels need a LaTeX with Unicode fonts, such as LuaLaTeX with luatexja for Japanese"
        )
    size = scale * width, scale * height
    return Exported(text.encode(), (*notes, *shrinking_notes(scale * LABEL_FONT, look)), size)


def _missing_commands(letters: set[str]) -> list[str]:
    borrowed = (name for letter, name in _IN_T1.items() if letter in letters)
    lines = [
        rf"\ProvideTextCommandDefault{{\{name}}}{{\UseTextSymbol{{T1}}{{\{name}}}}}" for name in borrowed
    ]
    return lines if letters.isdisjoint(_WITH_OGONEK) else [_OGONEK, *lines]


class _Writer:
    def __init__(self, corner: Position, scale: float, look: Look) -> None:
        self._corner, self._scale, self._look = corner, scale, look
        self._colours: dict[str, str] = {}

    def at(self, place: Position) -> str:
        x, y = (self._scale * (value - origin) for value, origin in zip(place, self._corner, strict=True))
        return f"({x:.1f}, {y:.1f})"

    def length(self, points: float) -> str:
        return f"{points * self._scale:.2f}pt"

    def font(self, size: float) -> str:
        return rf"\fontsize{{{self.length(size)}}}{{{self.length(size * LINE_HEIGHT)}}}\selectfont"

    def colour(self, code: str) -> str:
        return self._colours.setdefault(code, f"pw{len(self._colours)}")

    def caption(self, text: str, place: Position, ink: str) -> str:
        return rf"\node[caption, text={ink}] at {self.at(place)} {{{latex_text(text)}}};"

    def node(self, node: Node, name: str) -> str:
        lines = [latex_text(node.label)] if node.label else []
        lines += [f"{{{self.font(NOTE_FONT)} {latex_text(line)}}}" for line in node.note.splitlines()]
        place, text = self.at(node.position), r"\\".join(lines)
        if node.shape == "point":
            return rf"\coordinate ({name}) at {place};" + (rf" \node at ({name}) {{{text}}};" if text else "")
        if node.shape == "round" and node.size[0] == node.size[1]:
            shape = f"circle, minimum size={self.length(node.size[0])}"
        else:
            shape = f"rounded corners={self.length(corner_radius(node))}, "
            shape += f"minimum width={self.length(node.size[0])}, minimum height={self.length(node.size[1])}"
        fill = self.colour(inks.node_fill(node.shade, self._look.black_and_white))
        return rf"\node[state, {shape}, fill={fill}{', heavy' * node.marked}] ({name}) at {place} {{{text}}};"

    def opening(self) -> list[str]:
        family = "" if self._look.serif else r"\sffamily"
        # Under T1, Metafont fails to make the bold sans-serif font at some sizes.
        heading = family or r"\bfseries"
        return [
            r"% Written by Phasewright. Put \usepackage{tikz} in the preamble, and \input this file.",
            r"\begin{tikzpicture}[x=1pt, y=-1pt,",
            f"  every node/.style={{align=center, inner sep=0pt, font={family}{self.font(NODE_FONT)}}},",
            f"  state/.style={{draw, line width={self.length(1.2)}}},",
            f"  arrow/.style={{-latex, shorten >={self.length(1)}, line width={self.length(1.3)}}},",
            "  backed/.style={fill=white, fill opacity=0.85, text opacity=1},",
            "  lane/.style={-, shorten >=0pt},",
            f"  dashed/.style={{dash pattern=on {self.length(3)} off {self.length(2)}}},",
            f"  heavy/.style={{line width={self.length(2.6)}}},",
            f"  caption/.style={{font={family}{self.font(LABEL_FONT)}}},",
            f"  heading/.style={{font={heading}{self.font(NODE_FONT)}}},",
            f"  group/.style={{draw=black!27, fill=black!4, rounded corners={self.length(12)}}}]",
            *(
                rf"  \definecolor{{{name}}}{{HTML}}{{{code[1:].upper()}}}"
                for code, name in self._colours.items()
            ),
        ]
