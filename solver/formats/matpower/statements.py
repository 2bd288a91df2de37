"""As much MATLAB as a case file needs: finds the values assigned to the case's fields, and runs nothing."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass

from solver.errors import CaseError
from solver.formats import limits
from solver.formats.text import Text

# A quote straight after a value is a transpose, not the start of a string.
STRING = r"""(?<![\w)\]}.'])'(?:[^'\n]|'')*'|"(?:[^"\n]|"")*\""""
_STRING_OR_COMMENT = re.compile(rf"{STRING}|([%#]|\.\.\.)")
_INSIDE_BRACKETS = re.compile(rf"(?=['\"])(?:{STRING})|[][(){{}}]")
_OUTSIDE_BRACKETS = re.compile(rf"{STRING}|[][(){{}};,\n]")
_CLOSERS = {"[": "]", "(": ")", "{": "}"}
_FUNCTION = re.compile(r"function\b\s*(?:(?P<outputs>\[[^]]*\]|\w+)\s*=)?\s*(?P<name>[\w.-]*)")
_ASSIGNMENT = re.compile(r"(?P<target>\[[^]=]*\]|\w+(?:\s*[.({][^=]*?)?)\s*=(?!=)[ \t]*(?P<value>.*)", re.DOTALL)
_HARMLESS = re.compile(r"(?:end|endfunction|define_constants|clc|(?:clear|close)(?: all)?|format \w+)")
_EMPTY_STRUCT = re.compile(r"struct(?:\(\s*\))?|\[\s*\]")


@dataclass(frozen=True)
class Value:
    """The right-hand side of an assignment, without comments, and the line on which it begins."""

    line: int
    code: str


@dataclass(frozen=True)
class Assignments:
    function_name: str
    values: dict[str, Value]
    unused_fields: list[str]


def find_assignments(text: Text, fields: Collection[str]) -> Assignments:
    """The last value given to each of `fields`. Code that could change one of them is refused."""
    name, prefix = None, "mpc."
    values: dict[str, Value] = {}
    unused: list[str] = []
    for line, statement in _statements(text):
        if header := _FUNCTION.match(statement):
            if name is not None or values:
                break
            name = header["name"]
            outputs = re.findall(r"\w+", header["outputs"] or "mpc")
            # Version 1 returns each matrix as a variable of its own.
            prefix = f"{outputs[0]}." if len(outputs) == 1 else ""
        elif statement == "return":
            break
        elif assignment := _ASSIGNMENT.fullmatch(statement):
            target, code = assignment["target"], assignment["value"]
            if target.startswith(prefix) and target.removeprefix(prefix) in fields:
                values[target.removeprefix(prefix)] = Value(line, code)
            elif _changes_case(target, prefix, fields) and (values or not _EMPTY_STRUCT.fullmatch(code)):
                raise code_refusal(text.source, line, statement)
            elif prefix and target.startswith(prefix):
                unused.append(re.split(r"\W", target.removeprefix(prefix))[0])
        elif not _HARMLESS.fullmatch(statement):
            raise code_refusal(text.source, line, statement)
    return Assignments(name or "", values, unused)


def code_refusal(source: str, line: int, code: str) -> CaseError:
    return CaseError(
        f"{source}: line {line}: {' '.join(code.split())!r:.70} is not plain data, and MATLAB code is not run; "
        "load the case in MATPOWER and write it out with savecase"
    )


def _changes_case(target: str, prefix: str, fields: Collection[str]) -> bool:
    variables = re.split(r"[\s,]+", target.strip("[] ")) if target.startswith("[") else [target.replace(" ", "")]
    for variable in variables:
        names = [*re.split(r"[({]", variable)[0].split("."), ""]
        if not prefix and names[0] in fields:
            return True
        if f"{names[0]}." == prefix and (not names[1] or names[1] in fields):
            return True
    return False


def _statements(text: Text) -> Iterator[tuple[int, str]]:
    code = "\n".join(_code_lines(text)) + "\n"
    opened: list[re.Match[str]] = []
    start = position = 0
    line = 1

    def place(token: re.Match[str]) -> str:
        newlines = code.count("\n", 0, token.start())
        return f"{text.source}: line {newlines + 1}"

    while token := (_INSIDE_BRACKETS if opened else _OUTSIDE_BRACKETS).search(code, position):
        position = token.end()
        if token[0] in _CLOSERS:
            opened.append(token)
            if len(opened) > limits.MOST_NESTING:
                raise limits.too_deep(place(token))
        elif token[0] in _CLOSERS.values():
            if not opened or _CLOSERS[opened.pop()[0]] != token[0]:
                raise CaseError(f"{place(token)}: {token[0]!r} has no opening bracket to match")
        elif token[0] in ";,\n":
            if statement := code[start : token.start()].strip():
                yield line, statement
            line += code.count("\n", start, position)
            start = position
    if opened:
        raise CaseError(f"{place(opened[0])}: {opened[0][0]!r} is never closed; is the file cut short?")


def _code_lines(text: Text) -> list[str]:
    """The lines without comments. A continued line takes in the next and leaves it blank, so numbers stay right."""
    lines = text.content.replace("\xa0", " ").replace("−", "-").split("\n")
    block_starts: list[int] = []
    continued: int | None = None
    for index, line in enumerate(lines):
        marker = line.strip()
        if marker in ("%{", "#{"):
            block_starts.append(index)
        if block_starts:
            if marker in ("%}", "#}"):
                block_starts.pop()
            lines[index] = ""
            continue
        code, continues = _without_comment(line)
        if continued is None:
            lines[index] = code
            continued = index if continues else None
        else:
            lines[continued] += " " + code
            lines[index] = ""
            # A line of nothing but comment does not end a continued row.
            continued = continued if continues or marker.startswith(("%", "#")) else None
    if block_starts:
        raise CaseError(f"{text.source}: line {block_starts[0] + 1}: this block comment is never closed")
    return lines


def _without_comment(line: str) -> tuple[str, bool]:
    if "%" in line or "#" in line or "..." in line:
        for token in _STRING_OR_COMMENT.finditer(line):
            if token[1]:
                return line[: token.start()], token[1] == "..."
    return line, False
