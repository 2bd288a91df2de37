"""Form fields that several actions share."""

import math
import re
from typing import Any

from django import forms
from django.db.models import QuerySet

from market import daily
from market.models import Branch, Participant
from market.operations.changes import LONGEST_REASON


def reason_field() -> forms.CharField:
    return forms.CharField(label="Reason", max_length=LONGEST_REASON)


def time_field(label: str, help_text: str) -> forms.DateTimeField:
    widget = forms.DateTimeInput(format="%Y-%m-%dT%H:%M", attrs={"type": "datetime-local"})
    return forms.DateTimeField(label=label, required=False, help_text=help_text, widget=widget)


class CurveField(forms.Field):
    """A pair of MW and price on each line, as typed or pasted from a spreadsheet."""

    OPEN_END = "beyond"

    def __init__(
        self, *, open_ended: bool = False, pair: str = "a MW and a price", rows: int = 5, **kwargs: Any
    ) -> None:
        super().__init__(widget=forms.Textarea(attrs={"rows": rows, "spellcheck": "false"}), **kwargs)
        self._open_ended, self._pair_name = open_ended, pair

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
            f"Line {number} should be {self._pair_name}, such as “50 1024.5”, with no commas in them, "
            f"not “{line[:40]}”."
        )


class DailyField(forms.Field):
    """One number, or times of day each with the number that holds from then on."""

    EXAMPLE = daily.EXAMPLE

    def prepare_value(self, value: Any) -> Any:
        return daily.as_text(value) if isinstance(value, dict | float) else value

    def to_python(self, value: Any) -> daily.Daily | None:
        return daily.from_text(str(value or ""))


class NumbersField(forms.Field):
    """Several numbers on one line."""

    def prepare_value(self, value: Any) -> Any:
        return ", ".join(format(number, ".12g") for number in value) if isinstance(value, list) else value

    def to_python(self, value: Any) -> list[float]:
        return [_number(word) for word in re.split(r"[,;\s]+", str(value or "")) if word]


class PathsField(forms.Field):
    """Pairs of names on one line."""

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(help_text="As in “NORTH to SOUTH; EAST to WEST”.", **kwargs)

    def prepare_value(self, value: Any) -> Any:
        return "; ".join(map(" to ".join, value)) if isinstance(value, list) else value

    def to_python(self, value: Any) -> list[list[str]]:
        paths = [path.strip().split(" to ") for path in str(value or "").split(";") if path.strip()]
        if any(len(path) != 2 for path in paths):
            raise forms.ValidationError("Write each path as two interfaces with “to” between them.")
        return paths


def counterparty_field(label: str, own: Participant | None) -> forms.Field:
    others = Participant.objects.exclude(pk=own.pk if own else 0).order_by("name")
    return forms.ModelChoiceField(
        others, label=label, required=False, empty_label="None", to_field_name="code", help_text="It must confirm."
    )


def _number(text: str) -> float:
    return forms.FloatField(error_messages={"invalid": f"“{text[:40]}” is not a number."}).clean(text)


class EquipmentField(forms.ModelChoiceField):
    """A unit or a branch, by its code."""

    def __init__(self, choices: QuerySet[Any], **kwargs: Any) -> None:
        super().__init__(choices, to_field_name="code", empty_label="Choose…", **kwargs)

    def label_from_instance(self, obj: Any) -> str:
        if isinstance(obj, Branch):
            return f"{obj} (bus {obj.from_bus} to {obj.to_bus})"
        return f"{obj} ({obj.max_mw:g} MW at bus {obj.bus})"
