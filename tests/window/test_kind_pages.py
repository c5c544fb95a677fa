"""Every registered kind of model in the window."""

from dataclasses import replace

import pytest

from driving import load, menu, page, panel, settle, type_into
from kind_samples import each_template, sample
from phasewright.models.queue.spec import Queue
from phasewright.models.registry import KINDS
from phasewright.solving import solve
from phasewright_gui.shell import registry

pytestmark = pytest.mark.usefixtures("brief_simulations")


@each_template
def test_it_is_added_by_the_menu_and_every_panel_opens(window, template):
    menu(window, "Add", *(text.replace("&", "") for text in (template.group, template.title) if text))
    assert window.workspace.project.models == {template.name: template.model}
    load(window, project := sample(template))
    assert page(window).isVisible()
    assert window.workspace.live.result.measures == pytest.approx(solve(project).measures)
    for view in window.view.panels.views:
        assert panel(window, view.title).isVisible()


def test_a_kind_needs_no_page_and_may_have_a_gallery(new_window, monkeypatch):
    grouped = KINDS[Queue].templates[0]._replace(group="Gallery")
    monkeypatch.setitem(KINDS, Queue, replace(KINDS[Queue], templates=(grouped,)))
    monkeypatch.delitem(registry._MODELS, "queue")
    menu(window := new_window(), "Add", "Gallery", "Queue")
    form = page(window).form
    assert list(form.fields) == ["arrival", "service", "servers", "capacity", "patience", "target_wait"]
    type_into(form.fields["capacity"], "1")
    settle()
    assert window.workspace.live.result.measures["loss"] == pytest.approx(0.8 / 1.8)
