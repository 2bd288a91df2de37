"""Whatever stops a request, as JSON of one shape."""

import logging
from collections.abc import Sequence
from typing import Literal

from django.core.exceptions import PermissionDenied, RequestDataTooBig, SuspiciousOperation, ValidationError
from django.db import InterfaceError, OperationalError
from django.http import HttpRequest, HttpResponse, UnreadablePostError
from ninja import errors as ninja
from pydantic import BaseModel

from console.api.guard import TOO_LARGE, TooFast
from market.feed.refusals import NotNow, Problem, Refused

logger = logging.getLogger(__name__)
_DATABASE_RETRY_SECONDS = 5


class Refusal(BaseModel):
    """Nothing of the request was stored."""

    status: Literal["refused", "failed"]
    error: str
    errors: list[Problem]


def refusal(status: int, problems: str | Sequence[Problem], headers: dict[str, str] | None = None) -> HttpResponse:
    found = [Problem("", "", problems)] if isinstance(problems, str) else list(problems)
    body = Refusal(status="refused" if status < 500 else "failed", error="; ".join(map(str, found)), errors=found)
    return HttpResponse(body.model_dump_json(), "application/json", status, headers=headers)


def answer(request: HttpRequest, error: Exception) -> HttpResponse:
    match error:
        case Refused():
            return refusal(422, error.problems)
        case ValidationError():
            return refusal(422, [Problem("", "", words) for words in error.messages])
        case ninja.ValidationError():
            return refusal(422, [_of_parameter(each) for each in error.errors])
        case ninja.HttpError(status_code=401):
            is_absent = isinstance(error, ninja.AuthenticationError)
            words = "send a token, as `Authorization: Bearer TOKEN`" if is_absent else str(error)
            return refusal(401, words, {"WWW-Authenticate": "Bearer"})
        case ninja.HttpError(status_code=400):
            cause = str(error.__cause__).replace("recursion limit exceeded", "it is nested over 200 levels deep")
            return refusal(400, f"the body is not JSON that can be read: {cause}")
        case ninja.HttpError():
            return refusal(error.status_code, str(error))
        case PermissionDenied():
            return refusal(403, str(error))
        case NotNow():
            return refusal(409, str(error))
        case TooFast():
            return refusal(429, str(error), {"Retry-After": str(error.wait_seconds)})
        case RequestDataTooBig():
            return refusal(413, TOO_LARGE)
        case SuspiciousOperation() | UnreadablePostError():
            return refusal(400, "the request could not be read")
        case OperationalError() | InterfaceError():
            logger.warning("%s: the database did not answer: %s", request.path, error)
            retry = {"Retry-After": str(_DATABASE_RETRY_SECONDS)}
            return refusal(503, "the database did not answer; send the request again", retry)
    logger.error("%s failed", request.path, exc_info=error)
    return refusal(500, "the server failed, and its log says why")


def _of_parameter(error: dict) -> Problem:
    source, *path = error["loc"]
    if source == "body":
        return Problem("", "", "the body must be a JSON object")
    return Problem("", str(path[-1]), error["msg"].removeprefix("Value error, ").replace("Input should", "must"))
