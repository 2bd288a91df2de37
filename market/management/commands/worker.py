import os
import socket
from argparse import ArgumentParser
from typing import Any

from django.conf import settings

from market.cluster.work import QUEUES
from market.management.arguments import count
from market.management.base import MarketCommand, require_shared_key
from market.memory import quieten_collector
from solver import CaseError


class Command(MarketCommand):
    help = "Be a Celery worker, which solves studies, drills and back-tests. It needs no database."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--processes", type=count, help="jobs at once; by default, one for each core")
        parser.add_argument("--only", choices=QUEUES, help="take one kind of job; drills count as studies")

    def handle(self, *args: Any, **options: Any) -> None:
        if not settings.BASEPOINT_BROKER_URL:
            raise CaseError("BASEPOINT_BROKER_URL is not set, so there is nowhere to take jobs from")
        require_shared_key()
        from market.cluster.jobs import app

        quieten_collector(is_solver=True)
        queues = [options["only"]] if options["only"] else list(QUEUES)
        self.stdout.write(f"Taking {' and '.join(queues)}. Press Ctrl-C to stop.")
        self.stdout.flush()
        app.Worker(
            hostname=f"{os.getpid()}@{socket.gethostname()}",
            concurrency=options["processes"],
            queues=queues,
            quiet=True,
            without_gossip=True,
            without_mingle=True,
            without_heartbeat=True,
        ).start()
