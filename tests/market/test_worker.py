import os
import signal
import time
from contextlib import closing

import pytest

from market.operations.postings import latest_posting
from market.operations.worker import Worker, WorkerClosed, WorkerError
from tests.markets import LiveMarket, small_grid


@pytest.fixture
def worker():
    with closing(Worker()) as started:
        yield started


def test_one_process_serves_job_after_job_and_outlives_their_errors(worker):
    pid = worker.submit(60, os.getpid).result()
    with pytest.raises(WorkerError, match="ZeroDivisionError"):
        worker.submit(60, divmod, 1, 0).result()
    assert worker.submit(60, os.getpid).result() == pid != os.getpid()


def test_a_process_that_dies_costs_one_job(worker):
    with pytest.raises(WorkerError, match=r"died \(exit code 9\)"):
        worker.submit(60, os._exit, 9).result()
    assert worker.submit(60, divmod, 7, 2).result() == (3, 1)


def test_closing_ends_a_job_without_calling_it_a_failure(worker):
    job = worker.submit(60, time.sleep, 60)
    worker.close()
    with pytest.raises(WorkerClosed):
        job.result()


@pytest.mark.long
def test_a_hung_solver_costs_the_market_one_run(db, worker, settings, tmp_path):
    live = LiveMarket(small_grid(tmp_path, lambda grid: grid.update(settings={"time_limit_seconds": 1})), worker)
    live.advance(4)
    os.kill(worker.pid, signal.SIGSTOP)
    grace_seconds, settings.BASEPOINT_RUN_GRACE_SECONDS = settings.BASEPOINT_RUN_GRACE_SECONDS, 0
    live.advance(1)
    assert live.runs("rtd")[-1].error == "the solver gave no answer in 1 s and was stopped"
    assert (latest_posting(live.workspace).is_fallback, live.standing_alarms()) == (True, ["RTD failed"])

    settings.BASEPOINT_RUN_GRACE_SECONDS = grace_seconds
    live.advance(5)
    assert [run.status for run in live.runs("rtd")] == ["ok", "failed", "ok"]
