import threading

import pytest

from driving import click, settle, wait_until
from phasewright_gui.base import jobs
from phasewright_gui.base.jobs import Job


def endless(progress):
    progress.partial("best so far")
    while True:
        progress.report(0.5, "halfway")
        threading.Event().wait(0.005)


def watched(window):
    job, heard = Job("Work", window), []
    job.done.connect(lambda value: heard.append(("done", value)))
    job.failed.connect(lambda error: heard.append(("failed", str(error))))
    job.partial.connect(lambda value: heard.append(("partial", value)))
    job.cancelled.connect(lambda: heard.append(("cancelled",)))
    return job, heard


def test_a_stale_result_is_dropped(window):
    job, heard = watched(window)
    gate = threading.Event()
    job.start(lambda _: gate.wait() and "old")
    job.start(lambda _: "new")
    settle()
    gate.set()
    wait_until(lambda: not jobs.board.threads)
    assert heard == [("done", "new")]


def test_the_status_bar_cancels(window):
    job, heard = watched(window)
    job.start(endless)
    wait_until(window.job_bar.isVisible)
    click(window.job_bar.cancel_button)
    wait_until(lambda: not jobs.board.threads)
    assert heard == [("partial", "best so far"), ("cancelled",)]
    assert not window.job_bar.isVisible()


@pytest.mark.parametrize(("fault", "words"), [(MemoryError, "out of memory"), (KeyError, "internal error")])
def test_a_failure_is_a_message(window, fault, words):
    def work(_):
        raise fault

    job, heard = watched(window)
    job.start(work)
    settle()
    assert heard[0][0] == "failed"
    assert words in heard[0][1]


def test_closing_stops_the_work(window):
    job, heard = watched(window)
    job.start(endless)
    window.close()
    wait_until(lambda: not jobs.board.threads)
    assert ("done", None) not in heard
    assert not job.running


def test_the_last_of_a_burst_of_reports_is_shown(window):
    job, gate = Job("Work", window), threading.Event()
    job.start(lambda progress: (progress.report(1.0, "rough"), progress.report(None, "fine"), gate.wait(10)))
    wait_until(lambda: job.text == "fine", 5)
    assert job.fraction is None
    gate.set()
    settle()
