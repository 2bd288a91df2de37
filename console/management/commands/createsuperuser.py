from typing import Any

from django.contrib.auth.management.commands import createsuperuser

from market.management.database import setting_up


class Command(createsuperuser.Command):
    """Django's own, but it may be the first command that is run."""

    help = "Add an administrator of accounts."

    def execute(self, *args: Any, **options: Any) -> str | None:
        # The lock is given up before the questions, which would keep a server from starting.
        with setting_up():
            pass
        return super().execute(*args, **options)
