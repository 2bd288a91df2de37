"""Replaying a stored run, away from the processes that serve pages and run the market."""

import atexit
from functools import cache

from django.conf import settings
from django.core.exceptions import ValidationError

import solver
from market.access import Right, require
from market.models import Account, Run, StoredCase
from market.operations import store
from market.operations.worker import Worker, WorkerError
from solver import Replay


def replay_run(account: Account, run: Run) -> Replay:
    require(account, Right.SEE_ALL)
    try:
        saved = store.load(run)
        timeout_seconds = saved.case.settings.time_limit_seconds + settings.BASEPOINT_RUN_GRACE_SECONDS
        return _worker().submit(timeout_seconds, solver.replay, saved).result()
    except StoredCase.DoesNotExist:
        raise ValidationError(f"{run} has no save case: {run.error}") from None
    except WorkerError as error:
        raise ValidationError(f"{run} could not be replayed: {error}.") from None


@cache
def _worker() -> Worker:
    worker = Worker()
    atexit.register(worker.close)
    return worker
