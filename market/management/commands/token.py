from argparse import ArgumentParser
from typing import Any

from django.core.exceptions import ValidationError

from market.management.arguments import positive_number
from market.management.base import MarketCommand
from market.management.database import setting_up
from market.models import Role, Token
from market.operations.tokens import Scope, issue_token, revoke_token
from solver import CaseError

_ACTOR = "command line"


class Command(MarketCommand):
    help = "Issue, list or revoke tokens for the API."

    def add_arguments(self, parser: ArgumentParser) -> None:
        actions = parser.add_subparsers(dest="action", required=True)
        issue = actions.add_parser("issue", help="print a new token, which is shown only this once")
        issue.add_argument("account", metavar="ACCOUNT", help="its user's name")
        issue.add_argument("--scopes", nargs="+", required=True, metavar="SCOPE", help=", ".join(Scope))
        issue.add_argument("--role", choices=Role.values, help="make the account, without a password, if it is new")
        issue.add_argument("--participant", metavar="CODE", help="with the participant role")
        issue.add_argument("--days", type=positive_number, help="until it expires; by default it never does")
        actions.add_parser("list", help="show every token, without its secret")
        actions.add_parser("revoke", help="end a token at once").add_argument("number", type=int, metavar="NUMBER")

    def handle(self, *args: Any, **options: Any) -> None:
        with setting_up():
            self._act(options)

    def _act(self, options: dict[str, Any]) -> None:
        tokens = Token.objects.select_related("account__user").order_by("pk")
        if options["action"] == "issue":
            self._issue(options)
        elif options["action"] == "list":
            self.stdout.write("\n".join(map(_line, tokens)) or "There are no tokens.")
        elif token := tokens.filter(pk=options["number"]).first():
            revoke_token(_ACTOR, token)
            self.stdout.write(f"Revoked {token}.")
        else:
            raise CaseError(f"there is no token {options['number']}; `basepoint token list` gives their numbers")

    def _issue(self, options: dict[str, Any]) -> None:
        terms = {name: options[name] for name in ("role", "participant", "days")}
        try:
            token, secret = issue_token(_ACTOR, options["account"], options["scopes"], **terms)
        except ValidationError as error:
            raise CaseError(" ".join(error.messages)) from None
        # Only the secret goes to standard output, so that a script can take it.
        self.stderr.write(f"Issued {token}. Keep it safe: it is not shown again.", str)
        self.stdout.write(secret)


def _line(token: Token) -> str:
    until = f"until {token.expires_at:%Y-%m-%d %H:%M} UTC" if token.expires_at else "no expiry"
    account = token.account
    return f"{token.pk:<5}{account!s:<20} {account.role:<12}{token.state:<10}{until:<28}{' '.join(token.scopes)}"
