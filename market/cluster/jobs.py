"""The Celery application, and its one task: to call a function that a process with the same secret key has sent."""

import base64
import logging
import pickle
import zlib
from importlib.metadata import version
from time import perf_counter
from typing import Any

from celery import Celery, Task, states
from celery.signals import worker_ready
from django.conf import settings
from django.core.signing import BadSignature, Signer

from market.operations.worker import outcome_of

logger = logging.getLogger(__name__)
# A job that has not been acknowledged after this long is given to another worker.
LONGEST_JOB_SECONDS = 6 * 3600
_PATIENCE = {"socket_connect_timeout": 2, "socket_timeout": 10}

app = Celery("basepoint", broker=settings.BASEPOINT_BROKER_URL, backend=settings.BASEPOINT_BROKER_URL, fixups=[])
app.conf.update(
    broker_transport_options=_PATIENCE | {"visibility_timeout": LONGEST_JOB_SECONDS, "max_retries": 0},
    broker_connection_retry_on_startup=True,
    broker_connection_max_retries=None,
    result_expires=3600,
    result_backend_transport_options={"retry_policy": {"max_retries": 0}},
    task_publish_retry=False,
    # Together, these keep a busy worker from taking a job that an idle one could begin.
    task_acks_late=True,
    worker_prefetch_multiplier=1,
    worker_cancel_long_running_tasks_on_connection_loss=False,
    worker_hijack_root_logger=False,
    **{f"redis_{name}": seconds for name, seconds in _PATIENCE.items()},
)


# It stores its own result. Were Celery to, each caller would be subscribed to results that it only polls for.
@app.task(name="basepoint.job", bind=True, ignore_result=True, store_errors_even_if_ignored=True)
def job(task: Task, parcel: str) -> None:
    task.update_state(state=states.STARTED, meta=task.request.hostname)
    began, outcome = perf_counter(), outcome_of(*unsealed(parcel))
    logger.info("finished a job in %.1f s", perf_counter() - began)
    task.update_state(state=states.SUCCESS, meta=sealed(outcome))


@worker_ready.connect
def _say_ready(**_: Any) -> None:
    logger.info("ready for jobs")


def sealed(content: object) -> str:
    """Unpickling can run anything, so being able to write to Redis must not be enough to have it done."""
    return _signer().sign(base64.b64encode(zlib.compress(pickle.dumps(content, pickle.HIGHEST_PROTOCOL), 1)).decode())


def unsealed(parcel: str) -> Any:
    try:
        return pickle.loads(zlib.decompress(base64.b64decode(_signer().unsign(parcel))))
    except BadSignature:
        raise PermissionError("the worker and its market differ in BASEPOINT_SECRET_KEY, or in version") from None


def _signer() -> Signer:
    return Signer(salt=f"basepoint.job {version('basepoint')}")
