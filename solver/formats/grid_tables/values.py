"""A field's value in one cell. The field's own type says how the cell is read, so the tables follow the case format."""

import json
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel

from solver.formats.names import name_key, without_zero_decimals
from solver.formats.numerals import parse_number
from solver.formats.tables import Row, parse_flag

_NO_LIMIT = "beyond"
_WITHIN_PAIR = re.compile(r"[,:]?\s+(?:@\s*)?|@")
_DAILY_ENTRY = re.compile(r"(\d\d?):(\d\d)[:,]?\s+(.+)")
Marks = Callable[[], set[str]]


@dataclass(frozen=True)
class Shape:
    """What a field may be: one plain value, a list, a mapping, or only JSON."""

    plain: type | None = None
    choices: tuple[Any, ...] = ()
    entry: "Shape | None" = None
    by_name: "Shape | None" = None
    is_json: bool = False
    may_be_none: bool = False

    @property
    def is_compound(self) -> bool:
        return bool(self.entry or self.by_name or self.is_json)


@cache
def shape_of(model: type[BaseModel], name: str) -> Shape:
    return _shape(model.model_fields[name].annotation)


def read_cell(row: Row, column: str, shape: Shape) -> Any:
    """None where the cell gives nothing."""
    text = row.optional_text(column)
    # NA may be a zone's name, and "none" is a list with nothing in it.
    is_word = (shape.plain is str and not shape.may_be_none and not shape.choices) or _is_empty_list(text, shape)
    if not text or not (is_word or row.has_value(column)):
        return None
    if shape.plain is float and not (shape.is_compound and re.search(r"[;:\[{]", text)):
        return row.number(column)
    try:
        return _parsed(text, shape, lambda: row.table.decimal_marks)
    except ValueError as error:
        raise row.refusal(column, str(error)) from None


def written(value: Any, shape: Shape) -> Any:
    """In the form that a person would type, unless that would read back as something else."""
    if not isinstance(value, list | tuple | dict):
        return value
    as_json = json.dumps(value, ensure_ascii=False)
    with suppress(ValueError, TypeError):
        if (text := _typed(value)) and _parsed(text, shape, set) == json.loads(as_json):
            return text
    return as_json


def _shape(annotation: Any) -> Shape:
    found: dict[str, Any] = {}
    for option in _options(annotation):
        origin, arguments = get_origin(option), get_args(option)
        if option is NoneType:
            found["may_be_none"] = True
        elif origin is Literal:
            found |= {"plain": type(arguments[0]), "choices": arguments}
        elif origin in (tuple, dict):
            inner = _shape(arguments[origin is dict])
            found |= {"is_json": True} if inner.is_json else {"entry" if origin is tuple else "by_name": inner}
        elif option in (str, float, int, bool):
            found["plain"] = option
        else:
            found["is_json"] = True
    return Shape(**found)


def _options(annotation: Any) -> Iterator[Any]:
    if get_origin(annotation) is Annotated:
        yield from _options(get_args(annotation)[0])
    elif get_origin(annotation) in (Union, UnionType):
        for option in get_args(annotation):
            yield from _options(option)
    else:
        yield annotation


def _is_empty_list(text: str, shape: Shape) -> bool:
    return text.casefold() == "none" and bool(shape.entry and shape.entry.plain is str and shape.entry.choices)


def _parsed(text: str, shape: Shape, marks: Marks) -> Any:
    if (shape.is_compound and text.startswith(("[", "{"))) or (shape.is_json and not shape.plain):
        return _json(text)
    if _is_empty_list(text, shape):
        return []
    if shape.by_name and (not shape.plain or ":" in text):
        return _mapping(text, shape.by_name, marks, is_daily=bool(shape.plain))
    if shape.entry and (not shape.plain or ";" in text):
        if shape.entry.entry:
            return [_pair(part, shape.entry.entry, marks) for part in _parts(text, "[;\n]")]
        if shape.entry.plain is str and shape.may_be_none and text.casefold() == "all":
            return None
        commas = "," if shape.entry.plain is str else ", "
        return [_plain(part, shape.entry, marks) for part in _parts(text, ";" if ";" in text else f"\n|{commas}")]
    return _plain(text, shape, marks)


def _parts(text: str, separators: str) -> list[str]:
    return [part.strip() for part in re.split(separators, text) if part.strip()]


def _plain(text: str, shape: Shape, marks: Marks) -> Any:
    if shape.plain is str:
        # Text copied from a web page has no-break spaces, which an id may not.
        text = text.replace("\xa0", " ")
        return next((one for one in shape.choices if name_key(one) == name_key(text)), without_zero_decimals(text))
    if shape.may_be_none and text.casefold() == "null":
        return None
    if shape.plain is bool:
        return parse_flag(text)
    number = parse_number(text, marks)
    return int(number) if shape.plain is int and number.is_integer() else number


def _pair(text: str, shape: Shape, marks: Marks) -> list[Any]:
    if len(parts := _WITHIN_PAIR.split(text)) != 2:
        raise ValueError(f"must be pairs, as in 100 20; 200 25, not {text!r:.40}")
    return [None if part.casefold() == _NO_LIMIT else _plain(part, shape, marks) for part in parts]


def _mapping(text: str, shape: Shape, marks: Marks, is_daily: bool) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for part in _parts(text, "[;\n]"):
        if is_daily and (daily := _DAILY_ENTRY.fullmatch(part)):
            name, value = f"{daily[1]:0>2}:{daily[2]}", daily[3]
        elif ":" in part:
            name, _, value = map(str.strip, part.rpartition(":"))
        else:
            raise ValueError(f"must be names with their values, as in A: 1; B: 2, not {part!r:.40}")
        if name in found:
            raise ValueError(f"{name!r:.40} is given twice")
        found[name] = _plain(value, shape, marks)
    return found


def _json(text: str) -> Any:
    try:
        return json.loads(text, parse_float=_finite, parse_constant=_finite)
    except (json.JSONDecodeError, RecursionError):
        raise ValueError(f"must be valid JSON, as in a case file, not {text!r:.40}") from None


def _finite(literal: str) -> float:
    return parse_number(literal, lambda: {"."})


def _typed(value: Any, separator: str = "; ") -> str:
    if isinstance(value, dict):
        return "; ".join(f"{name}{'' if ':' in name else ':'} {_typed(entry)}" for name, entry in value.items())
    if isinstance(value, list | tuple):
        entries = (_NO_LIMIT if entry is None and separator == " " else _typed(entry, " ") for entry in value)
        return separator.join(entries) or "none"
    return value if isinstance(value, str) else json.dumps(value).removesuffix(".0")
