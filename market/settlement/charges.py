"""What one resource earns and owes in each of its intervals."""

from datetime import datetime, timedelta
from decimal import Decimal
from typing import NamedTuple

from market.settlement.determinants import ZERO, Determinant
from market.settlement.tariff import Tariff

MINUTES_PER_HOUR = Decimal(60)
# Lengths such as 3.33 minutes miss the next start by less than this.
SLACK = timedelta(seconds=1)
DA_ENERGY, RT_ENERGY = "Day-ahead energy", "Balancing energy"
MOVEMENT = "Regulation movement"
OVER, UNDER, UNPAID = "Over-generation charge", "Under-generation charge", "Over-generation, not paid"
DA_GUARANTEE, RT_GUARANTEE = "Day-ahead guarantee", "Real-time guarantee"
ABORTED_START = "Aborted long start"
_PRODUCT_WORDS = {
    "spin10": "10-minute spin",
    "nonsync10": "10-minute non-synchronised",
    "reserve30": "30-minute reserve",
}


class Entry(NamedTuple):
    """Both are sixty times the MWh and the dollars, because a twelfth of an hour is no exact decimal."""

    mw_minutes: Decimal
    sixtieths: Decimal


class Charging:
    """For one resource's rows, in order of time."""

    def __init__(self, tariff: Tariff) -> None:
        self._tariff, self._under_minutes = tariff, ZERO
        self._under_until: datetime | None = None

    def entries(self, row: Determinant) -> dict[str, Entry]:
        """A guarantee's entries are cost less revenue, without starts."""
        beyond_mw, minutes = self._tariff.beyond_tolerance_mw(row), row.minutes
        unpaid_mw = self._tariff.unpaid_mw(row, max(beyond_mw, ZERO))
        paid_mw = row.actual_mw - unpaid_mw
        day_ahead = {DA_ENERGY: _at(row.da_energy_mw * minutes, row.da_lmp)}
        balancing = {RT_ENERGY: _at((paid_mw - row.da_energy_mw) * minutes, row.rt_lmp)}
        for product, service in row.services.items():
            if service.da_mw or service.rt_mw:
                words = _PRODUCT_WORDS.get(product, product)
                day_ahead[f"Day-ahead {words}"] = _at(service.da_mw * minutes, service.da_price)
                balancing[f"Balancing {words}"] = _at((service.rt_mw - service.da_mw) * minutes, service.rt_price)
        found = day_ahead | balancing
        if row.movement_price:
            found[MOVEMENT] = _at(row.movement_mw * MINUTES_PER_HOUR, row.movement_price)
        if unpaid_mw:
            found[UNPAID] = Entry(unpaid_mw * minutes, ZERO)
        if beyond_mw > 0 and (price := self._tariff.over_price(row)):
            found[OVER] = _at(beyond_mw * minutes, -price)
        if beyond_mw < 0:
            goes_on = self._under_until is not None and row.start - self._under_until <= SLACK
            self._under_minutes = minutes + (self._under_minutes if goes_on else ZERO)
            self._under_until = row.start + timedelta(minutes=float(minutes))
            charged_minutes = min(max(self._under_minutes - self._tariff.under_generation_minutes, ZERO), minutes)
            found[UNDER] = _at(-beyond_mw * charged_minutes, -self._tariff.under_price(row))
        if row.guaranteed:
            found[DA_GUARANTEE] = _shortfall(row.da_bid_cost * minutes, day_ahead)
            # Buying back a schedule, of energy after a trip or of reserve on a start, is the unit's own risk.
            if paid_mw > row.da_energy_mw and not row.self_scheduled:
                sold = {
                    name: found[name] for name in (*balancing, MOVEMENT) if name in found and found[name].mw_minutes > 0
                }
                found[RT_GUARANTEE] = _shortfall(row.rt_bid_cost * minutes, sold)
        if row.aborted_start_cost:
            found[ABORTED_START] = Entry(ZERO, row.aborted_start_cost * MINUTES_PER_HOUR)
        return found


def _at(mw_minutes: Decimal, price: Decimal) -> Entry:
    return Entry(mw_minutes, mw_minutes * price)


def _shortfall(cost_sixtieths: Decimal, revenue: dict[str, Entry]) -> Entry:
    return Entry(ZERO, cost_sixtieths - sum(entry.sixtieths for entry in revenue.values()))
