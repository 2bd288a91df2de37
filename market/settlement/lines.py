"""A statement's lines: each resource's day, summed in full precision and then rounded once."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from itertools import groupby

from market.settlement import charges
from market.settlement.charges import MINUTES_PER_HOUR, Entry
from market.settlement.determinants import ZERO, Determinant, Kind
from market.settlement.tariff import Tariff

CENT = Decimal("0.01")
ENERGY = (charges.DA_ENERGY, charges.RT_ENERGY)
GUARANTEES = (charges.DA_GUARANTEE, charges.RT_GUARANTEE, charges.ABORTED_START)
# What load pays, or gets back, by its share of energy.
UPLIFT, SERVICES, CREDIT = "Uplift", "Reserves and regulation", "Deviation credit"
_NOTHING = Entry(ZERO, ZERO)


@dataclass(frozen=True)
class Line:
    participant: str
    resource: str
    day: date
    charge: str
    # For movement, MW.
    mwh: Decimal
    unrounded: Decimal

    @property
    def amount(self) -> Decimal:
        return cents(self.unrounded)


def cents(dollars: Decimal) -> Decimal:
    return dollars.quantize(CENT, ROUND_HALF_UP) + ZERO


def settle(rows: Iterable[Determinant], tariff: Tariff) -> list[Line]:
    by_resource = defaultdict(list)
    for row in rows:
        by_resource[row.participant, row.resource, row.kind].append(row)
    lines: list[Line] = []
    load_mwh: dict[date, dict[tuple[str, str], Decimal]] = defaultdict(dict)
    for (participant, resource, kind), own in by_resource.items():
        own.sort(key=lambda row: row.start)
        entered = zip(own, charges.entries(own, tariff), strict=True)
        for day, pairs in groupby(entered, lambda pair: pair[0].day):
            days_rows, found = zip(*pairs, strict=True)
            lines += (
                Line(participant, resource, day, charge, *(amount / MINUTES_PER_HOUR for amount in total))
                for charge, total in _totals(days_rows, found).items()
                if total != _NOTHING or charge in ENERGY
            )
            if kind == Kind.LOAD and (taken := -sum(row.actual_mw * row.minutes for row in days_rows)) > 0:
                load_mwh[day][participant, resource] = taken / MINUTES_PER_HOUR
    return [*lines, *(line for day, shares in load_mwh.items() for line in _allocated(lines, day, shares))]


def pool_of(charge: str) -> str | None:
    """The line by which load bears a charge."""
    if charge in (*ENERGY, UPLIFT, SERVICES, CREDIT, charges.UNPAID):
        return None
    return UPLIFT if charge in GUARANTEES else CREDIT if charge in (charges.OVER, charges.UNDER) else SERVICES


def guaranteed_starts(rows: Iterable[Determinant]) -> dict[str, Decimal]:
    """Dollars by guarantee, for one day. None is covered twice, and none for a unit that never ran."""
    rows = list(rows)
    guaranteed = [row for row in rows if row.guaranteed] if any(row.actual_mw > 0 for row in rows) else []
    day_ahead = sum((row.da_startup_cost for row in guaranteed), ZERO)
    real_time = max(sum((row.rt_startup_cost for row in guaranteed if not row.self_scheduled), ZERO) - day_ahead, ZERO)
    return {charges.DA_GUARANTEE: day_ahead, charges.RT_GUARANTEE: real_time}


def _totals(rows: Iterable[Determinant], found: Iterable[dict[str, Entry]]) -> dict[str, Entry]:
    by_charge = defaultdict(list)
    for each in found:
        for charge, entry in each.items():
            by_charge[charge].append(entry)
    totals = {charge: Entry(*(sum(each, ZERO) for each in zip(*own, strict=True))) for charge, own in by_charge.items()}
    for charge, dollars in guaranteed_starts(rows).items():
        totals[charge] = Entry(ZERO, max(totals.pop(charge, _NOTHING).sixtieths + dollars * MINUTES_PER_HOUR, ZERO))
    return totals


def _allocated(lines: list[Line], day: date, load_mwh: dict[tuple[str, str], Decimal]) -> Iterator[Line]:
    """The odd cents go to the largest remainders, so that load pays exactly what was paid out."""
    total_mwh = sum(load_mwh.values())
    for pool in (SERVICES, UPLIFT, CREDIT):
        owed = -sum((line.amount for line in lines if line.day == day and pool_of(line.charge) == pool), ZERO)
        shares = {load: owed * mwh / total_mwh for load, mwh in load_mwh.items()}
        rounded = {load: cents(share) for load, share in shares.items()}
        odd = CENT.copy_sign(left := owed - sum(rounded.values()))
        for load in sorted(shares, key=lambda load: ((rounded[load] - shares[load]) / odd, load))[: int(left / odd)]:
            rounded[load] += odd
        yield from (Line(*load, day, pool, load_mwh[load], amount) for load, amount in rounded.items() if owed)
