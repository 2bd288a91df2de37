from django.contrib.auth.management.commands import createsuperuser

from market.management.database import MayComeFirst


class Command(MayComeFirst, createsuperuser.Command):
    help = "Add an administrator of accounts."
