"""The demo for consoles.py. It signs users in, and prints as JSON its address and the moment of each dispatch's commit.

The monotonic clock is the same in every process of one computer.
"""

import json
import os
import sys
from io import StringIO
from time import monotonic
from typing import Any

os.environ["DJANGO_SETTINGS_MODULE"] = "console.settings"
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def main(speed: str, count: str, *roles: str) -> None:
    import django

    django.setup()
    from django.contrib.auth.models import User
    from django.core.management import call_command
    from django.db import transaction
    from django.db.models.signals import post_save
    from django.test import Client

    from console.management.commands import demo
    from market.models import Account, MarketDay, Participant, Run, Workspace

    def signed_in(name: str, number: int) -> str:
        role, _, position = name.partition(" ")
        owner = Participant.objects.exclude(unit=None).order_by("code")[int(position)] if position else None
        user, client = User.objects.create_user(f"{name}-{number}"), Client()
        Account.objects.create(user=user, role=role, participant=owner)
        client.force_login(user)
        return client.cookies["sessionid"].value

    def note(instance: Run, **_: Any) -> None:
        workspace = instance.workspace
        is_open = workspace.reached > workspace.clock_market_time
        if instance.kind == Run.Kind.RTD and is_open and MarketDay.objects.posted(workspace).exists():
            transaction.on_commit(lambda: print(json.dumps([workspace.revision, monotonic()]), flush=True))

    class Command(demo.Command):
        def _print_links(self, workspace: Workspace, port: int) -> None:
            with transaction.atomic():
                keys = {role: [signed_in(role, number) for number in range(int(count))] for role in roles}
            print(json.dumps({"host": f"{demo.HOST}:{port}", "session_keys": keys}), flush=True)

    post_save.connect(note, Run)
    call_command(Command(), "--port", "0", "--rules", "nyiso", "--speed", speed, stdout=StringIO())


if __name__ == "__main__":
    main(*sys.argv[1:])
