"""What is settled: one resource in one interval. MW into the grid, and dollars paid to the resource, are positive."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from datetime import date, datetime
from decimal import Decimal
from enum import StrEnum
from functools import lru_cache
from typing import Any, NamedTuple, Self

ZERO = Decimal(0)
_SERVICE_COLUMN = re.compile(r"(?:da|rt)_(\w+)_(?:mw|price)")


class Kind(StrEnum):
    # It follows basepoints.
    RESOURCE = "resource"
    # It pays for uplift and reserves.
    LOAD = "load"
    # A virtual bid, a transaction or a contract.
    SCHEDULE = "schedule"


class Service(NamedTuple):
    """A reserve product, or regulation."""

    da_mw: Decimal = ZERO
    da_price: Decimal = ZERO
    rt_mw: Decimal = ZERO
    rt_price: Decimal = ZERO


@dataclass(slots=True)
class Determinant:
    resource: str
    start: datetime
    day: date
    minutes: Decimal
    services: dict[str, Service]
    participant: str = ""
    kind: str = Kind.RESOURCE
    reserve_pickup: bool = False
    guaranteed: bool = False
    # In real time, which costs it that guarantee alone.
    self_scheduled: bool = False

    da_energy_mw: Decimal = ZERO
    da_lmp: Decimal = ZERO
    basepoint_mw: Decimal = ZERO
    actual_mw: Decimal = ZERO
    rt_lmp: Decimal = ZERO
    upper_limit_mw: Decimal | None = None
    movement_mw: Decimal = ZERO
    movement_price: Decimal = ZERO
    # $/h as bid: for the day-ahead schedule, and for output above it.
    da_bid_cost: Decimal = ZERO
    rt_bid_cost: Decimal = ZERO
    # Dollars, in the interval in which they fall.
    da_startup_cost: Decimal = ZERO
    rt_startup_cost: Decimal = ZERO
    aborted_start_cost: Decimal = ZERO

    @classmethod
    def of(cls, cells: Mapping[str, Any], start: datetime, day: date) -> Self:
        """From a row of the settlement table. A number that is left out is zero."""
        services = {
            product: Service(*(exact(cells.get(name, 0)) for name in service_columns(product)))
            for product in products_in(tuple(cells))
        }
        stated = {name: exact(cells[name]) for name in NUMBERS if name in cells}
        stated |= {name: cells[name] for name in (*WORDS, *FLAGS) if name in cells}
        return cls(cells["resource"], start, day, exact(cells["minutes"]), services, **stated)  # type: ignore[arg-type]

    def cells(self, products: Iterable[str]) -> dict[str, Any]:
        """The inverse of `of`, but for its start."""
        cells = {name: getattr(self, name) for name in ("minutes", *WORDS, *NUMBERS, *FLAGS)}
        for product in products:
            cells |= zip(service_columns(product), self.services.get(product, Service()), strict=True)
        return cells


WORDS, FLAGS = ("participant", "kind"), ("reserve_pickup", "guaranteed", "self_scheduled")
NUMBERS = tuple(field.name for field in fields(Determinant) if field.name.endswith(("_mw", "_lmp", "_price", "_cost")))


def exact(number: float) -> Decimal:
    """The decimal that was written, rather than the binary fraction nearest to it."""
    return Decimal(repr(number)) if number else ZERO


@lru_cache
def service_columns(product: str) -> tuple[str, ...]:
    return tuple(f"{market}_{product}_{what}" for market in ("da", "rt") for what in ("mw", "price"))


@lru_cache(maxsize=1024)
def products_in(columns: tuple[str, ...]) -> tuple[str, ...]:
    found = (match[1] for name in columns if (match := _SERVICE_COLUMN.fullmatch(name)))
    return tuple(product for product in dict.fromkeys(found) if product != "energy")
