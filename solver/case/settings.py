"""The numbers behind the rules. A case states only those that it changes from its rulebook's."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from solver.case.fields import (
    Fraction,
    Id,
    Item,
    NonNegative,
    Number,
    PenaltyCurve,
    Positive,
    require_ordered,
    require_rising,
)

Share = Annotated[NonNegative, Field(le=1)]
_RULEBOOK_DEFAULTS: dict[str, dict[str, Any]] = {
    "nyiso": {
        "losses": True,
        "margin_curve": ((5.0, 350.0), (20.0, 1_175.0), (None, 4_000.0)),
        "relax_unresolvable": True,
        "reserve_ties": "in_order",
        "spinning_bids": False,
        "rtd_grid": "quarter_hours",
        "bid_lock_minutes": 75.0,
    },
    "ercot": {
        "shortage_curve": tuple(
            zip(
                (5.0, 10.0, 20.0, 30.0, 40.0, 50.0, 100.0, 150.0, 200.0, None),
                (250.0, 300.0, 400.0, 500.0, 1_000.0, 2_250.0, 4_500.0, 6_000.0, 7_500.0, 9_001.0),
                strict=True,
            )
        ),
        "surplus_curve": ((None, 250.0),),
        "bid_lock_minutes": 60.0,
        "generation_tolerance_share": 0.05,
        "under_generation_minutes": 0.0,
    },
}


class Settings(Item):
    """The defaults here are those of `plain`. docs/case-format.md describes each field."""

    shortage_curve: PenaltyCurve = ((None, 10_000.0),)
    # A cost for each MWh too many, so the price in surplus is its negative.
    surplus_curve: PenaltyCurve = ((None, 1_000.0),)

    transmission_curve: PenaltyCurve = ((None, 4_000.0),)
    margin_curve: PenaltyCurve | None = None
    relax_unresolvable: bool = False
    contingency_penalty: Literal["each", "worst"] = "each"
    near_limit_fraction: Fraction = 0.9

    losses: bool = False
    loss_tolerance: Fraction = 1e-4
    delivery_factor_tolerance: Fraction = 1e-4

    reserve_shortage_curve: PenaltyCurve = ((None, 1_000.0),)
    reserve_ties: Literal["pro_rata", "in_order"] = "pro_rata"
    spinning_bids: bool = True
    reserve_sustain_minutes: NonNegative = 60.0
    storage_target_penalty: Positive = 1_000.0

    transaction_bid_limit: Positive = 1_000.0
    priority_prices: tuple[Positive, Positive, Positive] = (3_000.0, 2_500.0, 2_000.0)
    interchange_ramp_mw: NonNegative | None = None
    interchange_ramp_penalty: Positive = 8_000.0

    mip_gap: NonNegative = 1e-6
    time_limit_seconds: Positive = 120.0

    # Only a day-ahead commitment reads these.
    conduct_share: NonNegative = 3.0
    conduct_dollars: NonNegative = 100.0
    impact_share: NonNegative = 2.0
    impact_dollars: NonNegative = 100.0
    carry_run_times: bool = True

    # Only the `nyiso` rulebook reads these.
    reserve_preset: Literal["2017", "2002"] = "2017"
    hard_reserve_price: Positive = 3_000.0
    recovery_minutes: Annotated[Positive, Field(le=1_440)] = 30.0
    recovery_price: Positive = 1_000.0
    deferred_reserve_price: Positive = 50.0

    # Only the `ercot` rulebook reads these.
    dispatch_penalty_factor: Annotated[Positive, Field(ge=1, le=1_000)] = 10.0
    interval_weights: tuple[Share, ...] = ()
    regulation_ramp_share: Share = 0.5
    wind_blend: tuple[Share, Share, Share, Share, Share] = (0.9, 0.025, 0.015, 0.01, 0.05)
    proxy_offer_floor: Number = -250.0
    offer_cap: Positive = 9_000.0
    dsr_tolerance_mw: NonNegative = 15.0
    dsr_tolerance_share: Share = 0.15
    service_minutes: tuple[NonNegative, NonNegative, NonNegative, NonNegative] = (15.0, 15.0, 15.0, 30.0)
    firm_penalty: Positive = 200_000.0

    # Only a live market reads these.
    interval_scheme: Literal[1, 2] = 1
    study_minutes: Annotated[int, Field(ge=5, le=65, multiple_of=5)] = 55
    open_loop: bool = False
    external_triggers: bool = True
    regulation_trigger_mw: NonNegative = 0.0
    retry_minutes: Annotated[int, Field(ge=1, le=60)] = 1
    deviation_tolerance_mw: NonNegative = 5.0
    rtd_grid: Literal["five_minutes", "quarter_hours"] = "five_minutes"
    bid_lock_minutes: Annotated[NonNegative, Field(le=1_440)] = 0.0
    spike_price: Positive = 150.0
    pickup_trip_fraction: Fraction = 0.5
    day_ahead_close_hour: Annotated[int, Field(ge=0, le=20)] = 5
    day_ahead_post_hour: Annotated[int, Field(ge=0, le=22)] = 11
    bid_load_share: Annotated[NonNegative, Field(le=2)] = 1.0
    turbine_outage_share: Share = 0.1
    # Each is the proxy that a wheel may not come from, and the one that it may not go to.
    prohibited_paths: tuple[tuple[Id, Id], ...] = ()

    # Only settlement reads these.
    generation_tolerance_share: Share = 0.03
    under_generation_minutes: NonNegative = 15.0
    deviation_price: NonNegative = 20.0
    movement_multiplier: Annotated[NonNegative, Field(le=100)] = 13.0

    @model_validator(mode="after")
    def _priorities_are_in_order(self) -> Self:
        prices = self.transaction_bid_limit, *reversed(self.priority_prices)
        try:
            require_rising(prices, "price", strictly=True)
        except ValueError:
            raise ValueError("priority_prices must fall, and stay above transaction_bid_limit") from None
        return self

    @model_validator(mode="after")
    def _ercot_figures_agree(self) -> Self:
        if abs(sum(self.wind_blend) - 1) > 1e-9:
            raise ValueError(f"wind_blend must add up to 1, not {sum(self.wind_blend):g}")
        require_ordered("proxy_offer_floor", self.proxy_offer_floor, "offer_cap", self.offer_cap)
        return self

    def under(self, rules: str) -> "Settings":
        """With a rulebook's defaults for all that was not stated. They still count as not stated."""
        stated = {name: getattr(self, name) for name in self.model_fields_set}
        return Settings.model_construct(_fields_set=set(stated), **_RULEBOOK_DEFAULTS.get(rules, {}) | stated)

    def overload_curve(self, margin_mw: float, max_shadow_price: float | None = None) -> PenaltyCurve:
        if max_shadow_price is not None:
            return ((None, max_shadow_price),)
        return self.margin_curve if margin_mw and self.margin_curve else self.transmission_curve
