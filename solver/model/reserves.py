"""Regulation and reserves: what each resource can carry, and the requirements on their demand curves."""

from dataclasses import dataclass
from typing import Self

import cvxpy as cp
import numpy as np

from solver.backends.program import RowKind
from solver.case import PRODUCTS_COUNTED, Case, Product
from solver.case.fields import PenaltyCurve
from solver.model.commitment import Commitment
from solver.model.energy import Energy
from solver.model.fleet import Fleet
from solver.model.limits import Limits
from solver.model.statement import Statement, TieOrder, Violation, curve_steps, pick, scaled

ONLINE_RAMP_MINUTES: dict[Product, float] = {"regulation": 5, "spin10": 10, "reserve30": 30}
OFFLINE_START_MINUTES: dict[Product, float] = {"nonsync10": 10, "reserve30": 30}


@dataclass(frozen=True)
class Requirements:
    """The case's reserve requirements as a run is to meet them."""

    mw: np.ndarray
    # As `curve_steps` lays them out.
    curves: list[np.ndarray]

    @classmethod
    def of(cls, case: Case) -> Self:
        curves = [reserve.shortage_curve or case.settings.reserve_shortage_curve for reserve in case.reserves]
        return cls(case.per_interval(reserve.mw for reserve in case.reserves), list(map(curve_steps, curves)))

    def curve_in(self, row: int, interval: int) -> PenaltyCurve:
        """One requirement's curve in one interval, as a case would give it."""
        curve = self.curves[row]
        from_mw, to_mw, price = curve[:, :, interval % curve.shape[2]].tolist()
        up_to_mw = {at: end for begin, end, at in zip(from_mw, to_mw, price, strict=True) if end > begin}
        return tuple((None if end == np.inf else end, at) for at, end in up_to_mw.items())


@dataclass(frozen=True)
class Award:
    """MW of one product from the resources that can carry it, either online or offline."""

    product: Product
    is_online: bool
    resources: np.ndarray
    mw: cp.Variable
    # The same with a row for every resource.
    fleet_mw: cp.Expression


@dataclass(frozen=True)
class Reserves:
    awards: list[Award]
    requirement: cp.Constraint
    shortage: Violation

    def online_mw(self, *products: Product) -> cp.Expression:
        return _total([award for award in self.awards if award.is_online and award.product in products])

    @property
    def spinning_mw(self) -> cp.Expression:
        """All that each resource carries while online."""
        return self.online_mw(*ONLINE_RAMP_MINUTES)


def state_reserves(
    statement: Statement,
    case: Case,
    requirements: Requirements,
    fleet: Fleet,
    limits: Limits,
    commitment: Commitment,
    energy: Energy | None,
) -> Reserves:
    zone_of = {bus.id: bus.zone for bus in case.buses}
    zones = [zone_of[resource.bus] for resource in fleet.resources]
    range_mw = commitment.ceiling_mw - commitment.floor_mw
    can_carry = limits.in_range.copy()
    can_carry[commitment.free] = True
    can_carry &= ~fleet.is_self_fixed
    standby_mw = np.maximum(limits.operating_high_mw, 0.0) * commitment.may_be_ready * ~fleet.is_self_scheduled
    service_mw = np.minimum(range_mw, limits.service_mw)

    capabilities = [
        (product, True, np.minimum(service_mw, minutes * _rate(fleet, product)) * can_carry)
        for product, minutes in ONLINE_RAMP_MINUTES.items()
    ] + [
        (product, False, standby_mw * (fleet.start_minutes <= minutes))
        for product, minutes in OFFLINE_START_MINUTES.items()
    ]
    awards, provided_mw = [], []
    for product, is_online, capability_mw in capabilities:
        if product == "regulation":
            capability_mw = np.fmin(capability_mw, fleet.column("regulation_mw"))
        counts = counts_toward(case, product, zones)
        is_offered = np.array([product in resource.products for resource in fleet.resources], dtype=bool)
        resources = np.flatnonzero(is_offered & counts.any(axis=0) & capability_mw.any(axis=1))
        if len(resources):
            awards.append(_award(statement, fleet, commitment, product, is_online, resources, capability_mw[resources]))
            if case.settings.reserve_ties == "in_order":
                # Of one resource's products, the slowest that will do comes first.
                statement.take_in_order(awards[-1].mw, (resources + 1 / (2 + len(awards))) / len(zones))
            else:
                statement.share_ties(TieOrder.OTHER, awards[-1].mw, capability_mw[resources])
            provided_mw.append(counts[:, resources].astype(float) @ awards[-1].mw)

    shortage = statement.violation(requirements.curves, requirements.mw)
    requirement = statement.require(sum(provided_mw, shortage.total) >= requirements.mw, RowKind.SHARED)
    reserves = Reserves(awards, requirement, shortage)
    if energy is None:
        return reserves

    def limit(
        is_online: bool, products: tuple[Product, ...], room_mw: cp.Expression | np.ndarray, least: int | np.ndarray = 1
    ) -> None:
        """Keep these products together within `room_mw`, for resources that can carry at least `least` of them."""
        chosen = [award for award in awards if award.is_online == is_online and award.product in products]
        carried = np.bincount(
            np.concatenate([[], *(award.resources for award in chosen)]).astype(int), minlength=fleet.shape[0]
        )
        if len(resources := np.flatnonzero(carried >= least)):
            statement.require(pick(resources, fleet.shape[0]) @ (_total(chosen) - room_mw) <= 0)

    # A store that is offline can still have a range, where its ramp and its stored energy disagree.
    keeps_range = ~limits.online & ~np.isin(np.arange(fleet.shape[0]), commitment.free)[:, None]
    headroom_mw = scaled(range_mw, cp.Constant(keeps_range * 1.0) + commitment.online) - energy.above_floor_mw
    # A ramp envelope has tighter rows of its own for this.
    limit(True, tuple(ONLINE_RAMP_MINUTES), headroom_mw, np.where(fleet.has_envelope[:, 0], np.inf, 1))
    limit(True, ("regulation",), energy.above_floor_mw)
    half_hour_mw = ONLINE_RAMP_MINUTES["reserve30"] * fleet.reserve_mw_per_min
    limit(True, ("spin10", "reserve30"), np.minimum(service_mw, half_hour_mw), 2)
    if (service_mw < range_mw).any():
        limit(True, tuple(ONLINE_RAMP_MINUTES), service_mw, 2)
    limit(False, tuple(OFFLINE_START_MINUTES), scaled(standby_mw, cp.Constant(0) + commitment.ready))
    return reserves


def counts_toward(case: Case, product: Product, zones: list[str]) -> np.ndarray:
    """[requirement, zone]: whether a MW of this product in each of these zones counts."""
    return np.array(
        [
            [product in PRODUCTS_COUNTED[reserve.product] and zone in (reserve.zones or (zone,)) for zone in zones]
            for reserve in case.reserves
        ],
        dtype=bool,
    ).reshape(len(case.reserves), len(zones))


def availability_price(fleet: Fleet, product: Product, online: np.ndarray | bool) -> np.ndarray:
    price = np.array([resource.reserve_offers.get(product, 0.0) for resource in fleet.resources])[:, None]
    return price if fleet.has_spinning_bids or product == "regulation" else price * np.logical_not(online)


def _rate(fleet: Fleet, product: Product) -> np.ndarray:
    return fleet.regulation_mw_per_min if product == "regulation" else fleet.reserve_mw_per_min


def _award(
    statement: Statement,
    fleet: Fleet,
    commitment: Commitment,
    product: Product,
    is_online: bool,
    resources: np.ndarray,
    capability_mw: np.ndarray,
) -> Award:
    mw = statement.variable(0.0, capability_mw)
    statement.pay(availability_price(fleet, product, is_online)[resources], mw)
    # Implied for whole units, but without it the relaxation buys a unit's full reserve with a sliver of its start.
    is_whole_range = (capability_mw >= (commitment.ceiling_mw - commitment.floor_mw)[resources]).all(axis=1)
    is_held_by_envelope = fleet.has_envelope[resources, 0] & is_whole_range
    if is_online and len(free := np.flatnonzero(np.isin(resources, commitment.free) & ~is_held_by_envelope)):
        in_range = pick(resources[free], fleet.shape[0]) @ (commitment.online - commitment.climbing)
        statement.require(pick(free, len(resources)) @ mw <= scaled(capability_mw[free], in_range))
    return Award(product, is_online, resources, mw, pick(resources, fleet.shape[0]).T @ mw)


def _total(awards: list[Award]) -> cp.Expression:
    return sum(award.fleet_mw for award in awards)
