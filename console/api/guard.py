"""What a request must pass before its view: a token with the scope, its rate, and its body's size and form."""

from typing import Any

from django.http import HttpRequest
from ninja.errors import HttpError
from ninja.parser import Parser
from ninja.security import HttpBearer
from pydantic_core import from_json

from console.limits import client_of, over_rate
from market.access import acting_in
from market.feed.refusals import NotNow, Problem, Refused
from market.models import Account, Workspace
from market.operations.tokens import Scope, token_of
from solver.case.refusals import suggestion

REQUESTS_A_MINUTE = 1200
# Each holds the market's lock while it is checked, and so could keep a dispatch waiting.
ITEMS_A_MINUTE = 1000
LARGEST_BYTES = 2_000_000
TOO_LARGE = f"the body may have at most {LARGEST_BYTES:,} bytes; send it in parts"


class TooFast(Exception):
    def __init__(self, rule: str, wait_seconds: int) -> None:
        super().__init__(f"{rule} a minute; wait {wait_seconds} s")
        self.wait_seconds = wait_seconds


class Token(HttpBearer):
    openapi_description = "From `basepoint token issue`."

    def __init__(self, scope: Scope | None = None, query: tuple[str, ...] = ()) -> None:
        """Without a scope, any token will do. `query` names the parameters that the route takes."""
        super().__init__()
        self.scope, self._query = scope, query

    def authenticate(self, request: HttpRequest, secret: str) -> Account:
        if (token := token_of(secret)) is None or token.state != "valid":
            if wait_seconds := over_rate(f"refused tokens of {client_of(request)}", REQUESTS_A_MINUTE, 60):
                raise TooFast(f"an address may try {REQUESTS_A_MINUTE:,} tokens that are not valid", wait_seconds)
            raise HttpError(401, f"the token is {token.state if token else 'not known'}")
        if wait_seconds := over_rate(f"token {token.digest}", REQUESTS_A_MINUTE, 60):
            raise TooFast(f"a token may make {REQUESTS_A_MINUTE:,} requests", wait_seconds)
        if self.scope and self.scope not in token.scopes:
            raise HttpError(403, f"the token lacks the scope '{self.scope}'")
        for name in (name[:100] for name in request.GET if name not in self._query):
            raise Refused(Problem("", name, f"unknown parameter{suggestion(name, self._query)}"))
        stated = request.META.get("CONTENT_LENGTH") or "0"
        if not (stated.isascii() and stated.isdigit() and len(stated) < 20) or int(stated) > LARGEST_BYTES:
            raise HttpError(413, TOO_LARGE)
        if len(request.body) > LARGEST_BYTES:
            raise HttpError(413, TOO_LARGE)
        return token.account


class StrictParser(Parser):
    def parse_body(self, request: HttpRequest) -> Any:
        """It refuses NaN, half a surrogate pair, and nesting beyond 200 levels, all of which `json` would not."""
        return from_json(request.body.removeprefix(b"\xef\xbb\xbf"), allow_inf_nan=False)


def caller(request: HttpRequest) -> tuple[Account, Workspace]:
    """The token's account, and the live market."""
    if (workspace := Workspace.live()) is None:
        raise NotNow("no market is open yet")
    return acting_in(request.auth, workspace), workspace  # type: ignore[attr-defined]


def count_items(account: Account, count: int) -> None:
    owner = account.participant_id
    if owner and (wait_seconds := over_rate(f"items of {owner}", ITEMS_A_MINUTE, 60, count)):
        raise TooFast(f"a participant may send {ITEMS_A_MINUTE:,} bids and outages", wait_seconds)
