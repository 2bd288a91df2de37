"""The one place where bytes become text."""

import codecs
import re
from dataclasses import dataclass
from pathlib import Path

from charset_normalizer import from_bytes

from solver.errors import CaseError

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_BINARY_KINDS = {
    b"PK\x03\x04": "a zip archive or a workbook; unpack or export it",
    b"\x1f\x8b": "compressed with gzip; unpack it",
    b"MATLAB 5.0 MAT": "a MAT-file; write it as a .m file with MATPOWER's savecase",
    b"MATLAB 7.3 MAT": "a MAT-file; write it as a .m file with MATPOWER's savecase",
    b"%PDF": "a PDF document",
}
# What an escape can put in a string, and no database or UTF-8 file can hold.
NOT_TEXT = re.compile(r"[\x00\ud800-\udfff]")
_SAMPLE_SIZE = 4096
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x1f]")
_FOREIGN_WORD = re.compile(rb"[\x80-\xff]{4}")
_STRAY_BYTE = re.compile(r"[\udc80-\udcff]")
_NOT_ASCII = re.compile(r"[^\x00-\x7f]")
_WESTERN = "cp1252"


@dataclass(frozen=True)
class Text:
    """A file's content, with every line ending in a bare line feed."""

    source: str
    content: str
    assumptions: tuple[str, ...] = ()


def read_text(path: Path) -> Text:
    return decode(read_bytes(path), str(path))


def read_bytes(path: Path, most_bytes: int = -1) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(most_bytes)
    except FileNotFoundError:
        raise CaseError(f"{path}: no such file or folder") from None
    except IsADirectoryError:
        raise CaseError(f"{path}: is a folder, not a file") from None
    except OSError as error:
        raise CaseError(f"{path}: cannot be read: {error.strerror}") from None
    except ValueError:
        raise CaseError(f"{str(path)!r}: is not a valid path") from None


def decode(data: bytes, source: str) -> Text:
    """Decode as the file marks itself, else as UTF-8, else by a guessed code page, which is then an assumption."""
    for signature, kind in _BINARY_KINDS.items():
        if data.startswith(signature):
            raise CaseError(f"{source}: is not a text file: it is {kind}")
    assumptions: tuple[str, ...] = ()
    marked = _marked_encoding(data)
    try:
        content = data.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        if marked:
            raise CaseError(f"{source}: begins as {marked} text, but byte {error.start + 1} is not valid") from None
        content, encoding = _guessed(data)
        line = data.count(b"\n", 0, error.start) + 1
        assumptions = (f"{Path(source).name} is not UTF-8 at line {line} and was read as {encoding}; check its names.",)
    # Tools add a second mark to a file that has one, pad with NULs, or end with DOS's Ctrl-Z.
    content = content.lstrip("\ufeff").rstrip("\x00\x1a")
    if control := _CONTROL_CHARACTER.search(content, 0, _SAMPLE_SIZE):
        raise _binary(source, content, control.start())
    if "\x00" in content:
        raise _binary(source, content, content.index("\x00"))
    if not content or content.isspace():
        raise CaseError(f"{source}: is empty")
    if "\r" in content:
        content = content.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return Text(source, content, assumptions)


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    # Mostly-ASCII text in UTF-16 shows itself without a mark: every other byte is zero.
    sample = data[:_SAMPLE_SIZE]
    even, odd = (sample[offset::2].count(0) > len(sample) / 4 for offset in (0, 1))
    if even == odd:
        return None
    return "utf-16-be" if even else "utf-16-le"


def _binary(source: str, content: str, position: int) -> CaseError:
    line = content.count("\n", 0, position) + 1
    return CaseError(f"{source}: is not a text file: line {line} holds binary data ({content[position]!r})")


def _guessed(data: bytes) -> tuple[str, str]:
    """Text that is not valid UTF-8, and the encoding it was taken to have."""
    # One byte pasted into a UTF-8 file must not garble every other accent in it.
    content = data.decode("utf-8", errors="surrogateescape")
    stray_count = len(_STRAY_BYTE.findall(content))
    if len(_NOT_ASCII.findall(content)) >= 2 * stray_count:
        mended = _STRAY_BYTE.sub(
            lambda stray: stray[0].encode(errors="surrogateescape").decode(_WESTERN, errors="replace"), content
        )
        return mended, f"a mix of UTF-8 and {_WESTERN}"
    encoding = _code_page(data)
    return data.decode(encoding, errors="replace"), encoding


def _code_page(data: bytes) -> str:
    # A few scattered accents give a detector nothing to go on, and are nearly always Windows's Western page.
    if not _FOREIGN_WORD.search(data):
        return _WESTERN
    best = from_bytes(b"\n".join(line for line in data.splitlines() if not line.isascii())).best()
    return best.encoding if best and not best.encoding.startswith("utf") else _WESTERN
