"""What the verifier reports, and how far a number may be off before it does."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

# Also for MWh.
TOLERANCE_MW = 1e-3
TOLERANCE_PER_MWH = 1e-3
# A price is a sum of duals, so its error grows with the largest of them, which may be a penalty of $1,000,000.
RELATIVE_PRICE_TOLERANCE = 1e-8
# Sums of interval lengths such as 0.1 are not exact.
TOLERANCE_MINUTES = 1e-6
# One fault often shows at every bus. The first few say enough.
MOST_FINDINGS_PER_CHECK = 5


@dataclass(frozen=True)
class Finding:
    check: str
    message: str

    def __str__(self) -> str:
        return f"{self.check}: {self.message}"


def within_pass(name: str, findings: Iterable[Finding]) -> list[Finding]:
    return [Finding(finding.check, f"{name}: {finding.message}") for finding in findings]


@dataclass(frozen=True)
class Rows:
    """Names the rows of an array that has a column for each interval."""

    noun: str
    ids: Sequence[str]

    def flag(self, check: str, wrong: np.ndarray, template: str, *values: ArrayLike) -> Iterator[Finding]:
        """A finding wherever `wrong` holds, with that place's `values` filled into `template`."""
        if not wrong.any():
            return
        places = np.argwhere(wrong)
        for count, (row, interval) in enumerate(places[:MOST_FINDINGS_PER_CHECK], start=1):
            numbers = (f"{np.broadcast_to(value, wrong.shape)[row, interval] + 0.0:.10g}" for value in values)
            message = f"{self.noun} {self.ids[row]!r}, interval {interval + 1}: {template.format(*numbers)}"
            if count == MOST_FINDINGS_PER_CHECK < len(places):
                message += f" (and {len(places) - count} more)"
            yield Finding(check, message)

    def equal(
        self, check: str, name: str, value: np.ndarray, expected: ArrayLike, tolerance: ArrayLike = TOLERANCE_MW
    ) -> Iterator[Finding]:
        wrong = np.abs(value - expected) > tolerance
        return self.flag(check, wrong, f"{name} is {{}}, but should be {{}}", value, expected)

    def within(
        self, check: str, name: str, value: np.ndarray, low: ArrayLike, high: ArrayLike, tolerance: float = TOLERANCE_MW
    ) -> Iterator[Finding]:
        wrong = (value + tolerance < low) | (value - tolerance > high)
        return self.flag(check, wrong, f"{name} is {{}}, outside {{}} to {{}}", value, low, high)
