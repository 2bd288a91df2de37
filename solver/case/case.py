"""The Case: everything that one run depends on."""

import re
from collections.abc import Iterable, Mapping
from datetime import datetime
from functools import lru_cache
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AwareDatetime, BeforeValidator, Field, ValidationError, model_validator

from solver.case.corrective import CorrectiveAction
from solver.case.day_ahead import DayAheadInputs
from solver.case.day_ahead_checks import check_day_ahead
from solver.case.ercot import ErcotInputs
from solver.case.fields import Item, NonNegative, OpenSeries, Positive, values_of
from solver.case.interchange import Proxy, Transaction
from solver.case.network import Branch, Bus, Contingency, DcLine, Interface, Watch
from solver.case.refusals import ITEM_NAMES, describe, require_known, require_once
from solver.case.resources import Override, Reserve, Resource
from solver.case.result import RunKind
from solver.case.settings import Settings
from solver.errors import CaseError

FORMAT = 1
Rules = Literal["plain", "nyiso", "ercot"]

PER_INTERVAL_FIELDS = {
    "buses": ("load_mw",),
    "branches": ("limit_mw", "emergency_limit_mw", "in_service"),
    "dc_lines": ("min_mw", "max_mw"),
    "interfaces": ("limit_mw", "reverse_limit_mw"),
    "resources": (
        "min_mw",
        "max_mw",
        "emergency_max_mw",
        "self_schedule_mw",
        "min_gen_cost",
        "startup_cost",
        "commitment",
    ),
    "reserves": ("mw",),
    "proxies": ("import_limit_mw", "export_limit_mw"),
    "transactions": ("mw", "price", "scheduled_mw"),
}
_NYISO_ONLY = ("emergency_limits", "corrective_action", "minutes_since_pickup")
_DIGITS = re.compile(r"(\d+)")


@lru_cache(maxsize=2**16)
def id_order(identifier: str) -> tuple[tuple[str | int, ...], str]:
    """Sort key that puts G2 before G10."""
    parts = _DIGITS.split(identifier)
    parts[1::2] = map(int, parts[1::2])
    return tuple(parts), identifier


def _not_a_timestamp(value: Any) -> Any:
    if not isinstance(value, str | datetime):
        raise ValueError("must be an ISO time with an offset, such as 2026-07-01T14:00:00-04:00")
    return value


class Case(Item):
    """Immutable and valid by construction. Build one with `Case.from_dict` or `solver.read_case`."""

    format: Literal[1] = 1
    name: str = ""
    rules: Rules = "plain"
    # What to solve it as, if the caller does not say.
    default_run: RunKind = "rtd"
    start: Annotated[AwareDatetime, BeforeValidator(_not_a_timestamp)]
    intervals: Annotated[tuple[Positive, ...], Field(min_length=1)]
    settings: Settings = Settings()
    buses: Annotated[tuple[Bus, ...], Field(min_length=1)]
    # None joins all buses without limit; an empty list leaves each bus an island.
    branches: tuple[Branch, ...] | None = None
    dc_lines: tuple[DcLine, ...] = ()
    interfaces: tuple[Interface, ...] = ()
    contingencies: Literal["all"] | tuple[Contingency, ...] = ()
    resources: tuple[Resource, ...]
    overrides: tuple[Override, ...] = ()
    reserves: tuple[Reserve, ...] = ()
    proxies: tuple[Proxy, ...] = ()
    transactions: tuple[Transaction, ...] = ()
    emergency_limits: bool = False
    corrective_action: CorrectiveAction | None = None
    minutes_since_pickup: NonNegative | None = None
    ercot: ErcotInputs | None = None
    day_ahead: DayAheadInputs | None = None
    watch: tuple[Watch, ...] = ()
    # What a reader assumed in making this case. A result repeats these among its notices.
    assumptions: tuple[str, ...] = ()

    @classmethod
    def from_dict(cls, data: Any, source: str = "") -> Self:
        """Validate a case document. A refusal names `source`, the item, the field and the cause."""
        prefix = f"{source}: " if source else ""
        if not isinstance(data, Mapping):
            raise CaseError(f"{prefix}a case must be a JSON object")
        version = data.get("format", FORMAT)
        if isinstance(version, int) and version > FORMAT:
            raise CaseError(f"{prefix}format {version} is newer than format {FORMAT}; upgrade Basepoint to read it")
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            raise CaseError(prefix + describe(error, data, cls)) from None

    def to_dict(self, without: Iterable[str] = ()) -> dict[str, Any]:
        """The case as a JSON document. Fields left to their defaults are left out."""
        stated = self.model_dump(mode="json", exclude_unset=True, exclude=set(without) or None)
        return {"format": FORMAT, "rules": self.rules} | stated

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some top-level fields changed."""
        return self.from_dict({name: getattr(self, name) for name in self.model_fields_set} | changes)

    def in_id_order(self) -> Self:
        """The same case with every list sorted, so that the order of rows in a file cannot change a result."""
        ordered: dict[str, Any] = {
            name: tuple(sorted(items, key=lambda item: id_order(item.id)))
            for name in (*PER_INTERVAL_FIELDS, "contingencies")
            if isinstance(items := getattr(self, name), tuple)
        }
        ordered["overrides"] = tuple(sorted(self.overrides, key=lambda override: id_order(override.resource)))
        if self.ercot:
            lists = {name: getattr(self.ercot, name) for name in ("qses", "hubs", "constraints")}
            by_id = {name: tuple(sorted(items, key=lambda item: id_order(item.id))) for name, items in lists.items()}
            ordered["ercot"] = self.ercot.model_copy(update=by_id)
        return self.model_copy(update=ordered)

    @property
    def zones(self) -> list[str]:
        return sorted({bus.zone for bus in self.buses}, key=id_order)

    def per_interval(self, values: Iterable[OpenSeries | None], absent: float = np.nan) -> np.ndarray:
        """Stack numbers and per-interval lists into an array with a row for each and a column for each interval."""
        rows: list[Any] = [absent if value is None else value for value in values]
        table = np.empty((len(rows), len(self.intervals)))
        if set(map(type, rows)) <= {float, int, bool}:
            table[:] = np.array(rows)[:, None]
            return table
        lists = {index: row for index, row in enumerate(rows) if not isinstance(row, (float, int))}
        table[:] = np.array([0.0 if index in lists else row for index, row in enumerate(rows)])[:, None]
        if lists:
            table[list(lists)] = np.array(list(lists.values()), dtype=float).reshape(len(lists), -1)
        return table

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        if sum(self.intervals) > 366 * 24 * 60 or not 1900 <= self.start.year <= 9000:
            raise ValueError("start and intervals: the horizon must last at most a year, between 1900 and 9000")
        self._check_ids_are_unique()
        self._check_list_lengths()
        self._check_references()
        # The model is frozen, but its settings are not whole until its rulebook is known.
        self.__dict__["settings"] = self.settings.under(self.rules)
        self._check_transactions()
        for name in ("losses", "relax_unresolvable") if self.rules == "ercot" else ():
            if getattr(self.settings, name):
                raise ValueError(f"settings: {name}: the ercot rules have no such thing")
        if self.ercot:
            self._check_ercot_inputs(self.ercot)
        if self.day_ahead:
            check_day_ahead(self, self.day_ahead)
        return self

    @property
    def unused_fields(self) -> list[str]:
        """What the case states, but its rulebook has no rule for."""
        stated = [name for name in _NYISO_ONLY if getattr(self, name) is not type(self).model_fields[name].default]
        if self.rules == "ercot":
            return stated
        return (
            stated * (self.rules != "nyiso")
            + ["ercot"] * (self.ercot is not None)
            + [
                f"resource {resource.id}: {name}"
                for resource in self.resources
                for name in ("responsibility_mw", "mitigated_cap", "ercot")
                if getattr(resource, name) is not None
            ]
        )

    def _check_ercot_inputs(self, inputs: ErcotInputs) -> None:
        buses = {bus.id for bus in self.buses}
        require_once((qse.id for qse in inputs.qses), "ercot: QSE {!r}: duplicate id")
        require_once((hub.id for hub in inputs.hubs), "ercot: hub {!r}: duplicate id")
        limits = [item.id for items in (self.branches or (), self.interfaces, inputs.constraints) for item in items]
        require_once(limits, "ercot: constraint {!r}: duplicate id")
        for hub in inputs.hubs:
            require_known(hub.buses, buses, "bus", f"ercot: hub {hub.id!r}: buses")
        for constraint in inputs.constraints:
            require_known(constraint.shift_factors, buses, "bus", f"ercot: constraint {constraint.id!r}: shift_factors")
        if inputs.load_forecast_mw is not None and 5 * len(inputs.load_forecast_mw) < sum(self.intervals):
            raise ValueError(
                f"ercot: load_forecast_mw: {len(inputs.load_forecast_mw)} values of 5 minutes do not cover "
                f"the {sum(self.intervals):g} of the intervals"
            )

    def _check_transactions(self) -> None:
        proxies, limit = {proxy.id for proxy in self.proxies}, self.settings.transaction_bid_limit
        for transaction in self.transactions:
            where = f"transaction {transaction.id!r}"
            for end in ("source", "sink"):
                require_known(filter(None, [getattr(transaction, end)]), proxies, "proxy", f"{where}: {end}")
            if max(map(abs, values_of(transaction.price or 0.0))) > limit:
                raise ValueError(f"{where}: price: must lie within ±{limit:g}, the transaction_bid_limit")

    def _check_ids_are_unique(self) -> None:
        for name in (*PER_INTERVAL_FIELDS, "contingencies"):
            if isinstance(items := getattr(self, name), tuple):
                require_once((item.id for item in items), f"{ITEM_NAMES[name]} {{!r}}: duplicate id")
        require_once((override.resource for override in self.overrides), "override {!r}: duplicate for this resource")
        monitored: list[Branch | Interface] = [*(self.branches or ()), *self.interfaces]
        require_once((item.id for item in monitored), "interface {!r}: duplicate id, also that of a branch")

    def _check_list_lengths(self) -> None:
        count = len(self.intervals)

        def check(name: str, item: Any, field: str, value: object) -> None:
            if isinstance(value, tuple) and len(value) != count:
                raise ValueError(
                    f"{ITEM_NAMES[name]} {item.id!r}: {field}: the list's length is {len(value)}, "
                    f"but the number of intervals is {count}"
                )

        for name, fields in PER_INTERVAL_FIELDS.items():
            for item in getattr(self, name) or ():
                for field in fields:
                    if isinstance(value := getattr(item, field), tuple):
                        check(name, item, field, value)
        for unit in self.resources:
            for service, mw in unit.responsibility_mw or ():
                check("resources", unit, f"responsibility_mw: {service}", mw)
            if unit.later_offers and unit.later_offers[-1].from_interval > count:
                raise ValueError(f"resource {unit.id!r}: later_offers: there are only {count} intervals")
            if unit.ercot:
                check("resources", unit, "ercot: output_schedule_mw", unit.ercot.output_schedule_mw)
                if unit.ercot.blocks and unit.ercot.blocks[-1].last > count:
                    raise ValueError(f"resource {unit.id!r}: ercot: blocks: there are only {count} intervals")

    def _check_references(self) -> None:
        buses = {bus.id for bus in self.buses}
        branches = {branch.id for branch in self.branches or ()}
        resources = {resource.id for resource in self.resources}
        for resource in self.resources:
            require_known([resource.bus], buses, "bus", f"resource {resource.id!r}: bus")
            require_known(resource.shares or (), buses, "bus", f"resource {resource.id!r}: shares")
        for name in ("branches", "dc_lines"):
            for link in getattr(self, name) or ():
                if link.from_bus in buses and link.to_bus in buses:
                    continue
                for end in ("from_bus", "to_bus"):
                    require_known([getattr(link, end)], buses, "bus", f"{ITEM_NAMES[name]} {link.id!r}: {end}")
        for interface in self.interfaces:
            require_known(interface.branches, branches, "branch", f"interface {interface.id!r}: branches")
        for contingency in self.contingencies if self.contingencies != "all" else ():
            require_known(contingency.branches, branches, "branch", f"contingency {contingency.id!r}: branches")
        for override in self.overrides:
            require_known([override.resource], resources, "resource", f"override {override.resource!r}: resource")
        for reserve in self.reserves:
            require_known(reserve.zones or (), self.zones, "zone", f"reserve {reserve.id!r}: zones")
        for proxy in self.proxies:
            require_known(proxy.buses, buses, "bus", f"proxy {proxy.id!r}: buses")
        if self.corrective_action:
            require_known(self.corrective_action.zones or (), self.zones, "zone", "corrective_action: zones")
