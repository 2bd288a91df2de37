from typing import Any

from django.contrib.auth.management.commands import changepassword

from market.management.database import setting_up


class Command(changepassword.Command):
    """Django's own, but on a new home it says that there is no such user."""

    def execute(self, *args: Any, **options: Any) -> str | None:
        with setting_up():
            pass
        return super().execute(*args, **options)
