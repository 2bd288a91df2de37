"""Where things are kept: the user's data in BASEPOINT_HOME, and the project's own beside or inside its packages."""

import os
import secrets
from pathlib import Path
from typing import Any

KEY_VARIABLE = "BASEPOINT_SECRET_KEY"
_SECRET_KEY_FILE = "secret-key"


def home_folder() -> Path:
    return Path(os.environ.get("BASEPOINT_HOME") or "~/.basepoint").expanduser().resolve()


def bundled_folder(package_file: str, name: str) -> Path:
    """A top-level folder of a checkout, which a wheel carries inside the package instead."""
    package = Path(package_file).resolve().parent
    return package / name if (package / name).is_dir() else package.parent / name


def sqlite_settings(path: Path, *, is_kept: bool = True) -> dict[str, Any]:
    """What has been committed to one that is kept survives a power cut."""
    return {
        "ENGINE": "django.db.backends.sqlite3",
        "NAME": path,
        # The scheduler writes while pages read and post: readers must not block, and writers must queue.
        "OPTIONS": {
            "init_command": f"PRAGMA journal_mode=WAL; PRAGMA synchronous={'FULL' if is_kept else 'OFF'}",
            "transaction_mode": "IMMEDIATE",
            "timeout": 30,
        },
    }


def secret_key(home: Path) -> str:
    """The one given, the stored one, or a new one. Only `prepare_home` writes, so `solve` leaves no trace."""
    if given := os.environ.get(KEY_VARIABLE):
        return given
    try:
        return (home / _SECRET_KEY_FILE).read_text().strip() or secrets.token_urlsafe(50)
    except OSError:
        return secrets.token_urlsafe(50)


def prepare_home(home: Path, key: str) -> None:
    home.mkdir(mode=0o700, parents=True, exist_ok=True)
    path = home / _SECRET_KEY_FILE
    if not os.environ.get(KEY_VARIABLE) and (not path.exists() or not path.stat().st_size):
        path.touch(mode=0o600)
        path.write_text(key)


FIXTURES = bundled_folder(__file__, "fixtures")
