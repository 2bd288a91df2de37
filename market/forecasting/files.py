"""What the load, weather and weight files share: gzip, a column of times, and numbers with gaps."""

import gzip
import io
import zlib
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, tzinfo
from pathlib import Path

import numpy as np
import pandas as pd

from market.forecasting.stamps import read_stamps
from solver.errors import CaseError
from solver.formats.tables import Table, name_key, without_zero_decimals
from solver.formats.text import Text, decode

LARGEST_FILE_BYTES = 200_000_000
_GZIP = b"\x1f\x8b"
_TIME_COLUMNS = (
    *("hour_beginning_utc", "interval_beginning_utc", "time_utc", "timestamp_utc", "datetime_utc"),
    *("hour_beginning", "interval_beginning", "timestamp", "datetime", "time"),
)


def read_file(path: str) -> Text:
    try:
        with Path(path).open("rb") as file:
            return unpacked(file.read(LARGEST_FILE_BYTES + 1), path)
    except OSError as error:
        raise CaseError(f"{path}: cannot be read: {error.strerror}") from None


def unpacked(data: bytes, source: str, most_bytes: int = LARGEST_FILE_BYTES) -> Text:
    if data.startswith(_GZIP):
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(most_bytes + 1)
        except (OSError, EOFError, zlib.error):
            raise CaseError(f"{source}: is a gzip file that is damaged or cut short") from None
    if len(data) > most_bytes:
        raise CaseError(f"{source}: is larger than {most_bytes // 1_000_000} MB")
    return decode(data, source)


def timed_table(text: Text) -> tuple[Table, str]:
    """The table, and the heading of its column of times."""
    for name in _TIME_COLUMNS:
        try:
            table = Table(text, [name])
        except CaseError as error:
            if "no header line" in str(error):
                continue
            raise
        if not table.rows:
            raise CaseError(f"{text.source}: has a header but no rows")
        return table, table.columns[table.require(name)]
    raise CaseError(f"{text.source}: no header line with a column of times, such as hour_beginning_utc or time_utc")


def times_of(table: Table, column: str, zone: tzinfo, items: Sequence[str]) -> np.ndarray:
    return read_stamps(table.rows, column, UTC if name_key(column).endswith("utc") else zone, items)


def first_column(table: Table, names: Sequence[str]) -> str | None:
    return next((table.columns[at] for name in names if (at := table.position(name)) is not None), None)


def names_of(table: Table, column: str) -> list[str]:
    """Each row's zone or station. One that is typed in several ways keeps its first spelling."""
    texts, first = [row.text(column) for row in table], dict[str, str]()
    names = {text: first.setdefault(name_key(text), without_zero_decimals(text)) for text in dict.fromkeys(texts)}
    return [names[text] for text in texts]


def numbers_of(table: Table, columns: Sequence[str]) -> np.ndarray:
    """[row, column], with NaN for an empty cell."""
    positions = [table.require(column) for column in columns]
    cells = [row.cells[position] or "nan" for row in table.rows for position in positions]
    # The fast way. Anything that is not a plain number needs the table's own rules, or its words of refusal.
    with suppress(ValueError):
        if not np.isinf(values := pd.Series(cells, dtype=object).astype(float).to_numpy()).any():
            return values.reshape(-1, len(columns)).copy()
    return np.array([[row.optional_number(column) for column in columns] for row in table.rows], dtype=float)
