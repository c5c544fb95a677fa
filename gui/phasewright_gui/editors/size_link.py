"""From a trace with sizes to a link that it feeds."""

from functools import partial

from msgspec.structs import replace
from PySide6.QtWidgets import QPushButton

from phasewright.errors import InputError
from phasewright.project.edits import with_item
from phasewright_gui.editors.trace_box import ordered_gaps
from phasewright_gui.state.traces import located
from phasewright_gui.state.workspace import Workspace
from phasewright_gui.widgets.buttons import push_button

_TIP = "Send this trace's packets through a link, and find the buffer or the rate that they need."


def size_link_button(workspace: Workspace, name: str) -> QPushButton:
    """Call `follow_sizes` with it from the page's `refresh`."""
    button = push_button("Size a link", partial(size_link, workspace, name), icon="ethernet-cable", tip=_TIP)
    button.hide()
    return button


def follow_sizes(button: QPushButton, data: object) -> None:
    button.setVisible(getattr(data, "sizes", None) is not None)


def size_link(workspace: Workspace, name: str) -> None:
    from phasewright.models.link.starting import link_for
    from phasewright.models.link.traces import keep

    project, (trace, problem) = workspace.project, ordered_gaps(workspace, name)
    if trace is None:
        workspace.notify(problem or "The trace is still being read.", "warning")
        return
    entry = project.traces[name]
    source = located(entry.source, workspace.document.path)
    project = with_item(project, "traces", name, replace(entry, source=source))
    try:
        keep(source, trace)
        link = link_for(project, trace=name)
    except InputError as error:
        workspace.notify(error.cause, "error")
        return
    workspace.traces.remember(source, trace)
    workspace.add("Size a link", "models", f"{name}_link", link, project)
    workspace.notify("The rate, the buffer and the targets are first guesses. Type your own.", "passing")
