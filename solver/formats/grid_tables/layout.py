"""Which tables there are, and the other names that people give them and their columns."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from solver.case import Branch, Bus, DcLine, Reserve, Resource
from solver.case.fields import Id, Item, Number
from solver.case.interchange import Proxy, Transaction
from solver.case.network import Contingency, Interface
from solver.case.resources import Override
from solver.formats.books import Book
from solver.formats.names import name_key
from solver.formats.standing import DailyBid, DailyTransaction, DayAheadTerm, StandingPlan

_PUNCTUATION = re.compile(r"[()\[\],:*$.]")
_UNIT = re.compile(r"\s*[(\[].*[)\]]$")


class OfferStep(Item):
    resource: Id
    mw: Number
    price: Number


class Participant(Item):
    id: Id
    name: str = ""


class Assumption(Item):
    assumption: str


@dataclass(frozen=True)
class Layout:
    name: str
    model: type[Item]
    required: tuple[str, ...]
    id_column: str = "id"
    other_names: tuple[str, ...] = ()
    # Other headings of a column, with spaces between them.
    headings: Mapping[str, str] = field(default_factory=dict)
    # Columns that are not the model's.
    extra: tuple[str, ...] = ()
    # The columns that hold another table's ids, and what those are.
    references: Mapping[str, str] = field(default_factory=dict)
    # Whether no two rows may have the same id.
    is_keyed: bool = True

    @property
    def columns(self) -> list[str]:
        return [*self.model.model_fields, *self.extra]

    def name_in(self, book: Book) -> str | None:
        return next((name for name in (self.name, *self.other_names) if name in book), None)

    def column_headed(self, heading: str) -> str:
        """`Max (MW)` and `Pmax` head `max_mw`. A unit in brackets must be the column's own, as none is converted."""
        known = {name_key(other): name for name, others in self.headings.items() for other in others.split()}
        known |= {name_key(name): name for name in self.columns}
        bare = known.get(heading_key(_UNIT.sub("", heading)), "")
        unit = heading_key(found[0]) if (found := _UNIT.search(heading)) else ""
        is_own_unit = name_key(bare).endswith(unit) or unit in _UNITS.get(bare, ())
        return known.get(heading_key(heading)) or (bare if bare and is_own_unit else heading)


def heading_key(heading: str) -> str:
    return name_key(_PUNCTUATION.sub("", heading.replace("/", " per ")))


_UNITS = {"x": ("pu",), "r": ("pu",), "price": ("permwh", "usdpermwh"), "min_gen_cost": ("perh", "perhour")}
_ENDS = {"from_bus": "from fbus bus0", "to_bus": "to tbus bus1"}
_AT_BUSES = {"from_bus": "bus", "to_bus": "bus"}
_PRICE = "cost marginal_cost offer_price price_per_mwh cost_per_mwh"

BUSES = Layout(
    "buses",
    Bus,
    ("id",),
    other_names=("bus", "nodes"),
    headings={
        "id": "bus bus_id node name",
        "name": "bus_name",
        "zone": "area region",
        "load_mw": "load demand demand_mw mw_load pd",
        "latitude": "lat",
        "longitude": "lon lng",
    },
)
BRANCHES = Layout(
    "branches",
    Branch,
    ("from_bus", "to_bus"),
    other_names=("branch", "lines"),
    headings=_ENDS
    | {
        "id": "branch branch_id line name",
        "x": "reactance x_pu",
        "r": "resistance r_pu",
        "limit_mw": "limit rating rating_mw capacity capacity_mw max_mw rate_a",
        "emergency_limit_mw": "emergency_limit emergency_rating",
    },
    references=_AT_BUSES,
)
RESOURCES = Layout(
    "resources",
    Resource,
    ("id", "max_mw"),
    other_names=("generators", "units"),
    headings={
        "id": "resource resource_id unit unit_id generator name",
        "bus": "bus_id node",
        "kind": "type",
        "min_mw": "min minimum pmin pmin_mw",
        "max_mw": "max maximum pmax pmax_mw capacity capacity_mw",
        "ramp_mw_per_min": "ramp ramp_rate",
        "price": _PRICE,
        "owner": "participant",
    },
    extra=("price", "owner"),
    references={"bus": "bus", "shares": "bus"},
)
OFFERS = Layout(
    "offers",
    OfferStep,
    ("resource", "mw", "price"),
    "resource",
    headings={"resource": "id unit generator name", "mw": "up_to_mw to_mw", "price": _PRICE},
    references={"resource": "resource"},
    is_keyed=False,
)
TRANSACTIONS = Layout(
    "transactions", Transaction, ("id", "mw"), extra=("owner",), references={"source": "proxy", "sink": "proxy"}
)
# Each is the case's list of the same name. A table refers only to those before it.
CASE_LAYOUTS = (
    BUSES,
    BRANCHES,
    Layout("dc_lines", DcLine, ("id", "from_bus", "to_bus", "min_mw", "max_mw"), headings=_ENDS, references=_AT_BUSES),
    Layout("interfaces", Interface, ("id", "branches", "limit_mw"), references={"branches": "branch"}),
    Layout("contingencies", Contingency, ("id", "branches"), references={"branches": "branch"}),
    RESOURCES,
    Layout("overrides", Override, ("resource",), "resource", references={"resource": "resource"}),
    Layout(
        "reserves",
        Reserve,
        ("id", "product", "mw"),
        headings={"id": "name reserve", "zones": "zone", "mw": "requirement requirement_mw"},
        references={"zones": "zone"},
    ),
    Layout("proxies", Proxy, ("id", "buses"), references={"buses": "bus"}),
    TRANSACTIONS,
)
# By the field of Standing that each fills.
STANDING_LAYOUTS = {
    "bids": Layout("daily_bids", DailyBid, ("resource",), "resource", references={"resource": "resource"}),
    "transactions": Layout(
        "daily_transactions",
        DailyTransaction,
        ("transaction",),
        "transaction",
        references={"transaction": "transaction"},
    ),
    "plans": Layout(
        "plans", StandingPlan, ("resource",), "resource", references={"resource": "resource", "follows_bus": "bus"}
    ),
}
TERMS = Layout("day_ahead_terms", DayAheadTerm, ("code", "kind"), "code", extra=("owner",), is_keyed=False)
PARTICIPANTS = Layout("participants", Participant, ("id",), other_names=("owners",), headings={"id": "owner code"})
ASSUMPTIONS = Layout("assumptions", Assumption, ("assumption",), "", is_keyed=False)
LAYOUTS = (*CASE_LAYOUTS, OFFERS, *STANDING_LAYOUTS.values(), TERMS, PARTICIPANTS, ASSUMPTIONS)
SETTINGS = "settings"
# By the table of Profiles that each fills. With `_forecast` after it, it is the forecast.
PROFILE_NAMES = {"load_mw": "load", "max_mw": "available", "min_mw": "must_take", "reserve_mw": "reserve_mw"}


def holds_grid(book: Book) -> bool:
    """RTS-GMLC's folder has a `bus` table too, but beside one called `gen`."""
    return BUSES.name in book or RESOURCES.name_in(book) is not None
