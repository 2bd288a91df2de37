"""What the API's messages are made of, and how they are refused."""

from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ModelWrapValidatorHandler,
    ValidationError,
    model_validator,
)
from pydantic_core import ErrorDetails, PydanticCustomError

from market.feed.refusals import MOST_PROBLEMS, Problem, Refused
from market.operations.changes import LONGEST_REASON
from solver.case.refusals import suggestion

LARGEST_NUMBER = 1e9
_YEARS = range(1970, 2200)
_WORDS = {
    "missing": "is required",
    "model_type": "must be an object",
    "dict_type": "must be an object",
    "list_type": "must be a list",
    "float_type": "must be a number",
    "int_type": "must be a whole number",
    "bool_type": "must be true or false",
    "string_type": "must be text",
    "too_short": "must have at least {min_length} entries",
    "too_long": "may have at most {max_length} entries",
    "string_too_short": "must not be empty",
    "string_too_long": "may have at most {max_length} characters",
}


def moment_of(value: Any) -> datetime:
    if isinstance(value, str):
        with suppress(ValueError):
            if (moment := datetime.fromisoformat(value)).tzinfo and moment.year in _YEARS:
                return moment.astimezone(UTC)
    raise ValueError("must be an ISO time with its offset, from 1970 to 2199, as in 2026-07-01T14:00:00-04:00")


def _printable(text: str) -> str:
    if not text.isprintable():
        raise ValueError("must be printable text on one line")
    return text


def at_most(count: int, least: int = 0) -> Any:
    """For a list. It is given up at its first bad entry, as a million errors would take seconds to list."""
    return Field(min_length=least, max_length=count, fail_fast=True)


def at_most_keys(count: int) -> BeforeValidator:
    """For an object, whose keys are counted before any is looked at."""

    def counted(value: Any) -> Any:
        if isinstance(value, dict) and len(value) > count:
            raise ValueError(f"may have at most {count} entries")
        return value

    return BeforeValidator(counted)


Moment = Annotated[datetime, BeforeValidator(moment_of)]
Number = Annotated[float, Field(ge=-LARGEST_NUMBER, le=LARGEST_NUMBER)]
NonNegative = Annotated[float, Field(ge=0, le=LARGEST_NUMBER)]
Code = Annotated[str, Field(min_length=1, max_length=100), AfterValidator(_printable)]
Reason = Annotated[str, Field(min_length=1, max_length=LONGEST_REASON), AfterValidator(_printable)]


class Part(BaseModel):
    """Nothing is taken for another type, and a key that it does not know is refused."""

    model_config = ConfigDict(frozen=True, strict=True, extra="forbid", use_attribute_docstrings=True)

    @model_validator(mode="before")
    @classmethod
    def _knows_every_key(cls, data: Any) -> Any:
        for key in (key for key in data if key not in cls.model_fields) if isinstance(data, dict) else ():
            hint = suggestion(key[:100], cls.model_fields)
            raise PydanticCustomError("unknown_key", "unknown key{hint}", {"key": key[:100], "hint": hint})
        return data


class Message(Part):
    """A whole request. Its validation raises `Refused`."""

    @model_validator(mode="wrap")
    @classmethod
    def _refuses_by_item(cls, data: Any, validate: ModelWrapValidatorHandler[Self]) -> Self:
        try:
            return validate(data)
        except ValidationError as error:
            raise Refused(*(_problem(each, data) for each in error.errors()[:MOST_PROBLEMS])) from None


def _problem(error: ErrorDetails, data: Any) -> Problem:
    path, context, item = list(error["loc"]), error.get("ctx", {}), ""
    if len(path) > 1 and isinstance(path[1], int):
        entry = data[path[0]][path[1]]
        code = entry.get("id", entry.get("unit")) if isinstance(entry, Mapping) else None
        kind, path = str(path[0]).removesuffix("s"), path[2:]
        item = f"{kind} {code[:100]!r}" if isinstance(code, str) else f"{kind} number {int(error['loc'][1]) + 1}"
    if error["type"] == "unknown_key":
        path.append(context["key"])
    field = ".".join(str(step)[:100] for step in path if step not in ("[key]", "number", "by time"))
    if words := _WORDS.get(error["type"]):
        return Problem(item, field, words.format(**context))
    return Problem(item, field, error["msg"].removeprefix("Value error, ").replace("Input should", "must"))
