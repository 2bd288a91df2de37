"""The backup file: a zip of a manifest, the database in SQLite's format, and the other contents of BASEPOINT_HOME."""

import lzma
import os
import shutil
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from importlib.metadata import version
from pathlib import Path

from pydantic import BaseModel, ValidationError

from market.clock import wall_now
from solver import CaseError

FORMAT = 1
DATABASE = "basepoint.sqlite3"
# Whatever else is in BASEPOINT_HOME is a lock, or is not Basepoint's: it may well be earlier backups.
HOME_ENTRIES = ("secret-key", "demo.json", "systems", "drills")
_MANIFEST = "backup.json"
_MOST_MANIFEST_BYTES = 10_000_000
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, KeyError, NotImplementedError, RuntimeError)


class _Versioned(BaseModel):
    format: int


class Manifest(_Versioned):
    version: str
    made_at: datetime
    files: list[str]


def home_files(home: Path) -> dict[str, Path]:
    """By their names in a backup. A hidden one is an import that is not finished."""
    found = (path for name in HOME_ENTRIES for path in (home / name, *sorted((home / name).rglob("*"))))
    named = {path.relative_to(home).as_posix(): path for path in found if path.is_file()}
    return {name: path for name, path in named.items() if _is_allowed(name)}


def write(path: Path, files: dict[str, Path]) -> None:
    manifest = Manifest(format=FORMAT, version=version("basepoint"), made_at=wall_now(), files=list(files))
    path.touch(mode=0o600)
    with path.open("wb") as stream:
        # Save cases are compressed already, so trying harder gains nothing.
        with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1, strict_timestamps=False) as archive:
            archive.writestr(_MANIFEST, manifest.model_dump_json(indent=1))
            for name, file in files.items():
                archive.write(file, name)
        stream.flush()
        os.fsync(stream.fileno())


def unpack(path: Path, folder: Path) -> Manifest:
    """Every file is held to its checksum as it is read."""
    with _refusing(path):
        archive = zipfile.ZipFile(path)
    with archive:
        with _refusing(path):
            manifest = _manifest_of(path, archive)
            needed_bytes = sum(archive.getinfo(name).file_size for name in manifest.files)
        if needed_bytes > (free_bytes := shutil.disk_usage(folder).free):
            raise CaseError(f"{path}: needs {needed_bytes / 1e6:,.0f} MB, but {free_bytes / 1e6:,.0f} MB are free")
        for name in manifest.files:
            (file := folder / name).parent.mkdir(parents=True, exist_ok=True)
            file.touch(mode=0o600)
            with file.open("wb") as stream:
                stream.writelines(_chunks(path, archive, name))
                stream.flush()
                os.fsync(stream.fileno())
    return manifest


def _chunks(path: Path, archive: zipfile.ZipFile, name: str) -> Iterator[bytes]:
    with _refusing(path), archive.open(name) as stream:
        while chunk := stream.read(2**20):
            yield chunk


def _manifest_of(path: Path, archive: zipfile.ZipFile) -> Manifest:
    with archive.open(_MANIFEST) as stream:
        text = stream.read(_MOST_MANIFEST_BYTES)
    if (found := _Versioned.model_validate_json(text).format) > FORMAT:
        raise CaseError(f"{path}: format {found} is newer than format {FORMAT}; upgrade Basepoint to read it")
    manifest = Manifest.model_validate_json(text)
    if DATABASE not in manifest.files:
        raise CaseError(f"{path}: holds no {DATABASE}")
    for name in manifest.files:
        if name != DATABASE and not _is_allowed(name):
            raise CaseError(f"{path}: {name[:200]!r} has no place in BASEPOINT_HOME")
    return manifest


def _is_allowed(name: str) -> bool:
    parts = name.replace("\\", "/").split("/")
    return parts[0] in HOME_ENTRIES and all(part and not part.startswith(".") for part in parts)


@contextmanager
def _refusing(path: Path) -> Iterator[None]:
    try:
        yield
    except CaseError:
        raise
    except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
        raise CaseError(f"{path}: cannot be read: {error.strerror}") from None
    except ValidationError:
        raise CaseError(f"{path}: is damaged, or is no backup: {_MANIFEST} is not valid") from None
    except (*_DAMAGE, OSError, ValueError, OverflowError) as error:
        raise CaseError(f"{path}: is damaged, or is no backup: {error}") from None
