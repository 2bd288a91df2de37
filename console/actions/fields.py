"""Form fields that several actions share."""

import math
import re
from typing import Any

from django import forms

from market.operations.changes import LONGEST_REASON


def reason_field() -> forms.CharField:
    return forms.CharField(label="Reason", max_length=LONGEST_REASON)


def time_field(label: str, help_text: str) -> forms.DateTimeField:
    widget = forms.DateTimeInput(format="%Y-%m-%dT%H:%M", attrs={"type": "datetime-local"})
    return forms.DateTimeField(label=label, required=False, help_text=help_text, widget=widget)


class CurveField(forms.Field):
    """A pair of MW and price on each line, as typed or pasted from a spreadsheet."""

    OPEN_END = "beyond"
    widget = forms.Textarea(attrs={"rows": 6, "spellcheck": "false"})

    def __init__(self, *, open_ended: bool = False, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self._open_ended = open_ended

    def prepare_value(self, value: Any) -> Any:
        if not isinstance(value, list):
            return value
        return "\n".join(f"{self.OPEN_END if mw is None else format(mw, '.12g')}  {price:.12g}" for mw, price in value)

    def to_python(self, value: Any) -> list[list[float | None]]:
        lines = enumerate(str(value or "").splitlines(), start=1)
        return [self._pair(line.strip(), number) for number, line in lines if line.strip()]

    def _pair(self, line: str, number: int) -> list[float | None]:
        # "1,200" could be one number or two, so a comma separates only when a space follows it.
        words = re.split(r"[,;]?\s+|;", line.replace("$", "").replace("−", "-"))
        try:
            mw, price = words
            pair = [None if self._open_ended and mw.lower() == self.OPEN_END else float(mw), float(price)]
            if all(entry is None or math.isfinite(entry) for entry in pair):
                return pair
        except ValueError:
            pass
        raise forms.ValidationError(
            f"Line {number} should be a MW and a price, such as “50 1024.5”, with no commas in them, not “{line[:40]}”."
        )
