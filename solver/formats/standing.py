"""What a market needs of a system and a case cannot hold: owners, and terms that follow the clock."""

import re
from dataclasses import dataclass, field
from datetime import datetime
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from solver.case.curves import Pairs
from solver.case.fields import Id, Item, Number
from solver.case.resources import BidMode

# A participant's code and name.
Owner = tuple[str, str]
Document = dict[str, Any]
_CLOCK = re.compile(r"(?:[01]\d|2[0-3]):[0-5]\d")


@dataclass(kw_only=True)
class Standing:
    # By resource id, and by transaction id.
    owners: dict[str, Owner] = field(default_factory=dict)
    traders: dict[str, Owner] = field(default_factory=dict)
    # Likewise: the terms that follow the clock, which a case cannot hold.
    bids: dict[str, Document] = field(default_factory=dict)
    transactions: dict[str, Document] = field(default_factory=dict)
    # By resource id: the terms of its operating plan.
    plans: dict[str, Document] = field(default_factory=dict)
    # Day-ahead inputs, each with its `kind`, `code`, `values` and perhaps `owner`.
    terms: list[Document] = field(default_factory=list)
    # Where a demo is worth starting.
    demo_start: datetime | None = None


def check_clock_times(daily: Any) -> Any:
    if isinstance(daily, dict) and not (daily and all(map(_CLOCK.fullmatch, daily))):
        raise ValueError("must be a number, or times of day with their values, as in 07:00 70; 22:00 40")
    return daily


def daily_values(daily: Any) -> list[Any]:
    return list(daily.values()) if isinstance(daily, dict) else [daily]


# One number, or one from each time of day until the next.
Daily = Annotated[float | dict[str, float], AfterValidator(check_clock_times)]


class DailyBid(Item):
    resource: Id
    bid_mode: BidMode | None = None
    self_schedule_mw: Daily | None = None
    min_mw: Daily | None = None
    min_gen_cost: Daily | None = None
    startup_cost: Daily | None = None
    most_stops_a_day: Annotated[int, Field(ge=0, le=9)] | None = None


class DailyTransaction(Item):
    transaction: Id
    mw: Daily | None = None
    price: Daily | None = None


class StandingPlan(Item):
    resource: Id
    status: Literal["ON", "ONOS", "ONDSR", "ONTEST", "ONRR"] = "ON"
    output_schedule_mw: Daily | None = None
    follows_bus: Id | None = None
    self_trade_mw: Number = 0.0
    block_minutes: Literal[10, 15, 20, 30] | None = None
    configurations: Pairs | None = None

    @model_validator(mode="after")
    def _status_has_its_terms(self) -> Self:
        if self.status == "ONOS" and self.output_schedule_mw is None:
            raise ValueError("output_schedule_mw: ONOS needs one")
        if (self.status == "ONDSR") != (self.follows_bus is not None):
            raise ValueError("follows_bus: goes with ONDSR, which needs it")
        if min(daily_values(self.output_schedule_mw or 0.0)) < 0:
            raise ValueError("output_schedule_mw: must not be negative")
        return self


# The field of a case's `day_ahead` that each kind of term goes into.
LISTED_TERMS = {
    "bid": "bids",
    "bilateral": "bilaterals",
    "area": "constrained_areas",
    "local_rule": "local_rules",
    "loop_flow": "loop_flows",
}


class DayAheadTerm(Item):
    code: Id
    kind: Literal[
        "bid",
        "bilateral",
        "block",
        "notification",
        "request",
        "local_rule",
        "loop_flow",
        "regulator",
        "reference",
        "area",
    ]
    values: dict[str, Any] = Field(default_factory=dict)

    def as_input(self) -> Document:
        """As a case's `day_ahead` would have it at its least, so that the case format can check it."""
        values = {
            name: min(daily_values(check_clock_times(value))) if name.endswith(("mw", "units")) else value
            for name, value in self.values.items()
        }
        if self.kind in LISTED_TERMS:
            return {LISTED_TERMS[self.kind]: [{"id": self.code} | values]}
        name, entry = {
            "request": ("reliability_requests", True),
            "regulator": ("regulators", values),
            "reference": ("references", values),
            "notification": ("notification_curves", values.get("curve")),
            "block": ("block_minutes", values.get("minutes")),
        }[self.kind]
        return {name: {self.code: entry}}
