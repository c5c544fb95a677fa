"""What the window offers while no project is open."""

from functools import partial

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QIcon, QPainter, QPaintEvent, QResizeEvent
from PySide6.QtSvg import QSvgRenderer
from PySide6.QtWidgets import QFrame, QGridLayout, QLabel, QPushButton, QWidget

from phasewright.text import shortened
from phasewright_gui.base import theme
from phasewright_gui.shell.files import Files, recent_files
from phasewright_gui.shell.topics import TOPICS, Topic
from phasewright_gui.state.workspace import Workspace
from phasewright_gui.widgets.buttons import Handler, push_button
from phasewright_gui.widgets.layouts import column, holder, row, scrolling
from phasewright_gui.widgets.text import described, label, menu_text, tooltip
from phasewright_resources import ICONS

_MARGIN, _GAP, _SCROLL_BAR, _SHORT = 10, 8, 14, 560


class _Picture(QWidget):
    """The file is drawn in the light theme's colours, which give way to those of the theme in use."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self._svg = (ICONS / f"job-{name}.svg").read_text(encoding="utf-8")
        self.setFixedHeight(64)

    def paintEvent(self, event: QPaintEvent) -> None:
        svg = self._svg
        for role in ("accent", "warning", "muted", "line"):
            svg = svg.replace(getattr(theme.LIGHT, role), getattr(theme.current(), role))
        renderer = QSvgRenderer(svg.encode())
        renderer.setAspectRatioMode(Qt.AspectRatioMode.KeepAspectRatio)
        with QPainter(self) as painter:
            renderer.render(painter, QRectF(self.rect()))


def _link(text: str, tip: str, handler: Handler) -> QPushButton:
    button = described(push_button(menu_text(text), handler), text, tip)
    button.setProperty("link", True)
    button.setCursor(Qt.CursorShape.PointingHandCursor)
    return button


def _card(topic: Topic, workspace: Workspace, files: Files) -> QFrame:
    ways = [push_button(text, partial(begin, workspace, files), tip=tip) for text, tip, begin in topic.ways]
    links = [_link(each.title, each.description, partial(each.open, files)) for each in topic.examples]
    caption = label("Examples" if links[1:] else "Example", "muted")
    caption.setContentsMargins(0, 2, 0, 0)
    caption.setMinimumWidth(caption.fontMetrics().horizontalAdvance("Examples"))
    examples = row(column(caption, None), column(*links, None, spacing=0), None, spacing=0)
    words = column(label(topic.title, "heading"), label(topic.question, "muted", wrap=True), spacing=1)
    card = QFrame()
    card.setProperty("card", True)
    card.setLayout(column(_Picture(topic.picture), words, row(*ways, None), (examples, 1), margin=9))
    return card


class StartScreen(QFrame):
    def __init__(self, workspace: Workspace, files: Files) -> None:
        super().__init__()
        self._files = files
        logo, title = QLabel(), label("Phasewright")
        logo.setPixmap(QIcon(str(ICONS / "phasewright.svg")).pixmap(44, 44))
        title.setStyleSheet("font-size: 16pt; font-weight: 600;")
        motto = label("From a measurement to a number that you can trust.", "muted")
        opener = push_button("Open a project", files.choose_and_open, icon="folder-open-outline")
        self._cards = [_card(topic, workspace, files) for topic in TOPICS]
        self._grid, self._columns = QGridLayout(), 0
        self._grid.setSpacing(_GAP)
        self._recent = QWidget()
        self._recent_slot = column()
        head = row(logo, column(title, motto, spacing=0), None, opener, spacing=14)
        page = holder(column(head, self._recent_slot, self._grid, None, margin=_MARGIN, spacing=_GAP))
        page.setMaximumWidth(1320)
        self.setLayout(column(scrolling(holder(row(None, (page, 100), None, spacing=0)))))
        files.recent_changed.connect(self._list_recent)
        self._list_recent()

    def resizeEvent(self, event: QResizeEvent) -> None:
        for picture in self.findChildren(_Picture):
            picture.setFixedHeight(44 if self.height() < _SHORT else 64)
        widest = max(card.minimumSizeHint().width() for card in self._cards) + _GAP
        columns = min(max((self.width() - 2 * _MARGIN - _SCROLL_BAR + _GAP) // widest, 1), 3)
        if columns != self._columns:
            self._columns = columns
            for index, card in enumerate(self._cards):
                self._grid.removeWidget(card)
                self._grid.addWidget(card, *divmod(index, columns))
                self._grid.setColumnStretch(index, int(index < columns))

    def _list_recent(self) -> None:
        buttons = []
        for path in recent_files()[:5]:
            name = menu_text(shortened(path.name, 22))
            button = push_button(name, partial(self._files.open, [path]), icon="history")
            button.setToolTip(tooltip(str(path)))
            button.setFlat(True)
            button.setMinimumWidth(60)
            buttons.append(button)
        self._recent.deleteLater()
        self._recent = holder(row(label("Recent", "heading"), *buttons, None, spacing=10))
        self._recent_slot.addWidget(self._recent)
        self._recent.setVisible(bool(buttons))
