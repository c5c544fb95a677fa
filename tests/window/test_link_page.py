"""Sizing a link, by mouse."""

import numpy as np
import pytest
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent

import phasewright as pw
from driving import choose, click, find, load, open_item, page, panel, settle, type_into
from link_samples import bursty_packets, link_project, plain_replay, replay_project, write_packets
from phasewright.models.link import plots
from phasewright.models.link.sizing import BUFFER
from phasewright_gui.pages.link import page as link_page
from phasewright_gui.pages.link.answers import MODEL, REPLAY
from phasewright_gui.pages.queue import replay_panel
from phasewright_gui.pages.traces.dialog import ImportDialog
from traces.captures import FRAME, pcap

GAPS, SIZES = bursty_packets(12_000)
GAPS = np.ceil(GAPS * 1e6) / 1e6


@pytest.fixture(autouse=True)
def few_states(monkeypatch):
    for module in (link_page, plots):
        monkeypatch.setattr(module, "USUAL_STATES", 3)


def test_three_clicks_lead_from_a_capture_to_the_least_buffer(window, tmp_path):
    times = np.round(GAPS.cumsum() * 1e6).astype(int) * 1000
    frames = (FRAME.ljust(size, b"\0") for size in SIZES.tolist())
    (path := tmp_path / "uplink.pcap").write_bytes(pcap(zip(times.tolist(), frames, strict=True)))
    content = QMimeData()
    content.setUrls([QUrl.fromLocalFile(str(path))])
    drop = QPointF(300, 300), Qt.DropAction.CopyAction, content
    window.dropEvent(QDropEvent(*drop, Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier))
    settle()

    click(window.findChild(ImportDialog).import_button)
    settle()
    click(find(window, "Size a link"))
    shown = page(window)
    click(shown.answers.buttons[REPLAY, BUFFER])
    settle()

    link = shown.spec
    assert (link.rate_unit, link.buffer_unit) == ("Mbit/s", "kB")
    met, missed = (plain_replay(GAPS, SIZES, link.rate * 125_000, f * link.buffer)[1] for f in (1000, 970))
    assert met.mean() <= link.target_loss < missed.mean()
    assert window.workspace.live.result.measures["loss"] == pytest.approx(met.mean())
    assert shown.modelled.least[BUFFER].value == pytest.approx(link.buffer, rel=0.25)
    assert [series.style for series in shown.loss.picture().series][:2] == ["line", "points"]
    assert "first half predicts" in shown.accuracy.text()


def test_a_rare_target_needs_the_model_which_then_feeds_the_link(window, tmp_path):
    load(window, replay_project(write_packets(tmp_path / "p.csv", GAPS, SIZES)))
    shown = page(window)
    backlog = window.workspace.live.solution.figures[0]
    assert backlog.series[0].y.max() <= 15_000 and backlog.series[1].label.startswith("overflows")
    choose(shown.form.rate_unit, "Mbit/s")
    assert shown.spec.rate == 2.8
    type_into(shown.form.fields["target_loss"].edit, "1e-9")
    settle()
    assert "too short for a loss of 1e-9" in shown.doubts.text() and "extrapolates" in shown.doubts.text()
    assert shown.loss.picture().markers[-1].x == shown.modelled.least[BUFFER].value
    click(shown.answers.buttons[MODEL, BUFFER])
    click(shown.use_button)
    settle()
    assert (shown.spec.trace, shown.spec.traffic) == (None, "packets_packets") and shown.replayed
    assert window.workspace.live.result.measures["loss"] == pytest.approx(1e-9, rel=0.25)


def test_periodic_traffic_leads_with_the_replay(window, tmp_path):
    load(
        window,
        replay_project(write_packets(tmp_path / "p.csv", np.full(3000, 0.02), [200] * 3000), rate=20_000),
    )
    shown = page(window)
    assert "Rely on the replay" in shown.doubts.text()
    assert shown.answers.buttons[REPLAY, BUFFER].text().startswith("200 bytes")
    assert not shown.answers.buttons[MODEL, BUFFER].isEnabled()


def test_a_count_of_packets_is_replayed_and_has_no_model(window, tmp_path):
    load(window, replay_project(write_packets(tmp_path / "p.csv", GAPS[:400], SIZES[:400])))
    shown = page(window)
    choose(shown.form.buffer_unit, "packets (a count)")
    settle()
    click(shown.answers.buttons[REPLAY, BUFFER])
    settle()
    assert shown.replayed.link.places == shown.spec.buffer and shown.replayed.here.loss == 0
    assert "cannot count packets" in shown.trouble.text() and shown.modelled is None


def test_a_missing_file_is_said(window, tmp_path):
    load(window, replay_project(tmp_path / "gone.csv"))
    assert "there is no file" in page(window).notice.text()
    click(page(window).notice.button)
    assert window.workspace.item == ("traces", "packets")


def test_a_marked_map_is_edited_and_stays_a_process(window):
    load(window, link_project())
    open_item(window, "distributions", "traffic")
    shown = page(window, "Sizes")
    type_into(shown.count, "3")
    choose(shown.chosen, "1")
    shown.rates.model().setData(shown.rates.model().index(0, 1), "7", Qt.ItemDataRole.EditRole)
    assert pw.distribution(window.workspace.project, "traffic").marks[2, 0, 1] == 7
    click(shown.link_button)
    assert page(window).modelled.link.load == pytest.approx(0.5, abs=0.05)


def test_the_check_against_the_trace_uses_its_sizes(window, tmp_path, monkeypatch):
    monkeypatch.setattr(replay_panel, "USUAL_STATES", 2)
    project = replay_project(write_packets(tmp_path / "p.csv", GAPS[:3000], SIZES[:3000]))
    project = pw.with_item(project, "distributions", "a", {"kind": "exponential", "mean": 1})
    load(
        window,
        pw.with_item(
            project, "models", "link", {"kind": "queue", "arrival": "a", "service": "a", "capacity": 8}
        ),
    )
    shown = panel(window, "Check against the trace")
    own = shown.comparison.curves["replay"]["mean_wait"]
    assert "own size" in shown.notice.text() and "overflows" in shown.summary.full_text
    click(shown.own_sizes)
    settle()
    assert (shown.comparison.curves["replay"]["mean_wait"] != own).all()


def test_the_report_holds_the_least_buffer(qapp, tmp_path):
    project = replay_project(write_packets(tmp_path / "p.csv", GAPS, SIZES))
    pw.save_report(project, tmp_path / "r.html")
    text = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert all(part in text for part in ("by the replay: least buffer", "by the model", "Delay against rate"))
