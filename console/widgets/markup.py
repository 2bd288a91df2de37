"""Django's escaping and formatting, without the lazy text that makes them slow over a table's thousand cells."""

import re
from html import escape

from django.utils.safestring import SafeString

_has_markup = re.compile(r"""[&<>"']""").search


def escaped(value: object) -> str:
    if hasattr(value, "__html__"):
        return value.__html__()
    return escape(text) if _has_markup(text := str(value)) else text


def html(template: str, *values: object) -> SafeString:
    return SafeString(template.format(*map(escaped, values)))
