"""Seeded damage to a valid file: to its bytes, to its words, or to its structure."""

import copy
import csv
import io
import json
import re
from zipfile import ZIP_DEFLATED, ZipFile

from django.db import transaction

WORDS = (
    *("", " ", "0", "-1", "-0", "0.5", "1e-320", "1e9", "-1e10", "1e18", "1e308", "1e999", "9" * 30, "9" * 5000),
    *("nan", "inf", "-Inf", "true", "null", "yes", "²", "٣", "1,5", "1 2; 3", "beyond", "=1+1", "%", "%s{0}", "../a"),
    *("x" * 101, "é" * 300, "\0", "\\u0000", "\\ud800", "_x0000_", "_xD800_", "&#0;", '"', "'", "[", "]", "{}", "\n"),
    *("24:00", "99:99 1", "0001-01-01", "0001-01-01T00:00:00+14:00", "9999-12-31T23:59:00-12:00", "9999-12-31 24:00"),
    *("2026-03-08 02:30", "2026-11-01 01:30", "1500-01-01T00:00Z", "2300-01-01T00:00Z", "2026-07-01T00:00+99:00"),
)
VALUES = (
    *(None, True, 0, -1, 0.5, 1e-320, 1e9, -1e10, 1e308, 2**63, 10**400, float("nan"), float("inf"), "\ud800"),
    *([], {}, [[]], [None], [[0, 0]], [[None, 1]], [1] * 50, ["a"], [{}], {"a": []}, {"id": 1}),
)
_TOKEN = re.compile(r"[\w.:+-]+")


def damaged(chance, name, data):
    """By the kind of file that its name says."""
    if chance.random() < 0.15:
        return _bytes(chance, data)
    if name.endswith((".zip", ".xlsx")):
        return _archive(chance, data)
    ways = {"json": [_json] * 4, "csv": [_table] * 4}.get(name.rpartition(".")[2], [_words])
    text = data.decode("utf-8-sig")
    return chance.choice([*ways, _words, _lines])(chance, text).encode(errors="surrogatepass")


def damaged_files(chance, files):
    """One of several is damaged, or now and then left out."""
    name = chance.choice(sorted(files))
    if chance.random() < 0.05:
        return {other: data for other, data in files.items() if other != name}
    return files | {name: damaged(chance, name, files[name])}


def undone(change):
    with transaction.atomic():
        change()
        transaction.set_rollback(True)


def zipped(files, method=ZIP_DEFLATED):
    with ZipFile(file := io.BytesIO(), "w", method) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return file.getvalue()


def _bytes(chance, data):
    at, length = chance.randrange(len(data) + 1), chance.choice([0, 1, 1, 4, 50, len(data)])
    # A zip file's directory is at its end.
    at = max(0, len(data) - chance.randrange(200)) if chance.random() < 0.3 else at
    put = chance.choice([b"", chance.randbytes(min(length, 50) or 1), b"\xff" * min(length, 50), data[:20]])
    return data[:at] + put + data[at + length :]


def _archive(chance, data):
    archive = ZipFile(io.BytesIO(data))
    return zipped(damaged_files(chance, {name: archive.read(name) for name in archive.namelist()}))


def _words(chance, text):
    tokens = list(_TOKEN.finditer(text))
    token = chance.choice(tokens)
    return (
        text[: token.start()]
        + chance.choice([*WORDS, *(t[0] for t in chance.choices(tokens, k=15))])
        + text[token.end() :]
    )


def _lines(chance, text):
    return "\n".join(_rearranged(chance, text.split("\n")))


def _rearranged(chance, items):
    at = chance.randrange(len(items))
    before, item, after = items[:at], items[at : at + 1], items[at + 1 :]
    return chance.choice([before + after, before + item * 2 + after, item + before + after, before + item, items[::-1]])


def _table(chance, text):
    rows = [row for row in csv.reader(io.StringIO(text)) if row]
    way, column = chance.random(), chance.randrange(len(rows[0]))
    if way < 0.15:
        order = _rearranged(chance, list(range(len(rows[0]))))
        rows = [[row[at] for at in order if at < len(row)] for row in rows]
    else:
        word = chance.choice([*WORDS, *chance.choice(rows)])
        for row in rows[1:] if way < 0.35 else [chance.choice(rows)]:
            row[column : column + 1] = [word]
    csv.writer(file := io.StringIO()).writerows(rows)
    return file.getvalue()


def _json(chance, text):
    document = json.loads(text)
    places = list(_places(document))
    # Otherwise nearly all would fall among the numbers of long lists.
    named = [(holder, key) for holder, key in places if isinstance(holder, dict)]
    holder, key = chance.choice(chance.choice([places, named]))
    other, other_key = chance.choice(named)
    way = chance.random()
    if way < 0.15:
        del holder[key]
    elif way < 0.25 and isinstance(holder, list):
        holder[:] = _rearranged(chance, holder)
    elif way < 0.4:
        holder[other_key if isinstance(holder, dict) and way < 0.3 else key] = copy.deepcopy(other[other_key])
    else:
        holder[key] = chance.choice(VALUES if way < 0.8 else WORDS)
    return json.dumps(document)


def _places(value):
    for key in value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ():
        yield value, key
        yield from _places(value[key])
