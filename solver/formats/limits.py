"""How much the readers take. Each is checked before the slow work begins."""

from solver.errors import CaseError

MOST_FILE_BYTES = 50_000_000
MOST_UNPACKED_BYTES = 100_000_000
MOST_ARCHIVED_FILES = 10_000
MOST_TABLES = 200
MOST_ROWS = 500_000
MOST_SHEET_CELLS = 2_000_000
MOST_NESTING = 32


def in_words(size_bytes: int) -> str:
    return f"{size_bytes / 1e6:g} MB" if size_bytes >= 1e6 else f"{size_bytes / 1e3:g} kB"


def check_bytes(size_bytes: int, source: str, most_bytes: int | None = None) -> None:
    if size_bytes > (most_bytes := most_bytes or MOST_FILE_BYTES):
        raise CaseError(f"{source}: is larger than the limit of {in_words(most_bytes)}")


def check_unpacked_bytes(size_bytes: int, source: str) -> None:
    if size_bytes > MOST_UNPACKED_BYTES:
        raise CaseError(f"{source}: unpacks to more than the limit of {in_words(MOST_UNPACKED_BYTES)}")


def too_deep(source: str) -> CaseError:
    return CaseError(f"{source}: lists or objects are nested too deeply: the limit is {MOST_NESTING} levels")


def check_count(count: int, most: int, what: str, source: str) -> None:
    if count > most:
        raise CaseError(f"{source}: has more than the limit of {most:,} {what}")
