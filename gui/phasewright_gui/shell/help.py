"""The manual, in a window."""

import re
from collections.abc import Iterator
from pathlib import Path

from PySide6.QtCore import QModelIndex, QPersistentModelIndex, QSignalBlocker, QSize, Qt, QUrl
from PySide6.QtGui import (
    QColor,
    QDesktopServices,
    QImage,
    QImageReader,
    QKeySequence,
    QPainter,
    QShortcut,
    QTextBlock,
    QTextBlockFormat,
    QTextCursor,
    QTextDocument,
)
from PySide6.QtWidgets import (
    QLineEdit,
    QListWidget,
    QListWidgetItem,
    QStyle,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QTextBrowser,
    QTextEdit,
    QWidget,
)

from phasewright.text import counted
from phasewright_gui.base import theme
from phasewright_gui.base.steps import Steps
from phasewright_gui.shell import manual_search
from phasewright_gui.widgets.layouts import column, holder, size_within_screen, splitter
from phasewright_gui.widgets.text import described, label
from phasewright_resources import MANUAL

_FIRST = ("tutorial.md", "window.md", "diagrams.md", "rules.md", "traces.md", "fitting.md")
_PICTURE_WIDTH, _AROUND_PICTURES = 680, 52
_IMAGE = QTextDocument.ResourceType.ImageResource
_EXCERPT = Qt.ItemDataRole.UserRole
_Index = QModelIndex | QPersistentModelIndex


class _Browser(QTextBrowser):
    """Screenshots are scaled to fit the page. They come one by one, after the text."""

    def __init__(self) -> None:
        super().__init__(openLinks=False)
        self._wanted: dict[str, tuple[QUrl, QSize, int]] = {}
        self._steps = Steps(self, lambda: self._load_picture if self._wanted else None)

    def wrap_code(self) -> None:
        """A long line of code would make the whole page scroll sideways."""
        cursor, wrapping = QTextCursor(self.document()), QTextBlockFormat()
        wrapping.setNonBreakableLines(False)
        cursor.select(QTextCursor.SelectionType.Document)
        cursor.mergeBlockFormat(wrapping)

    def loadResource(self, kind: int, name: QUrl | str) -> object:
        if kind != _IMAGE.value:
            return super().loadResource(kind, name)
        path = self.source().resolved(QUrl(name)).toLocalFile()
        shown = min(_PICTURE_WIDTH, max(self.viewport().width() - _AROUND_PICTURES, 200))
        size, width = QImageReader(path).size(), round(shown * self.devicePixelRatioF())
        if size.width() > width:
            size = size.scaled(width, size.height(), Qt.AspectRatioMode.KeepAspectRatio)
        self._wanted[path] = QUrl(name), size, shown
        self._steps.resume()
        blank = QImage(size, QImage.Format.Format_ARGB32_Premultiplied)
        blank.fill(0)
        return _fitted(blank, shown)

    def _load_picture(self) -> None:
        name, size, shown = self._wanted.pop(path := next(iter(self._wanted)))
        image = QImage(path).scaled(size, mode=Qt.TransformationMode.SmoothTransformation)
        self.document().addResource(_IMAGE.value, name, _fitted(image, shown))
        self.viewport().update()


def _fitted(image: QImage, width: int) -> QImage:
    image.setDevicePixelRatio(max(image.width() / width, 1))
    return image


class _Finding(QStyledItemDelegate):
    """A heading, over two lines of its text."""

    def sizeHint(self, option: QStyleOptionViewItem, index: _Index) -> QSize:
        return QSize(80, 3 * option.fontMetrics.lineSpacing() + 10)

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: _Index) -> None:
        colours, box, metrics = theme.current(), option.rect.adjusted(6, 5, -6, -5), option.fontMetrics
        if option.state & QStyle.StateFlag.State_Selected:
            painter.fillRect(option.rect, colours.tint(colours.accent, 0.2))
        painter.setPen(QColor(colours.accent))
        painter.drawText(box, 0, metrics.elidedText(index.data(), Qt.TextElideMode.ElideRight, box.width()))
        painter.setPen(QColor(colours.muted))
        below = box.adjusted(0, metrics.lineSpacing(), 0, 0)
        painter.drawText(below, Qt.TextFlag.TextWordWrap, index.data(_EXCERPT))


class HelpWindow(QWidget):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, Qt.WindowType.Window)
        self.setWindowTitle("Phasewright manual")
        size_within_screen(self, 1060, 720)
        QShortcut(QKeySequence.StandardKey.Cancel, self, self._escape)
        QShortcut(QKeySequence.StandardKey.Find, self, self.start_search)
        others = sorted(path.name for path in MANUAL.glob("*.md") if path.name not in _FIRST)
        self._pages = [*_FIRST, *others]
        self.contents = QListWidget()
        self.contents.setWordWrap(True)
        self.contents.setSpacing(2)
        self.contents.setAccessibleName("Contents")
        self.contents.addItems([_title(page) for page in self._pages])
        self.contents.currentRowChanged.connect(
            lambda index: self._go(QUrl.fromLocalFile(MANUAL / self._pages[index]))
        )
        self.browser = _Browser()
        self.browser.setAccessibleName("Manual")
        self.browser.document().setDocumentMargin(16)
        self.browser.sourceChanged.connect(self.browser.wrap_code)
        self.browser.anchorClicked.connect(self._follow)
        self.setLayout(column(splitter((self._build_search(), 2), (self.browser, 5))))

    def _build_search(self) -> QWidget:
        self._found: list[manual_search.Section] = []
        self.search_box = described(QLineEdit(clearButtonEnabled=True), "Search the manual")
        self.search_box.setPlaceholderText("Search the manual")
        self.search_box.addAction(theme.icon("magnify"), QLineEdit.ActionPosition.LeadingPosition)
        self.search_box.textChanged.connect(self._search)
        self.search_box.returnPressed.connect(self._show_next_finding)
        self.count = label(tone="muted", wrap=True)
        self.findings = described(QListWidget(), "Search results")
        self.findings.setItemDelegate(_Finding(self.findings))
        self.findings.currentRowChanged.connect(self._show_finding)
        self.count.hide()
        self.findings.hide()
        return holder(column(self.search_box, self.count, self.contents, self.findings, margin=6))

    def show_page(self, page: str) -> None:
        self.show()
        self._open(MANUAL / page)
        self.raise_()

    def start_search(self) -> None:
        self.search_box.setFocus()
        self.search_box.selectAll()

    def _escape(self) -> None:
        if self.search_box.text():
            self.search_box.clear()
        else:
            self.close()

    def _open(self, path: Path) -> None:
        listed = path.parent == MANUAL and path.name in self._pages
        with QSignalBlocker(self.contents):
            self.contents.setCurrentRow(self._pages.index(path.name) if listed else -1)
        self._go(QUrl.fromLocalFile(path))

    def _go(self, url: QUrl) -> None:
        self.browser.setExtraSelections([])
        self.browser.setSource(url, QTextDocument.ResourceType.MarkdownResource)

    def _search(self) -> None:
        words = manual_search.words_of(self.search_box.text())
        self.findings.clear()
        self.browser.setExtraSelections([])
        self._found = manual_search.search(words)
        for section in self._found:
            item = QListWidgetItem(" › ".join(dict.fromkeys((section.page, section.heading))), self.findings)
            item.setData(_EXCERPT, section.excerpt(words))
        found = f"{counted(len(self._found), 'section')}. Enter shows the next."
        self.count.setText(found if self._found else "No section holds all of these words.")
        self.contents.setVisible(not words)
        self.count.setVisible(bool(words))
        self.findings.setVisible(bool(words))

    def _show_next_finding(self) -> None:
        if self._found:
            self.findings.setCurrentRow((self.findings.currentRow() + 1) % len(self._found))

    def _show_finding(self, index: int) -> None:
        if index < 0:
            return
        section = self._found[index]
        self._open(section.path)
        self._mark(manual_search.pattern(manual_search.words_of(self.search_box.text())))
        if headings := list(self._headings())[section.number :]:
            self._scroll_to(headings[0])

    def _mark(self, pattern: re.Pattern[str]) -> None:
        marks = []
        for found in pattern.finditer(self.browser.toPlainText()):
            cursor, mark = QTextCursor(self.browser.document()), QTextEdit.ExtraSelection()
            cursor.setPosition(found.start())
            cursor.setPosition(found.end(), QTextCursor.MoveMode.KeepAnchor)
            mark.cursor = cursor
            mark.format.setBackground(theme.current().tint("#ffc933", 0.45))
            marks.append(mark)
        self.browser.setExtraSelections(marks)

    def _follow(self, link: QUrl) -> None:
        target = self.browser.source().resolved(link)
        if not target.isLocalFile():
            QDesktopServices.openUrl(target)
            return
        self._open(Path(target.toLocalFile()))
        # Qt gives Markdown's headings no anchors.
        for block in self._headings():
            if re.sub(r"[^\w -]", "", block.text().lower()).replace(" ", "-") == link.fragment():
                self._scroll_to(block)
                return

    def _headings(self) -> Iterator[QTextBlock]:
        block = self.browser.document().begin()
        while block.isValid():
            if block.blockFormat().headingLevel():
                yield block
            block = block.next()

    def _scroll_to(self, block: QTextBlock) -> None:
        layout = self.browser.document().documentLayout()
        # A long page is laid out bit by bit, and the scroll bar reaches only as far as that has come.
        self.browser.document().pageCount()
        self.browser.verticalScrollBar().setValue(round(layout.blockBoundingRect(block).top()))


def _title(page: str) -> str:
    return (MANUAL / page).read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")
