"""Real Celery workers on a real Redis."""

import json
from contextlib import closing

import pytest

from tests.markets import SMALL_NYISO
from tests.processes import Cluster

pytestmark = pytest.mark.long
BACK_TEST = ("backtest", "--system", SMALL_NYISO, "--start", "2026-07-02", "--days", 4, "--hours", 0.5, "--json")
# It prints whose child did its first job, and how three others end.
STUDIES = """
import os, time
from market.cluster.work import study_worker
from market.operations.worker import WorkerError
worker = study_worker()
print(worker.submit(60, os.getppid).result())
for job in ((60, divmod, 1, 0), (1, time.sleep, 60)):
    try:
        worker.submit(*job).result()
    except WorkerError as error:
        print(error)
worker.abort(slow := worker.submit(60, time.sleep, 60))
print(type(slow.exception()).__name__)
"""


@pytest.fixture
def cluster(tmp_path, redis):
    redis.start()
    with closing(Cluster(tmp_path, BASEPOINT_BROKER_URL=redis.url, BASEPOINT_LOG_LEVEL="INFO")) as cluster:
        yield cluster


def test_a_back_test_on_two_workers_equals_the_one_on_a_single_process(cluster):
    nobody = cluster.run(*BACK_TEST)
    assert (nobody.returncode, "start `basepoint worker`" in nobody.stderr) == (1, True)

    workers = cluster.start(*[("worker", "--processes", 1)] * 2)
    for worker in workers:
        worker.wait_for(lambda worker=worker: "ready for jobs" in worker.output)
    shared, alone = (json.loads(cluster.run(*BACK_TEST, **how).stdout) for how in ({}, {"BASEPOINT_BROKER_URL": ""}))

    assert (shared["days"], shared["total"]) == (alone["days"], alone["total"])
    assert list(shared["days"]) == ["2026-07-02", "2026-07-03", "2026-07-04", "2026-07-05"]
    # Half an hour has six dispatches.
    assert (shared["total"]["runs"]["rtd"], shared["total"]["runs"]["failed"]) == (4 * 6, 0)
    done = [worker.output.count("finished a job") for worker in workers]
    assert (sum(done), min(done) > 0) == (4, True)


def test_a_study_goes_to_a_worker_and_is_done_at_home_when_there_is_none(cluster):
    def studies(**variables):
        return cluster.run("shell", "--no-imports", "--command", STUDIES, **variables).stdout.splitlines()

    (worker,) = cluster.start(("worker", "--processes", 2, "--only", "studies"))
    worker.wait_for(lambda: "ready for jobs" in worker.output)
    there, stranger = studies(), studies(BASEPOINT_SECRET_KEY="another market's")
    worker.stop()
    here = studies()

    assert [int(lines[0]) == worker.pid for lines in (there, stranger, here)] == [True, False, False]
    for _, error, overrun, aborted in (there, stranger, here):
        assert (error.partition(":")[0], "was stopped" in overrun, aborted) == (
            "ZeroDivisionError",
            True,
            "WorkerError",
        )
