"""What a rulebook pays and charges for being off a basepoint."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Self

from market.settlement.determinants import ZERO, Determinant, Kind, Service, exact
from solver.case import Settings

SETTINGS = ("generation_tolerance_share", "under_generation_minutes", "deviation_tolerance_mw", "deviation_price")


@dataclass(frozen=True)
class Tariff:
    rules: str
    tolerance_share: Decimal
    under_generation_minutes: Decimal
    least_tolerance_mw: Decimal
    least_price: Decimal

    @classmethod
    def of(cls, rules: str, settings: Settings) -> Self:
        return cls(rules, *(exact(getattr(settings.under(rules), name)) for name in SETTINGS))

    def beyond_tolerance_mw(self, row: Determinant) -> Decimal:
        """Positive above its basepoint, and negative below."""
        if self.rules == "plain" or row.kind != Kind.RESOURCE or not (miss_mw := row.actual_mw - row.basepoint_mw):
            return ZERO
        if self.rules == "ercot":
            tolerance_mw = max(self.tolerance_share * abs(row.basepoint_mw), self.least_tolerance_mw)
        else:
            limit_mw = row.basepoint_mw if row.upper_limit_mw is None else row.upper_limit_mw
            tolerance_mw = self.tolerance_share * abs(limit_mw)
        return max(miss_mw - tolerance_mw, ZERO) + min(miss_mw + tolerance_mw, ZERO)

    def unpaid_mw(self, row: Determinant, over_mw: Decimal) -> Decimal:
        return over_mw if self.rules == "nyiso" and not row.reserve_pickup and row.rt_lmp >= 0 else ZERO

    def over_price(self, row: Determinant) -> Decimal:
        return max(row.rt_lmp, self.least_price) if self.rules == "ercot" and not row.reserve_pickup else ZERO

    def under_price(self, row: Determinant) -> Decimal:
        if self.rules == "ercot":
            return max(-row.rt_lmp, self.least_price)
        return max(row.services.get("regulation", Service()).rt_price, ZERO)
