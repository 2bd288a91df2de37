"""Running every training session, or every baseline, in turn, with solver processes that live does not share."""

import logging
from collections.abc import Callable
from contextlib import closing, suppress
from threading import Event, Thread

from django import db
from django.db.models import F

from market.cluster.work import study_worker
from market.models import Workspace
from market.operations.systems import series_of
from market.operations.worker import AnyWorker, WorkerClosed
from market.simulation.loop import ClosedLoop

logger = logging.getLogger(__name__)
_POLL_SECONDS = 0.25


class Classroom:
    def __init__(self, kind: str, make_worker: Callable[[], AnyWorker] = study_worker) -> None:
        self._kind, self._make_worker = kind, make_worker
        self._workers: list[AnyWorker] = []
        self._loops: dict[str, ClosedLoop] = {}
        self._broken: set[str] = set()

    @classmethod
    def follow_clocks(cls, kind: str, stop: Event) -> None:
        with suppress(WorkerClosed), closing(cls(kind)) as room:
            # Closing cuts short the solve that this thread may be waiting for.
            Thread(target=room._close_on, args=(stop,), daemon=True).start()
            while not stop.is_set():
                if not room.keep_up():
                    stop.wait(_POLL_SECONDS)

    def _close_on(self, stop: Event) -> None:
        stop.wait()
        self.close()

    def keep_up(self) -> bool:
        """Do what is due in each, and say whether there may be more."""
        under_way = Workspace.objects.filter(kind=self._kind).exclude(reached__gte=F("ends_at"))
        workspaces = list(under_way.exclude(slug__in=self._broken).order_by("pk"))
        self._loops = {w.slug: self._loops[w.slug] for w in workspaces if w.slug in self._loops}
        if not workspaces:
            self.close()
        return sum(map(self._step, workspaces)) > 0

    def close(self) -> None:
        workers, self._workers = self._workers, []
        for worker in workers:
            worker.close()

    def _step(self, workspace: Workspace) -> bool:
        try:
            if workspace.slug not in self._loops:
                # Nobody waits on a baseline, so its SREs need no process of their own.
                count = 2 if self._kind == Workspace.Kind.TRAINING else 1
                self._workers = self._workers or [self._make_worker() for _ in range(count)]
                self._loops[workspace.slug] = ClosedLoop(
                    workspace, series_of(workspace), self._workers[0], self._workers[-1]
                )
            return self._loops[workspace.slug].keep_up()
        except WorkerClosed:
            raise
        except Exception as error:
            # One session's trouble, or its deletion in mid-step, must not stop the others.
            if Workspace.objects.filter(slug=workspace.slug).exists():
                logger.exception("%s could not take its next step", workspace.slug)
                self._broken |= set() if isinstance(error, db.Error) else {workspace.slug}
            return False
