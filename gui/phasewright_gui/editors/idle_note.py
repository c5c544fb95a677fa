"""Saying, beside a field, why it has no effect."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFormLayout, QLabel, QWidget


class IdleNote(QLabel):
    """Hidden while its `fields` have an effect. With a `form`, it becomes that form's next row."""

    def __init__(self, *fields: QWidget, form: QFormLayout | None = None) -> None:
        super().__init__(wordWrap=True, textFormat=Qt.TextFormat.PlainText)
        self.fields, self._form = fields, form
        self.setProperty("tone", "muted")
        self.setMinimumWidth(40)
        if form is not None:
            form.addRow(self)
        self.say("")

    def say(self, reason: str) -> None:
        self.setText(reason)
        if self._form is None:
            self.setVisible(bool(reason))
        else:
            self._form.setRowVisible(self, bool(reason))

    def disable(self, reason: str) -> None:
        """For fields that are overridden. Those that only wait for another field stay open to typing."""
        self.say(reason)
        for field in self.fields:
            field.setEnabled(not reason)
