"""Turns pydantic's validation errors into sentences that name the item, the field and the cause."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from difflib import get_close_matches
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

ITEM_NAMES = {
    "buses": "bus",
    "branches": "branch",
    "dc_lines": "DC line",
    "interfaces": "interface",
    "contingencies": "contingency",
    "resources": "resource",
    "overrides": "override",
    "reserves": "reserve",
    "proxies": "proxy",
    "transactions": "transaction",
}
_MOST_PROBLEMS_LISTED = 5
_PLAIN_WORDS = {
    "missing": "is required",
    "tuple_type": "must be a list",
    "model_type": "must be an object",
    "dict_type": "must be an object",
    "too_short": "must not be empty",
    "too_long": "has too many values",
    "timezone_aware": "needs a UTC offset, as in 2026-07-01T14:00:00-04:00",
}


def suggestion(word: str, known: Iterable[str], cutoff: float = 0.6) -> str:
    """The nearest known name, as a clause to append to a message; empty if none is close."""
    by_folded = {name.casefold(): name for name in sorted(known)}
    matches = get_close_matches(word.casefold(), by_folded, n=1, cutoff=cutoff)
    return f" (did you mean {by_folded[matches[0]]!r}?)" if matches else ""


def require_once(ids: Iterable[str], message: str) -> None:
    for identifier, count in Counter(ids).items():
        if count > 1:
            raise ValueError(message.format(identifier))


def require_known(ids: Iterable[str], known: Collection[str], what: str, where: str) -> None:
    for identifier in ids:
        if identifier not in known:
            raise ValueError(f"{where}: unknown {what} {identifier!r}{suggestion(identifier, known)}")


def describe(error: ValidationError, data: Any, model: type[BaseModel]) -> str:
    """One line for the first few problems that `model` found in `data`."""
    problems = [problem for problem in error.errors() if not _is_side_effect(problem)]
    # A misspelt key also makes its proper spelling go missing; lead with the cause.
    problems.sort(key=lambda problem: problem["type"] != "extra_forbidden")
    sentences = [_sentence(problem, data, model) for problem in problems[:_MOST_PROBLEMS_LISTED]]
    if len(problems) > len(sentences):
        sentences.append(f"and {len(problems) - len(sentences)} more")
    return "; ".join(sentences)


def _is_side_effect(problem: ErrorDetails) -> bool:
    """A list emptied by its refused entries, or the side of a union that the input did not mean."""
    if problem["type"] == "too_short":
        return bool(problem["input"])
    side = str(problem["loc"][-1]) if problem["loc"] else ""
    if side.startswith("literal["):
        return isinstance(problem["input"], list | tuple)
    return side.startswith("tuple[")


def _sentence(problem: ErrorDetails, data: Any, model: type[BaseModel]) -> str:
    path = [step for step in problem["loc"] if not (isinstance(step, str) and "[" in step and step.endswith("]"))]
    if problem["type"] == "extra_forbidden":
        key = str(path.pop() if path else problem["loc"][-1])
        cause = f"unknown key {key!r}{suggestion(key, _model_at(model, path).model_fields, cutoff=0.3)}"
    elif problem["type"] == "literal_error":
        cause = f"must be {problem['ctx']['expected']}, not {problem['input']!r:.40}"
    else:
        message = re.sub("(Input|String) should", "must", problem["msg"].removeprefix("Value error, "))
        cause = _PLAIN_WORDS.get(problem["type"], message)
    return ": ".join([*_place(path, data, model), cause])


def _place(path: list[str | int], data: Any, model: type[BaseModel]) -> list[str]:
    words = []
    if len(path) > 1 and path[0] in ITEM_NAMES and isinstance(path[1], int) and _model_at(model, path[:1]) is not model:
        items = data[path[0]]
        item = items[path[1]] if isinstance(items, list | tuple) else None
        name = item.get("id", item.get("resource")) if isinstance(item, Mapping) else None
        label = repr(str(name)[:100]) if isinstance(name, str | int) else f"number {path[1] + 1}"
        words.append(f"{ITEM_NAMES[str(path[0])]} {label}")
        path = path[2:]
    for position, step in enumerate(path):
        nested = position > 0 and isinstance(path[position - 1], int)
        words.append(f"{'value' if nested else 'entry'} {step + 1}" if isinstance(step, int) else step)
    return words


def _model_at(model: type[BaseModel], path: list[str | int]) -> type[BaseModel]:
    for step in path:
        if isinstance(step, str) and step in model.model_fields:
            model = _model_within(model.model_fields[step].annotation) or model
    return model


def _model_within(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_model_within, get_args(annotation))), None)
