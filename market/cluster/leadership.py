"""Of all the schedulers on a database, the one with the lock runs the markets, and the others stand by."""

import logging
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from threading import Event
from time import monotonic

from django import db

from market.cluster import locks, terms

logger = logging.getLogger(__name__)
# It works until its event is set. It keeps nothing from one term to the next but what is in the database.
Duty = Callable[[Event], None]
_POLL_SECONDS, _STANDBY_SECONDS, _RENEW_SECONDS = 0.25, 1.0, 2.0
# A leader that is frozen or cut off loses its lock after this long.
_LAPSE_SECONDS = 15


class MarketRunning(Exception):
    """A scheduler has the lock."""


@contextmanager
def sole_scheduler(lapse_seconds: int = 0) -> Iterator[locks.Confirm]:
    with ExitStack() as stack:
        try:
            confirm = stack.enter_context(locks.held("market", lapse_seconds=lapse_seconds))
        except locks.Taken:
            raise MarketRunning from None
        yield confirm


def lead(duties: Sequence[Duty], stop: Event) -> None:
    """Until `stop` is set. Trouble with the database ends a term, and any other error in a duty is raised here."""
    said = ""
    while not stop.is_set():
        try:
            with sole_scheduler(_LAPSE_SECONDS) as confirm:
                said = ""
                _serve_term(duties, confirm, stop)
        except (MarketRunning, terms.Deposed):
            said = _say_once(said, logging.INFO, "standing by, as another scheduler leads")
        except (db.OperationalError, db.InterfaceError) as error:
            said = _say_once(said, logging.ERROR, f"not leading until the database answers: {error}")
        finally:
            db.connection.close()
        stop.wait(_STANDBY_SECONDS)


def _serve_term(duties: Sequence[Duty], confirm: locks.Confirm, stop: Event) -> None:
    term, leave, renewed = terms.begin(), Event(), monotonic()
    logger.info("leading, in term %s", term)

    def carry_out(duty: Duty) -> None:
        with terms.serving(term):
            duty(leave)

    with ThreadPoolExecutor(len(duties), thread_name_prefix="duty") as threads, ExitStack() as stack:
        stack.callback(leave.set)
        running = [threads.submit(carry_out, duty) for duty in duties]
        while not wait(running, _POLL_SECONDS, FIRST_COMPLETED).done and not stop.is_set():
            if monotonic() >= renewed + _RENEW_SECONDS:
                confirm()
                terms.renew(term)
                renewed = monotonic()
    for each in running:
        each.result()


def _say_once(said: str, level: int, words: str) -> str:
    if words != said:
        logger.log(level, "%s", words)
    return words
