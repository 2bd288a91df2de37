from argparse import ArgumentParser
from typing import Any

from django.core.management import CommandError

from console.guards.middleware import DATABASE_DOWN
from console.guards.sign_ins import unlock
from market.management.base import MarketCommand


class Command(MarketCommand):
    help = "Forget failed sign-ins, so that whoever they locked out can try again at once."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("who", nargs="?", metavar="WHO", help="a user name or an IP address; by default everybody")

    def handle(self, *args: Any, **options: Any) -> None:
        try:
            self.stdout.write(f"Failed sign-ins forgotten: {unlock(options['who'])}")
        except DATABASE_DOWN as error:
            raise CommandError(f"the database cannot be used: {error}") from None
