import gc
from functools import partial
from importlib import import_module

import pytest
from PySide6.QtCore import QCoreApplication, QEvent, QSettings
from PySide6.QtWidgets import QApplication, QFileDialog, QMessageBox

from phasewright.simulation import run
from phasewright.simulation.batches import Effort
from phasewright_gui.base import jobs, theme
from phasewright_gui.shell import recovery, startup
from phasewright_gui.shell.startup import name_application
from phasewright_gui.shell.window import MainWindow
from phasewright_gui.widgets import saving


class Dialogs:
    """Stands in for the user at the system's file dialogs and at questions. Append the replies in order."""

    def __init__(self):
        self.paths = []
        self.answers = []
        self.asked = []

    def choose(self, *_args, **_options):
        return (str(self.paths.pop(0)) if self.paths else ""), ""

    def answer(self, _parent, text, _answers):
        self.asked.append(text)
        return self.answers.pop(0) if self.answers else QMessageBox.StandardButton.Discard


@pytest.fixture(scope="session", autouse=True)
def imported_ahead():
    """As in a window that has been open for a moment, so that no test depends on those before it."""
    for name in startup._needed_later():
        if name.startswith("phasewright_gui.pages."):
            import_module(name)


@pytest.fixture
def dialogs(monkeypatch):
    user = Dialogs()
    monkeypatch.setattr(QFileDialog, "getOpenFileName", user.choose)
    monkeypatch.setattr(QFileDialog, "getSaveFileName", user.choose)
    monkeypatch.setattr(saving, "ask", user.answer)
    return user


@pytest.fixture(autouse=True)
def desktop(qapp, tmp_path, monkeypatch):
    """Settings and recovery files of its own for each test, and no garbage collection on workers."""
    name_application(qapp)
    QSettings.setDefaultFormat(QSettings.Format.IniFormat)
    QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, str(tmp_path / "settings"))
    monkeypatch.setattr(recovery, "recovery_folder", lambda: tmp_path / "recovery")
    theme.apply("light")
    gc.disable()
    yield
    assert jobs.stop_all(60)
    QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    gc.collect(1)
    gc.enable()


@pytest.fixture
def brief_simulations(monkeypatch):
    monkeypatch.setattr(run, "simulate", partial(run.simulate, effort=Effort(events=500_000)))


@pytest.fixture
def new_window(qtbot, dialogs):
    windows = []

    def make():
        windows.append(made := MainWindow())
        made.resize(1366, 768)
        made.show()
        made.activateWindow()
        qtbot.waitUntil(made.isActiveWindow)
        return made

    yield make
    dialogs.answers.clear()
    while popup := QApplication.activePopupWidget():
        popup.close()
    for made in windows:
        made.close()
        made.deleteLater()


@pytest.fixture
def window(new_window):
    return new_window()
