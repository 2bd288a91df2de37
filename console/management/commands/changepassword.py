from django.contrib.auth.management.commands import changepassword

from market.management.database import MayComeFirst


class Command(MayComeFirst, changepassword.Command):
    help = "Change a user's password."
