"""How much the reader of tables takes. Each is checked before the slow work begins."""

from solver.errors import CaseError

MOST_FILE_BYTES = 50_000_000
MOST_UNPACKED_BYTES = 100_000_000
MOST_TABLES = 200
MOST_ROWS = 500_000
MOST_SHEET_CELLS = 2_000_000


def check_bytes(size_bytes: int, source: str) -> None:
    if size_bytes > MOST_FILE_BYTES:
        raise CaseError(f"{source}: is larger than the limit of {MOST_FILE_BYTES / 1e6:g} MB")


def check_unpacked_bytes(size_bytes: int, source: str) -> None:
    if size_bytes > MOST_UNPACKED_BYTES:
        raise CaseError(f"{source}: unpacks to more than the limit of {MOST_UNPACKED_BYTES / 1e6:g} MB")


def check_count(count: int, most: int, what: str, source: str) -> None:
    if count > most:
        raise CaseError(f"{source}: has more than the limit of {most:,} {what}")
