"""What a day-ahead commitment is given besides the rest of its case. docs/day-ahead.md describes each field."""

from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from solver.case.curves import StartupCurve, Steps
from solver.case.fields import (
    Flags,
    Id,
    Item,
    NonNegative,
    NonNegativeSeries,
    Number,
    Positive,
    Series,
    require_ordered,
    require_two_ends,
)

Ids = Annotated[tuple[Id, ...], Field(min_length=1)]
# From posting at 11:00 until midnight.
USUAL_NOTICE_MINUTES = 13 * 60.0


class LoadBid(Item):
    """Energy bought at up to a price, or for `virtual_supply` sold at no less, in a zone or at a bus."""

    id: Id
    kind: Literal["price_capped", "virtual_load", "virtual_supply"]
    at: Id
    mw: NonNegativeSeries
    price: Number


class Bilateral(Item):
    """A contract between two places, each a proxy, a bus or a zone."""

    id: Id
    source: Id
    sink: Id
    mw: NonNegativeSeries
    firm: bool = True
    # The higher level is served first, and then the lower `order`, which stands for the time of its bid.
    nerc_level: Annotated[int, Field(ge=1, le=6, strict=True)] = 1
    order: Number = 0.0

    @model_validator(mode="after")
    def _has_two_ends(self) -> Self:
        require_two_ends(self, "source", "sink")
        return self


class Reference(Item):
    """What a resource's bids are judged against."""

    offer: Steps
    min_gen_cost: Number | None = None
    startup_cost: NonNegative | None = None


class ConstrainedArea(Item):
    id: Id
    zones: Ids
    conduct_dollars: NonNegative
    impact_dollars: NonNegative


class LocalRule(Item):
    """So many of these resources, or so much of their capacity, must be online."""

    id: Id
    resources: Ids
    units: NonNegativeSeries | None = None
    mw: NonNegativeSeries | None = None

    @model_validator(mode="after")
    def _has_one_measure(self) -> Self:
        if (self.units is None) == (self.mw is None):
            raise ValueError("give units or mw")
        return self


class LoopFlow(Item):
    """Unscheduled power that neighbours send through the grid."""

    id: Id
    from_bus: Id
    to_bus: Id
    mw: Series


class Regulator(Item):
    """A phase-angle regulator holds its branch at `mw`, or at the best flow between `min_mw` and `max_mw`."""

    mw: Series | None = None
    min_mw: Series | None = None
    max_mw: Series | None = None

    @model_validator(mode="after")
    def _is_scheduled_or_optimised(self) -> Self:
        if not (self.mw is None) == (self.min_mw is not None) == (self.max_mw is not None):
            raise ValueError("give mw, or else min_mw and max_mw")
        if self.min_mw is not None and self.max_mw is not None:
            require_ordered("min_mw", self.min_mw, "max_mw", self.max_mw)
        return self


class DayAheadInputs(Item):
    # Those after it only look ahead. Absent: all.
    market_intervals: Annotated[int, Field(ge=1, strict=True)] | None = None
    notice_minutes: NonNegative = USUAL_NOTICE_MINUTES
    # By zone, and by resource.
    forecast_load_mw: dict[Id, Series] = Field(default_factory=dict)
    forecast_max_mw: dict[Id, NonNegativeSeries] = Field(default_factory=dict)

    bids: tuple[LoadBid, ...] = ()
    bilaterals: tuple[Bilateral, ...] = ()
    # By transaction: the least time for which it runs, and then in full.
    block_minutes: dict[Id, Positive] = Field(default_factory=dict)

    # By resource.
    references: dict[Id, Reference] = Field(default_factory=dict)
    notification_curves: dict[Id, StartupCurve] = Field(default_factory=dict)
    most_stops: dict[Id, Annotated[int, Field(ge=0, le=9, strict=True)]] = Field(default_factory=dict)
    reliability_requests: dict[Id, Flags] = Field(default_factory=dict)

    constrained_areas: tuple[ConstrainedArea, ...] = ()
    local_rules: tuple[LocalRule, ...] = ()
    loop_flows: tuple[LoopFlow, ...] = ()
    # By branch.
    regulators: dict[Id, Regulator] = Field(default_factory=dict)

    def lists(self) -> Iterator[tuple[str, tuple[object, ...]]]:
        """Every value that is given by interval, with where it stands."""
        found: dict[str, object] = {}
        for name in ("forecast_load_mw", "forecast_max_mw", "reliability_requests"):
            found |= {f"{name}: {key}": value for key, value in getattr(self, name).items()}
        items = [(f"regulators: {key}", item) for key, item in self.regulators.items()]
        for name in ("bids", "bilaterals", "local_rules", "loop_flows"):
            items += [(f"{name}: {item.id}", item) for item in getattr(self, name)]
        for where, item in items:
            found |= {f"{where}: {field}": value for field, value in item if field.endswith(("mw", "units"))}
        return ((where, value) for where, value in found.items() if isinstance(value, tuple))
