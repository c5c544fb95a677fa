import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import pytest

from phasewright.progress import Cancelled, Progress
from phasewright.specs.studies import Range, Sweep
from phasewright.studies import parallel as spreading
from phasewright.studies.points import Point, Solving
from phasewright.studies.sweep import run_sweep
from phasewright.studies.workers import Worker, workers

SWEEP = Sweep(model="queue", x=Range(parameter="lam", low=0.1, high=2, points=70))


@dataclass(frozen=True)
class HeldBack(Solving):
    """This process solves nothing until `released()` holds. Workers get the plain task."""

    released: object = None

    def __reduce__(self):
        return Solving, (self.project, self.models)

    def start(self):
        work = super().start()

        def held_back(point, progress):
            deadline = time.monotonic() + 120
            while not self.released():
                assert time.monotonic() < deadline
                time.sleep(0.01)
            return work(point, progress)

        return held_back


@pytest.fixture(scope="module", autouse=True)
def _end_workers():
    yield
    for worker in workers(2):
        with worker.lock:
            worker.kill()


@pytest.fixture
def eager(monkeypatch):
    monkeypatch.setattr(spreading, "_COLD_PAYS", (0.0, 0.0))
    monkeypatch.setattr(spreading, "_WARM_PAYS", (0.0, 0.0))


def points(count, **settings):
    return [Point("queue", {"lam": load, **settings}) for load in np.linspace(0.1, 2, count).tolist()]


@pytest.mark.usefixtures("eager")
def test_workers_give_what_one_core_gives(project, monkeypatch):
    sent, run = [], Worker.run
    monkeypatch.setattr(
        Worker, "run", lambda worker, items, stop: sent.extend(items) or run(worker, items, stop)
    )
    task = HeldBack(project, ("queue",), released=lambda: len(sent) > 30)
    done = dict(spreading.spread(task, points(70), Progress(), cores=2))
    losses = [done[index].values["loss"] for index in range(70)]
    assert losses == pytest.approx(run_sweep(project, SWEEP).values("loss").ravel(), rel=1e-10)


def test_a_quick_sweep_starts_no_process(project):
    last = workers(3)[-1]
    run_sweep(project, Sweep(model="line", x=Range(parameter="lam", values=(1, 2))), cores=3)
    assert not last.warm


def test_a_worker_stops_when_told_and_serves_again(project):
    worker, task, stop = workers(1)[0], Solving(project, ("queue",)), threading.Event()
    with worker.lock:
        worker.begin(task)
        stop.set()
        assert worker.run(points(100_000), stop) is None
        worker.begin(task)
        assert len(worker.run(points(2), threading.Event())) == 2


@pytest.mark.usefixtures("eager")
def test_a_point_whose_worker_dies_is_a_gap(project, monkeypatch):
    died, run = threading.Lock(), Worker.run

    def dying_once(worker, items, stop):
        if died.acquire(blocking=False):
            worker._process.kill()
        return run(worker, items, stop)

    monkeypatch.setattr(Worker, "run", dying_once)
    task = HeldBack(project, ("queue",), released=died.locked)
    done = dict(spreading.spread(task, points(20), Progress(), cores=2))
    assert sorted(done) == list(range(20))
    assert [outcome.failure[:11] for outcome in done.values() if outcome.failure] == ["a worker pr"]


def test_any_executor_serves_and_can_be_cancelled(project):
    with ThreadPoolExecutor(2) as executor:
        found = run_sweep(project, SWEEP, executor=executor)
        progress = Progress(lambda *_: progress.cancel())
        with pytest.raises(Cancelled):
            run_sweep(project, SWEEP, executor=executor, progress=progress)
    assert found.values("loss") == pytest.approx(run_sweep(project, SWEEP).values("loss"), rel=1e-12)


def test_a_failing_executor_leaves_gaps(project):
    class Broken(ThreadPoolExecutor):
        def submit(self, *_):
            return super().submit(lambda: 1 / 0)

    with Broken(1) as executor:
        assert "70 points failed" in run_sweep(project, SWEEP, executor=executor).warnings()[0]


def test_a_dask_cluster_with_no_workers_left_says_so(project, monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr("phasewright.studies.parallel._DESERTED_SECONDS", 0.3)
    sweep = Sweep(model="line", x=Range(parameter="lam", values=(0.5, 0.6)))
    local = {"n_workers": 0, "processes": False, "dashboard_address": None, "host": "127.0.0.1"}
    local |= {
        "protocol": "tcp://",
        "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    }
    with distributed.LocalCluster(**local) as cluster, distributed.Client(cluster) as client:
        result = run_sweep(project, sweep, executor=client.get_executor(pure=False))
    assert "has no workers left" in result.warnings()[0]
