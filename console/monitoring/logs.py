"""The two formats of the log. Both blank secrets, whichever library logs them."""

import logging
import re
from datetime import UTC, datetime
from typing import Any

from pythonjsonlogger.core import RESERVED_ATTRS
from pythonjsonlogger.json import JsonFormatter

# What comes before each secret, and then the secret.
_SECRETS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        r"(/sign-in/)[\w-]+",
        r"(://[^\s:/@]*:)\S{1,200}(?=@)",
        r"(\bpassword=)[^\s&]+",
        r"(\bBearer )[^\s'\"]+",
        r"(\bbp_)[\w-]{40,}",
    )
]


def blanked(text: str) -> str:
    for pattern in _SECRETS:
        text = pattern.sub(r"\1***", text)
    return text


class Text(logging.Formatter):
    def __init__(self) -> None:
        super().__init__("%(asctime)s %(levelname)s %(name)s: %(message)s")

    def format(self, record: logging.LogRecord) -> str:
        return blanked(super().format(record))


class Json(JsonFormatter):
    """One object a line."""

    def __init__(self) -> None:
        super().__init__(
            "%(asctime)s %(levelname)s %(name)s %(process)s %(message)s",
            rename_fields={"asctime": "time", "levelname": "level", "name": "logger", "exc_info": "traceback"},
            reserved_attrs=[*RESERVED_ATTRS, "request", "color_message"],
        )

    def formatTime(self, record: logging.LogRecord, datefmt: str | None = None) -> str:
        return datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")

    def process_log_record(self, log_data: dict[str, Any]) -> dict[str, Any]:
        return {name: _blanked_value(value) for name, value in log_data.items()}


def _blanked_value(value: Any) -> Any:
    if isinstance(value, dict):
        return {str(name): _blanked_value(each) for name, each in value.items()}
    return value if value is None or isinstance(value, int | float | datetime) else blanked(str(value))
