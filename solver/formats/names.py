"""Headings and ids, matched however people and spreadsheets spell them."""

import re
import unicodedata

_SPACING = re.compile(r"[\s_-]+")
_WHOLE_NUMBER = re.compile(r"(\d+)[.,]0+")


def without_zero_decimals(name: str) -> str:
    """Undo the `.0` that a spreadsheet or a data frame adds to an id or a heading that is a whole number."""
    return whole[1] if (whole := _WHOLE_NUMBER.fullmatch(name)) else name


def name_key(name: str) -> str:
    """A name without its case and spacing, so that `Bus ID`, `bus_id` and `BUSID` are the same."""
    return _SPACING.sub("", unicodedata.normalize("NFKC", without_zero_decimals(name))).casefold()
