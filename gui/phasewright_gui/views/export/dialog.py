"""Export or copy a plot or a diagram, with a preview."""

from functools import partial

from PySide6.QtCore import QBuffer, QRectF, Qt, QTimer, Signal
from PySide6.QtGui import (
    QColor,
    QFontDatabase,
    QImage,
    QImageReader,
    QPainter,
    QPaintEvent,
    QResizeEvent,
    QShowEvent,
)
from PySide6.QtWidgets import QApplication, QPlainTextEdit, QStackedLayout, QWidget

from phasewright.errors import InputError
from phasewright.export.look import POINTS_PER_MM, Exported, Look
from phasewright.export.pictures import IMAGES, Picture, formats_of, picture_file, preview, save_picture
from phasewright.progress import Progress
from phasewright.text import shortened
from phasewright_gui.base import theme
from phasewright_gui.base.jobs import Job
from phasewright_gui.views.export.base import SavingDialog
from phasewright_gui.views.export.look_form import LookForm
from phasewright_gui.widgets.layouts import column, row, size_within_screen
from phasewright_gui.widgets.text import label

_MARGIN = 14
_LARGEST_PREVIEW_DPI = 200
_LONGEST_PREVIEW_TEXT = 20_000
_COPIED_DPI = 200
_Copied = tuple[Exported, QImage | str]


def export_picture(parent: QWidget, picture: Picture) -> "ExportDialog":
    dialog = ExportDialog(parent, picture)
    dialog.open()
    return dialog


def copy_picture(picture: Picture) -> None:
    """Put it on the clipboard as an image, and say so in the window."""
    window = QApplication.activeWindow()
    job = Job("Copying the picture", window or QApplication.clipboard())

    def tell(message: str, level: str) -> None:
        job.deleteLater()
        if workspace := getattr(job.parent(), "workspace", None):
            workspace.notify(message, level)

    def finish(copied: _Copied) -> None:
        exported, content = copied
        _put_on_clipboard(content)
        tell("\n".join(["copied the picture", *exported.notes]), "warning" if exported.notes else "done")

    job.done.connect(finish)
    job.failed.connect(lambda error: tell(str(error), "error"))
    job.cancelled.connect(job.deleteLater)
    job.start(partial(_for_clipboard, picture, "png", Look(dpi=_COPIED_DPI)))


def _for_clipboard(picture: Picture, suffix: str, look: Look, progress: Progress) -> _Copied:
    exported = picture_file(picture, suffix, look, progress)
    if suffix != "png":
        return exported, exported.content.decode("utf-8-sig")
    # Unlike QImage.fromData, a reader lets the window run while it decodes.
    source = QBuffer()
    source.setData(exported.content)
    return exported, QImageReader(source).read()


def _put_on_clipboard(content: QImage | str) -> None:
    if isinstance(content, str):
        QApplication.clipboard().setText(content)
    else:
        QApplication.clipboard().setImage(content)


def _lighten(dialog: QWidget) -> None:
    """A figure for paper is judged against light surroundings."""
    if theme.current().dark:
        ground = f"ExportDialog {{ background: {theme.LIGHT.panel}; }}"
        dialog.setStyleSheet(theme.style_sheet_of(theme.LIGHT) + ground)
        dialog.ensurePolished()
        # Under a style sheet, widgets do not inherit a palette, and polishing resets it.
        for widget in (dialog, *dialog.findChildren(QWidget)):
            widget.setPalette(theme.palette_of(theme.LIGHT))


class Proof(QWidget):
    """The picture on white paper, on a grey desk."""

    resized = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.image = QImage()
        self.waiting = "Drawing the preview…"
        self._widest = 0.0
        self.setAccessibleName("Preview")
        self.setMinimumSize(360, 260)

    def room(self) -> tuple[int, int]:
        """In the screen's pixels."""
        ratio = self.devicePixelRatioF()
        return int((self.width() - 2 * _MARGIN) * ratio), int((self.height() - 2 * _MARGIN) * ratio)

    def show_image(self, exported: Exported | None) -> None:
        self.image = QImage.fromData(exported.content) if exported else QImage()
        self._widest = exported.size[0] / 72 * _LARGEST_PREVIEW_DPI if exported else 0.0
        self.waiting = ""
        self.update()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.resized.emit()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(theme.LIGHT.line))
            if self.image.isNull():
                painter.setPen(QColor(theme.LIGHT.muted))
                painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, self.waiting)
                return
            room = (min(self.width() - 2 * _MARGIN, int(self._widest)), self.height() - 2 * _MARGIN)
            page = QRectF(self.image.rect())
            page.setSize(page.size().scaled(*room, Qt.AspectRatioMode.KeepAspectRatio))
            page.moveCenter(QRectF(self.rect()).center())
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
            painter.drawImage(page.toRect(), self.image)


class ExportDialog(SavingDialog):
    def __init__(self, parent: QWidget, picture: Picture) -> None:
        super().__init__(parent, f"Export {shortened(_name_in(picture.title))}".strip())
        self._picture = picture
        self.form, self.proof = LookForm(picture), Proof()
        self.source = QPlainTextEdit(readOnly=True, lineWrapMode=QPlainTextEdit.LineWrapMode.NoWrap)
        self.source.setAccessibleName("Text of the file")
        self.source.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
        self.measures = label(tone="muted")
        self._stack = QStackedLayout()
        self._stack.addWidget(self.proof)
        self._stack.addWidget(self.source)
        self.add_button("Copy", self._copy, "To the clipboard")
        self.form.setMinimumWidth(self.form.sizeHint().width() + 30)
        shown = column((self._stack, 1), self.measures, self.remarks)
        panes = row((shown, 1), column(self.form, None), spacing=12)
        self.setLayout(column((panes, 1), self.footer, margin=12))
        size_within_screen(self, 940, 560)
        _lighten(self)
        self._previewing = Job("Drawing the preview", self, done=self._show_preview, failed=self._refuse)
        self._copying = Job("Copying the picture", self, done=self._finish_copy, failed=self.show_failure)
        self._pause = QTimer(self, singleShot=True, interval=120)
        self._pause.timeout.connect(self._preview)
        self.finished.connect(self._pause.stop)
        self.proof.resized.connect(self._follow_size)
        self.form.changed.connect(self._preview)

    def save(self) -> None:
        picture, look = self._picture, self.form.look()
        self.write(
            picture.title,
            self.form.suffix,
            self.form.format.currentText(),
            lambda path, progress: ([path], save_picture(picture, path, look, progress)),
            others=formats_of(picture),
        )

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._preview()

    def _follow_size(self) -> None:
        # A remark under the preview shrinks it, which needs no new drawing.
        image, (wide, high) = self.proof.image, self.proof.room()
        if not image.isNull() and min(wide / image.width(), high / image.height()) > 1.05:
            self._pause.start()

    def _preview(self) -> None:
        picture, suffix, look = self._picture, self.form.suffix, self.form.look()
        self._pause.stop()
        self.outcome.clear()
        self._stack.setCurrentWidget(self.proof if suffix in IMAGES else self.source)
        if suffix in IMAGES:
            self._previewing.start(partial(preview, picture, look, self.proof.room()))
        else:
            self._previewing.start(partial(picture_file, picture, suffix, look))

    def _show_preview(self, exported: Exported) -> None:
        wide, high = exported.size
        sizes = [f"{wide / POINTS_PER_MM:,.0f} × {high / POINTS_PER_MM:,.0f} mm"] if wide else []
        if self.form.suffix == "png":
            dots = self.form.look().dpi / 72
            sizes.append(f"{int(wide * dots):,} × {int(high * dots):,} pixels")
        if self.form.suffix in IMAGES:
            self.proof.show_image(exported)
        else:
            text = exported.content[: 4 * _LONGEST_PREVIEW_TEXT].decode("utf-8-sig", "ignore")
            self.source.setPlainText(shortened(text, _LONGEST_PREVIEW_TEXT))
        self.measures.setText(", ".join(sizes))
        self.remark(exported.notes)

    def _refuse(self, error: InputError) -> None:
        self.proof.show_image(None)
        self.source.clear()
        self.measures.clear()
        self.remarks.say(str(error), "error")

    def _copy(self) -> None:
        picture, look = self._picture, self.form.look()
        suffix = "png" if self.form.suffix in IMAGES else self.form.suffix
        self._copying.start(partial(_for_clipboard, picture, suffix, look))

    def _finish_copy(self, copied: _Copied) -> None:
        _put_on_clipboard(copied[1])
        self.outcome.say(f"copied as {'text' if isinstance(copied[1], str) else 'an image'}")


def _name_in(title: str) -> str:
    """An expanded diagram's title ends with its legend, which belongs in the picture alone."""
    return "Expanded diagram" if title.startswith("Expanded diagram (") else " ".join(title.split())
