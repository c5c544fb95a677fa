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
        sources.add((transient and transient.down) or "")
        read = {name for source in sources if isinstance(source, str) for name in names_in(source)}
        unread = shortened(", ".join(name for name in model.formulas if name not in read))
        self.say(unread and f"No rule, speed or measure reads {unread} yet.")
