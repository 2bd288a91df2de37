"""The tile of area control error, which a feed need not send."""

from console.widgets import marks
from market.models import Reading

_HEADING = {
    "label": "Area control error",
    "tip": "Supply less load and losses over the last minute, after automatic generation control (AGC).",
}


def control_error_tile(reading: Reading | None, **when_known: str) -> dict[str, str]:
    if reading is None or not reading.is_ace_known:
        return _HEADING | {"value": "–", "note": "No telemetry of it"}
    return _HEADING | {"value": marks.number(reading.ace_mw), "unit": "MW"} | when_known
