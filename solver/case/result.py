"""The Result: what one run decided. Every table has a row for each interval and a column for each item."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field, fields
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from itertools import accumulate
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic_core import to_json

RunKind = Literal["rtd", "rtc", "scuc"]
Status = Literal["ok", "violations", "failed"]
# Published numbers keep this many decimals: enough for a replay to 1e-6, without the solvers' noise.
DECIMALS = 7
# The day-ahead market's, in their order.
PASS_TITLES = {
    "1A": "Bid load",
    "1R": "Bid load, with reliability units",
    "1B": "Reference bids",
    "1C": "Mitigated bids",
    "2": "Forecast load commitment",
    "4": "Forecast load redispatch",
    "5": "Bid load redispatch",
}


@dataclass(frozen=True)
class Constraint:
    """A branch or interface limit that is binding, violated or near. Lists run over intervals."""

    id: str
    branch: str | None
    interface: str | None
    contingency: str | None
    flow_mw: list[float]
    # The side of the limit that the other lists speak of: 1 in the element's own direction, -1 against it.
    direction: list[int]
    limit_mw: list[float]
    shadow_price: list[float]
    violation_mw: list[float]
    max_shadow_price: float
    # 1 where nothing could resolve it, so that the pricing pass raised its limit.
    relaxed: list[int]


@dataclass(frozen=True)
class Pass:
    """A dispatch other than the schedule, kept so that what follows from it can be checked.

    Fields that a Result has too mean the same here.
    """

    mw: pd.DataFrame
    low_mw: pd.DataFrame
    high_mw: pd.DataFrame
    # By resource: [from MW, to MW, $/MWh at the start, $/MWh at the end] for each piece of its curve.
    offers: dict[str, list[list[float]]]
    # The same for each interval, for the resources whose curves differ from the first's.
    interval_offers: dict[str, list[list[list[float]]]]
    reserve_mw: dict[str, pd.DataFrame]
    reserve_shortage_mw: pd.DataFrame
    storage_mwh: pd.DataFrame
    storage_mode: pd.DataFrame
    ramp_segment: pd.DataFrame
    dc_flow_mw: pd.DataFrame
    transaction_mw: pd.DataFrame
    imbalance_mw: pd.DataFrame
    loss_mw: pd.DataFrame


@dataclass(frozen=True)
class Sced:
    """What a dispatch under `ercot` keeps besides. docs/result.md describes each field."""

    load_mw: list[float]
    resource_status: dict[str, list[str]]
    hasl_mw: pd.DataFrame
    lasl_mw: pd.DataFrame
    original_hdl_mw: pd.DataFrame
    original_ldl_mw: pd.DataFrame
    at_limit: pd.DataFrame
    output_schedule_mw: pd.DataFrame
    invalid_schedules: list[str]
    step1: Pass
    step1_pricing: Pass
    reference_lmp: pd.DataFrame
    mitigated: pd.DataFrame
    resource_lmp: pd.DataFrame
    hub_lmp: pd.DataFrame
    storage_spp: pd.DataFrame
    shift_factors: dict[str, dict[str, float]]


@dataclass(frozen=True)
class PassSummary:
    """One pass of the day-ahead market. One that only commits has no cost, and empty tables but for `online`."""

    online: pd.DataFrame
    transaction_mw: pd.DataFrame
    load_mw: list[float]
    gap: float
    cost: float | None
    basepoint_mw: pd.DataFrame
    zone_lmp: pd.DataFrame
    violations_mw: dict[str, list[float]]


@dataclass(frozen=True)
class DayAhead:
    """What a day-ahead commitment keeps besides. docs/day-ahead.md describes each field."""

    passes: dict[str, PassSummary]
    failed_conduct: pd.DataFrame
    mitigated: pd.DataFrame
    reliability_online: pd.DataFrame
    forecast_online: pd.DataFrame
    fred_mw: list[float]
    forecast_capacity_mw: list[float]
    cut_load_mw: pd.DataFrame
    local_shortfall: pd.DataFrame
    bilateral_mw: pd.DataFrame
    bilateral_congestion: pd.DataFrame
    capability_mw: dict[str, pd.DataFrame]


@dataclass(frozen=True)
class Result:
    """docs/result.md describes each field. A failed result has an `error` and empty tables."""

    status: Status
    name: str
    run: RunKind
    rules: str
    start: datetime
    intervals: list[float]
    verified: bool = False
    error: str | None = None
    cost: float = 0.0
    interval_cost: list[float] = field(default_factory=list)
    startup_cost: list[float] = field(default_factory=list)
    penalty_cost: float = 0.0
    gap: float = 0.0

    basepoint_mw: pd.DataFrame = field(default_factory=pd.DataFrame)
    online: pd.DataFrame = field(default_factory=pd.DataFrame)
    ldl_mw: pd.DataFrame = field(default_factory=pd.DataFrame)
    hdl_mw: pd.DataFrame = field(default_factory=pd.DataFrame)
    storage_mwh: pd.DataFrame = field(default_factory=pd.DataFrame)
    # Empty unless the run had to choose: 1 where storage may only discharge, 0 where it may only charge.
    storage_mode: pd.DataFrame = field(default_factory=pd.DataFrame)
    # Likewise: the step of its ramp curve, from 0, to which a resource is held.
    ramp_segment: pd.DataFrame = field(default_factory=pd.DataFrame)

    # Only a dispatch under `nyiso` fills these.
    sent_basepoint_mw: pd.DataFrame = field(default_factory=pd.DataFrame)
    billing_basepoint_mw: pd.DataFrame = field(default_factory=pd.DataFrame)
    ex_post_eligible: pd.DataFrame = field(default_factory=pd.DataFrame)
    not_following: list[str] = field(default_factory=list)

    lmp: pd.DataFrame = field(default_factory=pd.DataFrame)
    lmp_energy: pd.DataFrame = field(default_factory=pd.DataFrame)
    lmp_congestion: pd.DataFrame = field(default_factory=pd.DataFrame)
    lmp_loss: pd.DataFrame = field(default_factory=pd.DataFrame)
    zone_lmp: pd.DataFrame = field(default_factory=pd.DataFrame)
    # Empty without losses.
    delivery_factor: pd.DataFrame = field(default_factory=pd.DataFrame)
    delivery_factor_error: float = 0.0
    # Only the buses that are ever without supply: 1 where the price is borrowed from neighbours.
    deenergised: pd.DataFrame = field(default_factory=pd.DataFrame)

    flow_mw: pd.DataFrame = field(default_factory=pd.DataFrame)
    dc_flow_mw: pd.DataFrame = field(default_factory=pd.DataFrame)
    constraints: list[Constraint] = field(default_factory=list)
    unsecured_contingencies: list[str] = field(default_factory=list)

    reserve_mw: dict[str, pd.DataFrame] = field(default_factory=dict)
    reserve_price: dict[str, pd.DataFrame] = field(default_factory=dict)
    reserve_required_mw: pd.DataFrame = field(default_factory=pd.DataFrame)
    reserve_shortage_mw: pd.DataFrame = field(default_factory=pd.DataFrame)
    reserve_shadow_price: pd.DataFrame = field(default_factory=pd.DataFrame)

    transaction_mw: pd.DataFrame = field(default_factory=pd.DataFrame)
    transaction_binding: pd.DataFrame = field(default_factory=pd.DataFrame)
    interchange_mw: pd.DataFrame = field(default_factory=pd.DataFrame)
    interchange_cut_mw: pd.DataFrame = field(default_factory=pd.DataFrame)
    interchange_ramp_violation_mw: list[float] = field(default_factory=list)
    proxy_lmp: pd.DataFrame = field(default_factory=pd.DataFrame)
    proxy_lmp_loss: pd.DataFrame = field(default_factory=pd.DataFrame)
    proxy_shadow_price: pd.DataFrame = field(default_factory=pd.DataFrame)

    shortage_mw: list[float] = field(default_factory=list)
    surplus_mw: list[float] = field(default_factory=list)
    # Shortage less surplus by island, each named after its first bus.
    imbalance_mw: pd.DataFrame = field(default_factory=pd.DataFrame)
    loss_mw: pd.DataFrame = field(default_factory=pd.DataFrame)

    pricing: Pass | None = None
    # None unless it led to turbines being blocked on, and so differs from `pricing`.
    initial_ideal: Pass | None = None
    sced: Sced | None = None
    day_ahead: DayAhead | None = None
    notices: list[str] = field(default_factory=list)
    seconds: dict[str, float] = field(default_factory=dict)

    def violations_mw(self) -> dict[str, list[float]]:
        """Every shortage, surplus and overload, each with its MW by interval."""
        amounts = {"shortage": self.shortage_mw, "surplus": self.surplus_mw}
        amounts |= {f"reserve {name}": mw.tolist() for name, mw in self.reserve_shortage_mw.items()}
        amounts |= {f"overload of {row.id}": row.violation_mw for row in self.constraints}
        amounts |= {f"interchange to cut at {name}": mw.abs().tolist() for name, mw in self.interchange_cut_mw.items()}
        amounts["interchange ramp"] = self.interchange_ramp_violation_mw
        return {name: mw for name, mw in amounts.items() if any(mw)}

    def to_dict(self) -> dict[str, Any]:
        """The result as a JSON document, in which a table maps each item to its list over intervals."""
        document = {entry.name: _plain(getattr(self, entry.name)) for entry in fields(self)}
        if self.error is None:
            del document["error"]
        return document

    def to_json(self) -> str:
        return to_json(self.to_dict()).decode()

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> Self:
        """The inverse of `to_dict`."""
        start = datetime.fromisoformat(document["start"])
        index = interval_index(start, document["intervals"])
        values = _read_fields(cls, document, index)
        values["constraints"] = [Constraint(**each) for each in values.get("constraints", ())]
        values["start"] = start
        return cls(**values)


def interval_index(start: datetime, intervals: Sequence[float]) -> pd.DatetimeIndex:
    """When each interval begins, in UTC."""
    offsets = accumulate(intervals[:-1], initial=0.0)
    return pd.DatetimeIndex([start.astimezone(UTC) + timedelta(minutes=m) for m in offsets], name="interval_start")


def tidy(values: np.ndarray) -> np.ndarray:
    """Round for publication. Adding zero turns -0.0 into 0.0."""
    return values.round(DECIMALS) + 0.0 if values.dtype.kind == "f" else values.astype(int)


def table(values: np.ndarray, ids: Sequence[str], index: pd.DatetimeIndex) -> pd.DataFrame:
    """A result table from an array with a row for each item."""
    return pd.DataFrame(tidy(values).T, index=index, columns=_columns(tuple(ids)).view(), copy=False)


def row(table: pd.DataFrame, interval: int) -> dict[str, Any]:
    """A result table's values in one interval, by item."""
    return dict(zip(table.columns.tolist(), table.to_numpy()[interval].tolist(), strict=True)) if table.size else {}


def by_item(table: pd.DataFrame) -> dict[str, list[Any]]:
    """A result table as each item's list over the intervals."""
    return dict(zip(table.columns.tolist(), table.to_numpy().T.tolist(), strict=True))


@lru_cache(maxsize=64)
def _columns(ids: tuple[str, ...]) -> pd.Index:
    return pd.Index(ids, dtype=object)


def _read_fields(kind: type, document: Mapping[str, Any], index: pd.DatetimeIndex) -> dict[str, Any]:
    def read_table(columns: Mapping[str, list[float]]) -> pd.DataFrame:
        return table(np.array(list(columns.values())).reshape(len(columns), len(index)), list(columns), index)

    values = {}
    for entry in (entry for entry in fields(kind) if entry.name in document):
        values[entry.name] = value = document[entry.name]
        if entry.type is pd.DataFrame:
            values[entry.name] = read_table(value)
        elif entry.type == dict[str, pd.DataFrame]:
            values[entry.name] = {product: read_table(columns) for product, columns in value.items()}
        elif entry.type == dict[str, PassSummary]:
            values[entry.name] = {
                name: PassSummary(**_read_fields(PassSummary, each, index)) for name, each in value.items()
            }
        elif part := next(
            (part for part in (Pass, Sced, DayAhead) if value and entry.type in (part, part | None)), None
        ):
            values[entry.name] = part(**_read_fields(part, value, index))
    return values


def _plain(value: Any) -> Any:
    if isinstance(value, pd.DataFrame):
        return by_item(value)
    if isinstance(value, Pass | Sced | DayAhead | PassSummary):
        return {entry.name: _plain(getattr(value, entry.name)) for entry in fields(value)}
    if isinstance(value, dict):
        return {key: _plain(entry) for key, entry in value.items()}
    if isinstance(value, list) and value and isinstance(value[0], Constraint):
        return [{name: copy(entry) for name, entry in vars(constraint).items()} for constraint in value]
    return value.isoformat() if isinstance(value, datetime) else value
