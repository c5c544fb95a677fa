"""Tabs that stay within reach, however many there are."""

from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QSizePolicy, QTabBar, QWidget

from phasewright_gui.widgets.buttons import tool_button
from phasewright_gui.widgets.fields import combo_box
from phasewright_gui.widgets.layouts import holder, row
from phasewright_gui.widgets.text import label


class TabsOrList(QWidget):
    """The tabs while they all fit, and otherwise a list of them. Call `follow` after changing them."""

    def __init__(self, tabs: QTabBar, name: str) -> None:
        super().__init__()
        self._tabs, self.box, self._place = tabs, combo_box(name), label(tone="muted")
        self.box.setMaxVisibleItems(20)
        self.box.activated.connect(tabs.setCurrentIndex)
        tabs.currentChanged.connect(self._show_current)
        back = tool_button("chevron-left", "Previous", lambda: self._step(-1))
        on = tool_button("chevron-right", "Next", lambda: self._step(1))
        self._list = holder(row((self.box, 1), row(back, self._place, on, spacing=0), spacing=2))
        self._list.hide()
        self.setLayout(row(tabs, self._list))
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

    def follow(self) -> None:
        self.box.clear()
        for index in range(self._tabs.count()):
            self.box.addItem(self._tabs.tabIcon(index), self._tabs.tabText(index).replace("&&", "&"))
        self._show_current()
        self._tabs.updateGeometry()  # A hidden bar does not do so itself.
        self._fit()
        self.setVisible(bool(self._tabs.count()))

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit()

    def _fit(self) -> None:
        fits = self._tabs.sizeHint().width() <= self.width()
        self._tabs.setVisible(fits)
        self._list.setVisible(not fits)

    def _step(self, by: int) -> None:
        self._tabs.setCurrentIndex((self._tabs.currentIndex() + by) % self._tabs.count())

    def _show_current(self) -> None:
        self.box.setCurrentIndex(self._tabs.currentIndex())
        self._place.setText(f"{self._tabs.currentIndex() + 1} of {self._tabs.count()}")
