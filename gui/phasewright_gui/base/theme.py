"""Light and dark colours, and icons that follow them."""

from dataclasses import dataclass

from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtGui import QColor, QIcon, QPalette
from PySide6.QtWidgets import QApplication

from phasewright.pictures.palette import colour as palette_colour


@dataclass(frozen=True)
class Theme:
    """`paper` is behind plots, diagrams and fields; `panel` is behind everything else."""

    dark: bool
    paper: str
    panel: str
    line: str
    text: str
    muted: str
    accent: str
    warning: str
    error: str

    def colour(self, index: int) -> QColor:
        """The colour of a series or an event; -1 is neutral."""
        return QColor(palette_colour(index, self.dark))

    def tint(self, colour: str | QColor, share: float) -> QColor:
        """`share` of a colour, mixed into the paper."""
        ink, paper = QColor(colour), QColor(self.paper)
        parts = ((ink.red(), paper.red()), (ink.green(), paper.green()), (ink.blue(), paper.blue()))
        return QColor(*(round(share * top + (1 - share) * ground) for top, ground in parts))


LIGHT = Theme(False, "#ffffff", "#f3f4f6", "#d5d9df", "#1d232b", "#5d6773", "#0a6cb5", "#946200", "#c0362c")
DARK = Theme(True, "#1b1e23", "#25292f", "#3d434c", "#e4e7eb", "#9fa8b3", "#5aaeea", "#e6b422", "#ff8078")


class _Notifier(QObject):
    changed = Signal()
    theme = LIGHT


notifier = _Notifier()
"""Its `changed` signal follows every change of theme."""


# Icons keep these very objects and read them as they paint, so changing them recolours every icon.
_INK, _FAINT_INK = QColor(LIGHT.text), LIGHT.tint(LIGHT.text, 0.4)


def current() -> Theme:
    return notifier.theme


def faded(solid: QColor | str, opacity: float) -> QColor:
    colour = QColor(solid)
    colour.setAlpha(round(255 * opacity))
    return colour


def icon(name: str, colour: str | None = None) -> QIcon:
    """A Material Design icon, such as "content-save". With no colour, it follows the theme."""
    import qtawesome

    return qtawesome.icon(f"mdi6.{name}", color=colour or _INK, color_disabled=_FAINT_INK)


def apply(choice: str) -> None:
    """Switch to "light", "dark" or, for anything else, what the desktop uses."""
    application = QApplication.instance()
    assert isinstance(application, QApplication)
    desktop_dark = application.styleHints().colorScheme() == Qt.ColorScheme.Dark
    theme = {"light": LIGHT, "dark": DARK}.get(choice, DARK if desktop_dark else LIGHT)
    if theme == notifier.theme and application.styleSheet():
        return
    notifier.theme = theme
    _INK.setRgb(QColor(theme.text).rgb())
    _FAINT_INK.setRgb(theme.tint(theme.text, 0.4).rgb())
    if not application.styleSheet():
        application.setStyle("Fusion")
    application.setPalette(palette_of(theme))
    application.setStyleSheet(style_sheet_of(theme))
    notifier.changed.emit()


def palette_of(theme: Theme) -> QPalette:
    role = QPalette.ColorRole
    palette = QPalette(QColor("#353a42" if theme.dark else "#f8f9fa"), QColor(theme.panel))
    texts = (role.WindowText, role.Text, role.ButtonText, role.ToolTipText)
    for roles, colour in (
        (texts, QColor(theme.text)),
        ((role.Base, role.ToolTipBase), QColor(theme.paper)),
        ((role.AlternateBase,), theme.tint(theme.text, 0.035)),
        ((role.Highlight, role.Link, role.Accent), QColor(theme.accent)),
        ((role.HighlightedText,), QColor(theme.paper)),
        ((role.PlaceholderText,), QColor(theme.muted)),
        ((role.Mid,), QColor(theme.line)),
    ):
        for one in roles:
            palette.setColor(one, colour)
    for one in texts:
        palette.setColor(QPalette.ColorGroup.Disabled, one, theme.tint(theme.text, 0.4))
    return palette


def style_sheet_of(theme: Theme) -> str:
    notices = "".join(
        f'QFrame[notice="{level}"] {{ background: {theme.tint(colour, 0.12).name()};'
        f" border: none; border-left: 3px solid {colour}; }}"
        f'QLabel[tone="{level}"] {{ color: {colour}; }}'
        for level, colour in (("info", theme.accent), ("warning", theme.warning), ("error", theme.error))
    )
    return f"""
        QToolTip {{ color: {theme.text}; background: {theme.paper}; border: 1px solid {theme.line}; }}
        QDialogButtonBox {{ dialogbuttonbox-buttons-have-icons: 0; }}
        QToolBar {{ border: none; spacing: 2px; padding: 2px; }}
        QMenuBar {{ background: {theme.panel}; border-bottom: 1px solid {theme.line}; }}
        QMenuBar QToolBar {{ padding: 0; }}
        QMenuBar::item {{ padding: 6px 8px; background: transparent; }}
        QMenuBar::item:selected {{ background: {theme.tint(theme.accent, 0.2).name()}; }}
        QSplitter::handle {{ background: {theme.line}; }}
        QSplitter::handle:hover {{ background: {theme.accent}; }}
        QTabWidget::pane {{ border: none; border-top: 1px solid {theme.line}; }}
        QTabBar::tab {{ padding: 5px 9px; border: none; border-bottom: 2px solid transparent;
                        color: {theme.muted}; background: transparent; }}
        QTabBar::tab:selected {{ color: {theme.text}; border-bottom-color: {theme.accent}; }}
        QTabBar::tab:hover {{ color: {theme.text}; }}
        QHeaderView::section {{ background: {theme.panel}; color: {theme.muted}; border: none;
                                border-bottom: 1px solid {theme.line}; padding: 3px 6px; }}
        QLabel[tone="muted"] {{ color: {theme.muted}; }}
        QLabel[tone="heading"] {{ font-weight: 600; }}
        QLineEdit[invalid="true"] {{ border: 1px solid {theme.error}; border-radius: 2px; padding: 2px; }}
        QTreeView#project::item {{ padding: 3px 6px; border: none; }}
        QTreeView#project::item:selected {{ color: {theme.text};
                                            background: {theme.tint(theme.accent, 0.2).name()}; }}
        QCheckBox::indicator:unchecked, QRadioButton::indicator:unchecked,
        QAbstractItemView::indicator:unchecked {{
            width: 12px; height: 12px; border: 1px solid {theme.tint(theme.text, 0.45).name()};
            border-radius: 2px; background: {theme.paper}; }}
        QRadioButton::indicator:unchecked {{ border-radius: 7px; }}
        QFrame[paper="true"] {{ background: {theme.paper}; }}
        QFrame[card="true"] {{ background: {theme.paper}; border: 1px solid {theme.line};
                               border-radius: 6px; }}
        QPushButton[link="true"] {{ color: {theme.accent}; border: none; padding: 2px 4px;
                                    text-align: left; }}
        QPushButton[link="true"]:hover, QPushButton[link="true"]:focus {{
            background: {theme.tint(theme.accent, 0.12).name()}; }}
        {notices}
    """
