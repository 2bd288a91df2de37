"""The rows that set our run of a case beside the peers' runs, and beside its target."""

from dataclasses import dataclass

from benchmarks.child import Figures
from benchmarks.table import three_digits, yes_or_no

COLUMNS = ("Case", "Tool", "Seconds", "Peak MB", "Cost, $", "Ratio to fastest peer", "Target", "Met")


@dataclass(frozen=True)
class Target:
    ratio: float | None = None
    seconds: float | None = None
    peak_mb: float | None = None

    def __str__(self) -> str:
        parts = (self.ratio, "{:g}×"), (self.seconds, "under {:g} s"), (self.peak_mb, "under {:,g} MB")
        return ", ".join(form.format(value) for value, form in parts if value)

    def verdict(self, ours: Figures | None, ratio: float | None) -> str:
        if ours is None or any(most and ours[name] >= most for name, most in self._ceilings().items()):
            return yes_or_no(False)
        if self.ratio is None:
            return yes_or_no(True)
        return "no peer" if ratio is None else yes_or_no(ratio >= self.ratio)

    def _ceilings(self) -> dict[str, float | None]:
        return {"seconds": self.seconds, "peak_mb": self.peak_mb}


def rows(
    case: str, target: Target, ours: Figures | None, peers: dict[str, Figures | None], limit_seconds: float
) -> list[tuple[str, ...]]:
    """A run that is None reached the limit. If every peer did, the limit stands in for the fastest."""
    ratio, ratio_text = None, ""
    if ours and peers:
        ratio = min(peer["seconds"] if peer else limit_seconds for peer in peers.values()) / ours["seconds"]
        ratio_text = f"{'' if any(peers.values()) else 'over '}{three_digits(ratio)}×"
    return [
        (case, "Basepoint", *_cells(ours, limit_seconds), ratio_text, str(target), target.verdict(ours, ratio)),
        *(("", name, *_cells(peer, limit_seconds), "", "", "") for name, peer in peers.items()),
    ]


def _cells(run: Figures | None, limit_seconds: float) -> tuple[str, str, str]:
    if run is None:
        return f"unfinished at {limit_seconds:g}", "", ""
    return three_digits(run["seconds"]), f"{run['peak_mb']:,.0f}", f"{run['cost']:,.2f}" if "cost" in run else ""
