"""The inputs that only the `ercot` rulebook reads. docs/case-format.md describes each field."""

from itertools import pairwise
from typing import Annotated, Literal, Self, get_args

from pydantic import AfterValidator, Field, model_validator

from solver.case.curves import RampCurve, Steps
from solver.case.fields import (
    Id,
    Item,
    NonNegative,
    NonNegativeOpenSeries,
    NonNegativeSeries,
    Number,
    Positive,
    require_ordered,
)

OnlineStatus = Literal["ON", "ONRUC", "ONREG", "ONDSR", "ONOS", "ONOSREG", "ONDSRREG", "ONTEST", "ONRR"]
PlanStatus = Literal[OnlineStatus, "OFF", "OUT", "EMR"]
Status = Literal[PlanStatus, "STARTUP", "SHUTDOWN", "NA"]
ONLINE_STATUSES = frozenset(get_args(OnlineStatus))
DSR_STATUSES = frozenset({"ONDSR", "ONDSRREG"})
SCHEDULED_STATUSES = DSR_STATUSES | {"ONOS", "ONOSREG"}
QUICK_TYPES = frozenset({"QSGR", "SCLE90", "SCGT90", "GSNONR"})
SERVICES = ("reg_up", "reg_down", "rrs", "non_spin")
StorageState = Literal["charge", "discharge", "idle"]


class Responsibility(Item):
    reg_up: NonNegativeSeries = 0.0
    reg_down: NonNegativeSeries = 0.0
    rrs: NonNegativeSeries = 0.0
    non_spin: NonNegativeSeries = 0.0


class Telemetry(Item):
    status: Status | None = None
    hasl_mw: Number | None = None
    lasl_mw: Number | None = None
    hdl_mw: Number | None = None
    ldl_mw: Number | None = None
    ramp_up_mw_per_min: NonNegative | None = None
    ramp_down_mw_per_min: NonNegative | None = None
    rrs_deployed_mw: NonNegative = 0.0
    non_spin_deployed: bool = False
    output_schedule_mw: NonNegative | None = None
    output_schedule_quality: Literal["GOOD", "BAD"] = "GOOD"
    adjustment_end_mw: NonNegative | None = None
    average_hsl_mw: tuple[NonNegative | None, NonNegative | None, NonNegative | None] | None = None
    storage_state: StorageState | None = None

    @model_validator(mode="after")
    def _limits_agree(self) -> Self:
        for low, high in (("lasl_mw", "hasl_mw"), ("ldl_mw", "hdl_mw")):
            if getattr(self, low) is not None and getattr(self, high) is not None:
                require_ordered(low, getattr(self, low), high, getattr(self, high))
        return self


class Plan(Item):
    """The next hour's current operating plan, for a resource or for one configuration of a combined-cycle train."""

    status: PlanStatus
    configuration: Id | None = None
    hsl_mw: Number | None = None
    lsl_mw: Number | None = None
    reg_up: NonNegative = 0.0
    reg_down: NonNegative = 0.0
    rrs: NonNegative = 0.0
    non_spin: NonNegative = 0.0
    ramp_curve: RampCurve | None = None
    storage_state: StorageState | None = None

    @model_validator(mode="after")
    def _limits_agree(self) -> Self:
        if self.hsl_mw is not None and self.lsl_mw is not None:
            require_ordered("lsl_mw", self.lsl_mw, "hsl_mw", self.hsl_mw)
        return self


class Block(Item):
    """Intervals, counted from 1, that take the same MW."""

    first: Annotated[int, Field(ge=1, strict=True)]
    last: Annotated[int, Field(ge=1, strict=True)]
    held_mw: Number | None = None

    @model_validator(mode="after")
    def _runs_forward(self) -> Self:
        require_ordered("first", self.first, "last", self.last)
        return self


def _apart(blocks: tuple[Block, ...]) -> tuple[Block, ...]:
    if any(later.first <= earlier.last for earlier, later in pairwise(blocks)):
        raise ValueError("each must begin after the one before has ended")
    return blocks


class ErcotResource(Item):
    qse: Id | None = None
    type: Literal["QSGR", "SCLE90", "SCGT90", "GSNONR", "QF"] | None = None
    telemetry: Telemetry = Telemetry()
    plan_status: PlanStatus | None = None
    next_plans: tuple[Plan, ...] | None = None
    ramp_down_curve: RampCurve | None = None
    wind_forecast_mw: tuple[NonNegative | None, NonNegative | None] | None = None
    output_schedule_mw: NonNegativeOpenSeries | None = None
    mitigated_cap_curve: Steps | None = None
    mitigated_floor: Number | None = None
    blocks: Annotated[tuple[Block, ...], AfterValidator(_apart)] = ()
    least_charge_mw: NonNegative = 0.0
    least_discharge_mw: NonNegative = 0.0


class Qse(Item):
    """What validating a scheduling entity's dynamically scheduled resources needs."""

    id: Id
    dsr_load_mw: Number
    self_trade_mw: Number = 0.0
    minutes_on_schedule: NonNegative | None = None


class Hub(Item):
    id: Id
    buses: Annotated[tuple[Id, ...], Field(min_length=1)]


class SuppliedConstraint(Item):
    """A transmission constraint as an energy management system sends it."""

    id: Id
    element: Id | None = None
    contingency: Id | None = None
    from_station: str = ""
    to_station: str = ""
    from_kv: NonNegative | None = None
    to_kv: NonNegative | None = None
    shift_factors: dict[Id, Number]
    limit_mw: Number
    flow_mw: Number
    max_shadow_price: Positive | None = None
    competitive: bool = True


class ErcotInputs(Item):
    gtbd_mw: Number | None = None
    load_forecast_mw: tuple[NonNegative, ...] | None = None
    load_offset_mw: Number = 0.0
    rrs_deployed: bool = False
    qses: tuple[Qse, ...] = ()
    hubs: tuple[Hub, ...] = ()
    constraints: tuple[SuppliedConstraint, ...] = ()
