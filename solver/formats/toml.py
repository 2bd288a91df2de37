"""Small TOML documents."""

import re
import tomllib
from pathlib import Path
from typing import Any

from solver.errors import CaseError
from solver.formats import limits
from solver.formats.text import NOT_TEXT, decode, read_bytes

# The parser's time and memory grow with the square of a dotted key's parts, so they are counted first.
_DEEP_KEY = re.compile(rf"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){{{limits.MOST_NESTING}}}""")
_PLACE = re.compile(r"at line (\d+), column (\d+)")
# Pasted from a web page or a word processor, these look right on the screen.
_HINTS = {"\xa0": "this is a no-break space", **dict.fromkeys("“”‘’", "TOML needs straight quotes")}


def read_toml(path: Path, most_bytes: int) -> dict[str, Any]:
    data, source = read_bytes(path, most_bytes + 1), str(path)
    limits.check_bytes(len(data), source, most_bytes)
    if _DEEP_KEY.search(content := decode(data, source).content):
        raise limits.too_deep(source)
    try:
        document = tomllib.loads(content)
    except RecursionError:
        raise limits.too_deep(source) from None
    except ValueError as error:
        raise CaseError(f"{source}: not valid TOML: {error}{_hint(content, error)}") from None
    _check(document, source, ())
    return document


def _hint(content: str, error: ValueError) -> str:
    if not (place := _PLACE.search(str(error))):
        return ""
    line, column = map(int, place.groups())
    found = content.split("\n")[line - 1][column - 1 : column]
    return f"; {_HINTS[found]}" if found in _HINTS else ""


def _check(value: Any, source: str, place: tuple[str, ...]) -> None:
    if isinstance(value, str) and (found := NOT_TEXT.search(value)):
        raise CaseError(f"{': '.join((source, *place))}: holds {found[0]!a}, which is not text")
    if isinstance(value, list):
        value = {f"entry {number}": entry for number, entry in enumerate(value, start=1)}
    if isinstance(value, dict):
        if len(place) >= limits.MOST_NESTING:
            raise limits.too_deep(source)
        for key, entry in value.items():
            _check(key, source, place)
            _check(entry, source, (*place, key))
