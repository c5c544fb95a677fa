"""The list of what is wrong or doubtful in the open model."""

from functools import partial

from PySide6.QtCore import QRect, QSize, Qt
from PySide6.QtWidgets import QFrame, QHeaderView, QTreeWidget, QTreeWidgetItem

from phasewright.errors import absolute_place
from phasewright.models.interface import Problem
from phasewright_gui.base import theme
from phasewright_gui.state.live import LiveSolution, ModelCheck
from phasewright_gui.state.page import Page
from phasewright_gui.state.places import place_words
from phasewright_gui.widgets.buttons import push_button
from phasewright_gui.widgets.layouts import column, holder, row
from phasewright_gui.widgets.text import menu_text, sentence, tooltip

_MOST_LISTED, _PADDING = 100, 12


class ProblemsPanel(Page):
    def build(self) -> None:
        self._problems: tuple[Problem, ...] | None = None
        self.list = QTreeWidget(columnCount=3)
        self.list.setRootIsDecorated(False)
        self.list.setWordWrap(True)
        self.list.setHeaderHidden(True)
        self.list.setAccessibleName("Problems")
        self.list.setFrameShape(QFrame.Shape.NoFrame)
        header = self.list.header()
        header.setStretchLastSection(False)
        header.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        header.setSectionResizeMode(1, QHeaderView.ResizeMode.Stretch)
        header.sectionResized.connect(self._wrap)
        self.list.itemClicked.connect(self._reveal)
        self.list.itemActivated.connect(self._reveal)
        self.setLayout(column(self.list))

    def show_check(self, check: ModelCheck) -> None:
        problems = self.workspace.live.problems
        if problems == self._problems:
            return
        self._problems = problems
        self.list.clear()
        for problem in problems[:_MOST_LISTED]:
            self._add(problem)
        if not problems or len(problems) > _MOST_LISTED:
            text = f"And {len(problems) - _MOST_LISTED:,} more." if problems else "No problems found."
            QTreeWidgetItem(self.list, ["", text])
        self._wrap()

    def _wrap(self, *_: object) -> None:
        """A tree wraps its text, but does not make the rows tall enough for that."""
        room = QRect(0, 0, max(self.list.columnWidth(1) - _PADDING, 100), 0)
        for index in range(self.list.topLevelItemCount()):
            if entry := self.list.topLevelItem(index):
                text = self.list.fontMetrics().boundingRect(room, Qt.TextFlag.TextWordWrap, entry.text(1))
                entry.setSizeHint(1, QSize(0, text.height() + _PADDING))

    def show_solution(self, solution: LiveSolution) -> None:
        self.show_check(self.workspace.live.check)

    def _add(self, problem: Problem) -> None:
        colours = theme.current()
        where = place_words(self.project, absolute_place(problem.place, self.item), self.item)
        entry = QTreeWidgetItem(self.list, [where, sentence(problem.message)])
        entry.setToolTip(1, tooltip(sentence(problem.message)))
        icon = ("alert-circle", colours.error) if problem.fatal else ("alert", colours.warning)
        entry.setIcon(0, theme.icon(*icon))
        if problem.fix:
            button = push_button(menu_text(problem.fix.label), partial(self.apply_fix, problem.fix))
            self.list.setItemWidget(entry, 2, holder(row(button, margin=2)))

    def _reveal(self, entry: QTreeWidgetItem) -> None:
        index = self.list.indexOfTopLevelItem(entry)
        if self._problems and index < min(len(self._problems), _MOST_LISTED):
            self.workspace.reveal(absolute_place(self._problems[index].place, self.item))
