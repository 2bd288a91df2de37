"""JSON: any document, and the native case format."""

import json
import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from solver.case import Case
from solver.errors import CaseError
from solver.formats import limits
from solver.formats.pglib_uc import is_pglib_uc, parse_pglib_uc
from solver.formats.text import NOT_TEXT, Text, read_text

_STRING = r'"(?:[^"\\]|\\.)*"'
_KEY_OR_BRACE = re.compile(rf"({_STRING})(\s*:)?|[{{}}]")
_STRING_OR_NUMBER = re.compile(rf"({_STRING})(\s*:)?|(NaN|-?Infinity|-?\d[\d.eE+-]*)")
_DOUBTFUL_ESCAPE = re.compile(r"\\u(?:0000|[dD][89a-fA-F])")
_AS_SQUARE, _NOT_MARKS = bytes.maketrans(b"{}", b"[]"), bytes(set(range(256)) - set(b'[]{}"'))
_BYTES_AT_ONCE = 2**16
_HINTS = {
    "/": "JSON has no comments",
    "#": "JSON has no comments",
    "'": "JSON needs double quotes",
    "“": "JSON needs straight quotes",
    "”": "JSON needs straight quotes",
    "\xa0": "this is a no-break space",
    "": "the file ends too early",
}


class _DuplicateKeyError(Exception):
    """Raised from inside the decoder, which does not say where it is. Carries the object's id, if it has one."""


def read_document(path: str | Path) -> Any:
    """Read a JSON file, refusing duplicate keys and numbers that are not finite."""
    return _parse(read_text(Path(path)), _finite)


def parse_case(text: Text) -> Case:
    """A native case or a pglib-uc benchmark."""
    # NaN is let through here, because the case's own check names the item and field that hold it.
    document = _parse(text, float)
    if is_pglib_uc(document):
        return parse_pglib_uc(document, text)
    if isinstance(document, dict) and "save_case" in document:
        raise CaseError(f"{text.source}: is a save case; use `replay` to solve it again")
    case = Case.from_dict(document, text.source)
    return case.replace(assumptions=case.assumptions + text.assumptions) if text.assumptions else case


def _parse(text: Text, to_float: Callable[[str], float]) -> Any:
    if _is_too_deep(text.content):
        raise limits.too_deep(text.source)
    try:
        document = json.loads(text.content, object_pairs_hook=_object, parse_float=to_float, parse_constant=to_float)
    except json.JSONDecodeError as error:
        raise CaseError(f"{_place(text, error.pos)}: not valid JSON: {_syntax_cause(error)}") from None
    except _DuplicateKeyError as error:
        raise _duplicate_key(text, *error.args) from None
    except ValueError:
        raise _bad_number(text) from None
    if _DOUBTFUL_ESCAPE.search(text.content):
        for string in re.finditer(_STRING, text.content):
            if "\\u" in string[0] and (found := NOT_TEXT.search(json.loads(string[0]))):
                raise CaseError(f"{_place(text, string.start())}: holds {found[0]!a}, which is not text")
    return document


def _is_too_deep(content: str) -> bool:
    """Counts the brackets outside strings, in a small part of the time that parsing takes."""
    data = content.encode(errors="replace")
    if b"\\" in data:
        data = data.replace(b"\\\\", b"").replace(b'\\"', b"")
    depth, is_in_string = 0, False
    for start in range(0, len(data), _BYTES_AT_ONCE):
        part = data[start : start + _BYTES_AT_ONCE].translate(_AS_SQUARE, _NOT_MARKS)
        if not (marks := np.frombuffer(part, np.uint8)).size:
            continue
        is_inside = np.logical_xor.accumulate(marks == ord('"')) ^ is_in_string
        steps = ((marks == ord("[")).view(np.int8) - (marks == ord("]")).view(np.int8)) * ~is_inside
        depths = depth + steps.cumsum(dtype=np.int32)
        if depths.max() > limits.MOST_NESTING:
            return True
        depth, is_in_string = int(depths[-1]), bool(is_inside[-1])
    return False


def _finite(literal: str) -> float:
    if not math.isfinite(number := float(literal)):
        raise ValueError(literal)
    return number


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs):
        raise _DuplicateKeyError(members.get("id"))
    return members


def _place(text: Text, position: int) -> str:
    line = text.content.count("\n", 0, position) + 1
    column = position - text.content.rfind("\n", 0, position)
    return f"{text.source}: line {line}, column {column}"


def _syntax_cause(error: json.JSONDecodeError) -> str:
    found = error.doc[error.pos : error.pos + 1]
    if found in ("]", "}") and error.doc[: error.pos].rstrip().endswith(","):
        return f"a comma before the closing {found}"
    cause = error.msg[0].lower() + error.msg[1:].removesuffix(" at").removesuffix(" starting")
    return f"{cause} ({_HINTS[found]})" if found in _HINTS else cause


def _duplicate_key(text: Text, identifier: Any) -> CaseError:
    """Find the place again. The decoder stops at the first object to close with a key repeated, so this does too."""
    open_objects: list[list[tuple[str, int]]] = []
    for token in _KEY_OR_BRACE.finditer(text.content):
        if token[0] == "{":
            open_objects.append([])
        elif token[2]:
            open_objects[-1].append((json.loads(token[1]), token.start()))
        elif token[0] == "}":
            seen = set()
            for key, position in open_objects.pop():
                if key in seen:
                    item = f"item {identifier!r:.100}: " if isinstance(identifier, str | int) else ""
                    return CaseError(f"{_place(text, position)}: {item}duplicate key {key!r:.100}")
                seen.add(key)
    return CaseError(f"{text.source}: duplicate key")


def _bad_number(text: Text) -> CaseError:
    field = ""
    for token in _STRING_OR_NUMBER.finditer(text.content):
        if token[2]:
            field = f"{json.loads(token[1]):.100}: "
        elif token[3] and not math.isfinite(float(token[3])):
            return CaseError(f"{_place(text, token.start())}: {field}must be a finite number, not {token[3]:.20}")
    return CaseError(f"{text.source}: a number cannot be read")
