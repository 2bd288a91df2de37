"""Validates one part of a case while the reader still knows which line it came from."""

from typing import Any, TypeVar

from pydantic import ValidationError

from solver.case.fields import Item
from solver.case.refusals import describe
from solver.errors import CaseError

ItemT = TypeVar("ItemT", bound=Item)


def build(model: type[ItemT], place: str, **fields: Any) -> ItemT:
    """Make an item from the fields that are not None. A refusal begins with `place`."""
    return checked(model, place, {name: value for name, value in fields.items() if value is not None})


def checked(model: type[ItemT], place: str, given: Any) -> ItemT:
    try:
        return model.model_validate(given)
    except ValidationError as error:
        raise CaseError(f"{place}: {describe(error, given, model)}") from None
