"""Resources, operators' overrides of their limits, and the reserves asked of them."""

from typing import Annotated, Literal, Self, get_args

import numpy as np
from pydantic import Field, model_validator

from solver.case.curves import DemandCurve, Points, RampCurve, StartupCurve, Steps
from solver.case.ercot import ErcotResource, Responsibility
from solver.case.fields import (
    Fraction,
    Id,
    Item,
    NonNegative,
    NonNegativeSeries,
    Number,
    OpenSeries,
    PenaltyCurve,
    Positive,
    Series,
    require_ordered,
    require_rising,
    values_of,
)

Kind = Literal["generator", "storage", "wind", "solar", "hydro", "load", "aggregator", "retail"]
# Their `max_mw` is what the weather or the river makes available, and it may fall faster than they ramp.
WEATHER_KINDS = frozenset({"wind", "solar", "hydro"})
# Their MW are load given up. An aggregator's are spread over the zone of its bus.
DEMAND_KINDS = frozenset({"load", "aggregator"})
BidMode = Literal["dispatchable", "self_flexible", "self_fixed"]

Product = Literal["regulation", "spin10", "nonsync10", "reserve30"]
PRODUCTS: tuple[Product, ...] = get_args(Product)
RequirementKind = Literal["regulation", "spin10", "total10", "total30"]
PRODUCTS_COUNTED: dict[RequirementKind, tuple[Product, ...]] = {
    "regulation": ("regulation",),
    "spin10": ("spin10",),
    "total10": ("spin10", "nonsync10"),
    "total30": ("spin10", "nonsync10", "reserve30"),
}
FAST_START_MINUTES = 30


class LaterOffer(Item):
    """An offer that takes over in an interval, counted from 1."""

    from_interval: Annotated[int, Field(ge=2, strict=True)]
    offer: Steps | None = None
    offer_points: Points | None = None

    @model_validator(mode="after")
    def _has_one_curve(self) -> Self:
        if (self.offer is None) == (self.offer_points is None):
            raise ValueError("give offer or offer_points")
        return self


class RampEnvelope(Item):
    """Ramps that apply above the low limit, with a jump to and from it. Each limit that is absent is unlimited."""

    up_mw_per_min: NonNegative | None = None
    down_mw_per_min: NonNegative | None = None
    startup_mw: NonNegative | None = None
    shutdown_mw: NonNegative | None = None


class Resource(Item):
    """Anything dispatched, with its state as of the case's start. docs/case-format.md describes each field."""

    id: Id
    bus: Id
    kind: Kind = "generator"
    fuel: str = ""
    shares: Annotated[dict[Id, Positive], Field(min_length=1)] | None = None

    min_mw: Series = 0.0
    max_mw: Series
    emergency_max_mw: Series | None = None
    ramp_mw_per_min: NonNegative | None = None
    ramp_curve: RampCurve | None = None
    ramp_envelope: RampEnvelope | None = None
    emergency_ramp_mw_per_min: NonNegative | None = None
    emergency_ramp_curve: RampCurve | None = None
    regulation_mw_per_min: NonNegative | None = None

    bid_mode: BidMode = "dispatchable"
    self_schedule_mw: OpenSeries | None = None
    offer: Steps | None = None
    offer_points: Points | None = None
    later_offers: tuple[LaterOffer, ...] = ()
    demand_curve: DemandCurve | None = None
    min_gen_cost: Series | None = None
    startup_cost: NonNegativeSeries = 0.0
    startup_curve: StartupCurve | None = None
    mitigated_cap: Number | None = None

    initial_mw: Number | None = None
    previous_basepoint_mw: Number | None = None
    previous_ideal_mw: Number | None = None
    online: bool = True
    minutes_in_state: NonNegative | None = None
    start_minutes: NonNegative | None = None
    min_run_minutes: NonNegative = 0.0
    min_down_minutes: NonNegative = 0.0
    commitment: tuple[Literal[0, 1] | None, ...] | None = None

    reserve_products: tuple[Product, ...] | None = None
    reserve_offers: dict[Product, NonNegative] = Field(default_factory=dict)
    regulation_mw: NonNegative | None = None
    responsibility_mw: Responsibility | None = None

    capacity_mwh: NonNegative | None = None
    initial_mwh: NonNegative | None = None
    target_mwh: NonNegative | None = None
    target_max_mwh: NonNegative | None = None
    charge_efficiency: Fraction = 1.0
    discharge_efficiency: Fraction = 1.0
    retention_per_hour: Fraction = 1.0

    ercot: ErcotResource | None = None

    @property
    def products(self) -> tuple[Product, ...]:
        """The reserve products that this resource may carry."""
        if self.reserve_products is not None:
            return self.reserve_products
        return () if self.kind in WEATHER_KINDS or self.kind == "retail" else PRODUCTS

    @property
    def can_follow_a_ramp_curve(self) -> bool:
        return self.kind not in {"storage", "retail", *WEATHER_KINDS} and min(values_of(self.min_mw), default=0) >= 0

    @property
    def cost_of_a_start(self) -> float:
        """At the case's start."""
        if not self.startup_curve:
            return values_of(self.startup_cost)[0]
        minutes, dollars = zip(*self.startup_curve, strict=True)
        return float(np.interp(np.inf if self.minutes_in_state is None else self.minutes_in_state, minutes, dollars))

    @property
    def is_fast_start(self) -> bool:
        return self.start_minutes is not None and self.start_minutes <= FAST_START_MINUTES

    @model_validator(mode="after")
    def _fields_agree(self) -> Self:
        require_ordered("min_mw", self.min_mw, "max_mw", self.max_mw)
        if self.emergency_max_mw is not None:
            require_ordered("max_mw", self.max_mw, "emergency_max_mw", self.emergency_max_mw)
        if self.offer is not None and self.offer_points is not None:
            raise ValueError("give offer or offer_points, not both")
        if self.startup_curve and any(values_of(self.startup_cost)):
            raise ValueError("give startup_cost or startup_curve, not both")
        require_rising(
            [later.from_interval for later in self.later_offers], "later_offers: from_interval", strictly=True
        )
        self._check_bid_mode()
        self._check_ramp_curve()
        self._check_ramp_envelope()
        self._check_retail()
        self._check_storage()
        if self.mitigated_cap is not None and self.ercot and self.ercot.mitigated_cap_curve:
            raise ValueError("give mitigated_cap or ercot's mitigated_cap_curve, not both")
        return self

    def _check_retail(self) -> None:
        if self.shares and self.kind not in ("retail", "aggregator"):
            raise ValueError(f"shares are for kind 'retail' or 'aggregator', but kind is {self.kind!r}")
        if (self.kind == "retail") != (self.demand_curve is not None):
            raise ValueError("demand_curve goes with kind 'retail', which needs it")
        if self.kind != "retail":
            return
        if max(values_of(self.max_mw), default=0) > 0:
            raise ValueError("max_mw: kind 'retail' only takes power, so its limits are 0 or less")
        for name in ("offer", "offer_points", "later_offers", "ramp_mw_per_min", "start_minutes"):
            if getattr(self, name) not in (None, ()):
                raise ValueError(f"kind 'retail' takes no {name}")

    def _check_bid_mode(self) -> None:
        if (self.bid_mode == "dispatchable") != (self.self_schedule_mw is None):
            raise ValueError("self_schedule_mw goes with bid_mode 'self_flexible' or 'self_fixed', and each needs it")
        if self.kind in DEMAND_KINDS:
            if min(values_of(self.min_mw), default=0) < 0:
                raise ValueError(f"min_mw: the MW of kind {self.kind!r} are load given up, so cannot be negative")
            if not (self.offer or self.offer_points or self.bid_mode == "self_fixed"):
                raise ValueError(f"kind {self.kind!r} needs an offer, or bid_mode 'self_fixed' if operators call it")

    def _check_ramp_curve(self) -> None:
        if self.ramp_curve and self.ramp_mw_per_min is not None:
            raise ValueError("give ramp_mw_per_min or ramp_curve, not both")
        if (self.ramp_curve or self.emergency_ramp_curve) and not self.can_follow_a_ramp_curve:
            raise ValueError("a ramp curve is not for storage, wind, solar or hydro, nor for a min_mw below zero")

    def _check_ramp_envelope(self) -> None:
        if self.ramp_envelope is None:
            return
        if self.ramp_curve or self.ramp_mw_per_min is not None:
            raise ValueError("give ramp_envelope instead of ramp_mw_per_min or ramp_curve, not as well")
        if self.kind != "generator" or min(values_of(self.min_mw), default=0) < 0:
            raise ValueError("ramp_envelope is for kind 'generator', with a min_mw of 0 or more")

    def _check_storage(self) -> None:
        if self.kind != "storage":
            for name in ("capacity_mwh", "initial_mwh", "target_mwh", "target_max_mwh"):
                if getattr(self, name) is not None:
                    raise ValueError(f"{name} is for kind 'storage', but kind is {self.kind!r}")
            return
        if self.capacity_mwh is None:
            raise ValueError("storage needs capacity_mwh")
        if self.start_minutes is not None:
            raise ValueError("storage is not committed, so it takes no start_minutes")
        for name in ("initial_mwh", "target_mwh"):
            require_ordered(name, getattr(self, name) or 0.0, "capacity_mwh", self.capacity_mwh)
        if self.target_max_mwh is not None:
            require_ordered("target_mwh", self.target_mwh or 0.0, "target_max_mwh", self.target_max_mwh)


class Override(Item):
    resource: Id
    hdl_mw: Number | None = None
    ldl_mw: Number | None = None

    @model_validator(mode="after")
    def _limits_agree(self) -> Self:
        if self.hdl_mw is None and self.ldl_mw is None:
            raise ValueError("give hdl_mw, ldl_mw or both")
        if self.hdl_mw is not None and self.ldl_mw is not None:
            require_ordered("ldl_mw", self.ldl_mw, "hdl_mw", self.hdl_mw)
        return self


class Reserve(Item):
    """A requirement, met by the resources in `zones` (absent: everywhere)."""

    id: Id
    product: RequirementKind
    zones: Annotated[tuple[Id, ...], Field(min_length=1)] | None = None
    mw: NonNegativeSeries
    shortage_curve: PenaltyCurve | None = None
    region: Literal["NYCA", "EAST", "SENY", "LI"] | None = None
    capped_at_parent: bool = False

    @model_validator(mode="after")
    def _has_a_parent(self) -> Self:
        if self.capped_at_parent and self.zones is None:
            raise ValueError("capped_at_parent needs zones, as the whole system has no parent")
        return self
