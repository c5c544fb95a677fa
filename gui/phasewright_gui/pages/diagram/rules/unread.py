"""The note on formulas that nothing reads."""

from PySide6.QtWidgets import QWidget

from phasewright.expressions import names_in
from phasewright.models.rules.spec import Rules
from phasewright.specs.schedules import Transient
from phasewright.text import shortened
from phasewright_gui.editors.idle_note import IdleNote


class UnreadFormulas(IdleNote):
    def __init__(self, table: QWidget) -> None:
        super().__init__(table)
        self._asked: object = None

    def follow(self, model: Rules, transient: Transient | None) -> None:
        if (model, transient) == self._asked:
            return
        self._asked = model, transient
        sources = {*model.formulas.values(), *model.speeds.values(), *model.measures.values()}
        sources |= {field for rule in model.rules for field in (rule.when, rule.count, *rule.set.values())}
        read = names_in(*sources, transient and transient.down)
        unread = shortened(", ".join(name for name in model.formulas if name not in read))
        self.say(unread and f"No rule, speed or measure reads {unread} yet.")
