"""A statement's lines: each resource's day, summed in full precision and then rounded once."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from decimal import ROUND_HALF_UP, Decimal

from market.settlement import charges
from market.settlement.charges import MINUTES_PER_HOUR, Charging, Entry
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


class Ledger:
    """Running totals. Each resource's rows are to be added in order of time."""

    def __init__(self, tariff: Tariff) -> None:
        self._resources: dict[tuple[str, str, str], tuple[Charging, dict[date, _Day]]]
        self._resources = defaultdict(lambda: (Charging(tariff), defaultdict(_Day)))

    def add(self, row: Determinant) -> None:
        charging, days = self._resources[row.participant, row.resource, row.kind]
        days[row.day].add(row, charging.entries(row))

    def lines(self) -> list[Line]:
        lines: list[Line] = []
        load_mwh: dict[date, dict[tuple[str, str], Decimal]] = defaultdict(dict)
        for (participant, resource, kind), (_, days) in self._resources.items():
            for day, sums in days.items():
                lines += (
                    Line(participant, resource, day, charge, *(amount / MINUTES_PER_HOUR for amount in total))
                    for charge, total in sums.totals().items()
                    if total != _NOTHING or charge in ENERGY
                )
                if kind == Kind.LOAD and sums.made_mw_minutes < 0:
                    load_mwh[day][participant, resource] = -sums.made_mw_minutes / MINUTES_PER_HOUR
        return [*lines, *(line for day, shares in load_mwh.items() for line in _allocated(lines, day, shares))]


def settle(rows: Iterable[Determinant], tariff: Tariff) -> list[Line]:
    ledger, by_resource = Ledger(tariff), defaultdict(list)
    for row in rows:
        by_resource[row.participant, row.resource, row.kind].append(row)
    for own in by_resource.values():
        for row in sorted(own, key=lambda row: row.start):
            ledger.add(row)
    return ledger.lines()


def pool_of(charge: str) -> str | None:
    """The line by which load bears a charge."""
    if charge in (*ENERGY, UPLIFT, SERVICES, CREDIT, charges.UNPAID):
        return None
    return UPLIFT if charge in GUARANTEES else CREDIT if charge in (charges.OVER, charges.UNDER) else SERVICES


def guaranteed_starts(rows: Iterable[Determinant]) -> dict[str, Decimal]:
    """Dollars by guarantee, for one day."""
    day = _Day()
    for row in rows:
        day.add(row, {})
    return day.starts()


class _Day:
    """One resource's."""

    def __init__(self) -> None:
        self._by_charge: dict[str, tuple[Decimal, Decimal]] = {}
        self.made_mw_minutes = self._da_starts = self._rt_starts = ZERO
        self._has_run = False

    def add(self, row: Determinant, entries: dict[str, Entry]) -> None:
        for charge, entry in entries.items():
            mw_minutes, sixtieths = self._by_charge.get(charge, _NOTHING)
            self._by_charge[charge] = mw_minutes + entry.mw_minutes, sixtieths + entry.sixtieths
        self.made_mw_minutes += row.actual_mw * row.minutes
        self._has_run |= row.actual_mw > 0
        if row.guaranteed:
            self._da_starts += row.da_startup_cost
            self._rt_starts += ZERO if row.self_scheduled else row.rt_startup_cost

    def starts(self) -> dict[str, Decimal]:
        """None is covered twice, and none for a unit that never ran."""
        day_ahead, real_time = (self._da_starts, self._rt_starts) if self._has_run else (ZERO, ZERO)
        return {charges.DA_GUARANTEE: day_ahead, charges.RT_GUARANTEE: max(real_time - day_ahead, ZERO)}

    def totals(self) -> dict[str, Entry]:
        totals = {charge: Entry(*sums) for charge, sums in self._by_charge.items()}
        for charge, dollars in self.starts().items():
            short = totals.pop(charge, _NOTHING).sixtieths + dollars * MINUTES_PER_HOUR
            totals[charge] = Entry(ZERO, max(short, ZERO))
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
