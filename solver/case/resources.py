"""Resources, operators' overrides of their limits, and the reserves asked of them."""

from typing import Annotated, Literal, Self, get_args

from pydantic import AfterValidator, Field, model_validator

from solver.case.fields import (
    Fraction,
    Id,
    Item,
    NonNegative,
    NonNegativeSeries,
    Number,
    PenaltyCurve,
    Series,
    require_ordered,
    require_rising,
)

Kind = Literal["generator", "storage", "wind", "solar", "hydro"]
# Their `max_mw` is what the weather or the river makes available, and it may fall faster than they ramp.
WEATHER_KINDS = frozenset({"wind", "solar", "hydro"})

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

Pairs = tuple[tuple[Number, Number], ...]


def _steps(pairs: Pairs) -> Pairs:
    require_rising([mw for mw, _ in pairs], "MW", strictly=True)
    return _points(pairs)


def _points(pairs: Pairs) -> Pairs:
    if not pairs:
        raise ValueError("needs at least one [MW, $/MWh] pair")
    require_rising([mw for mw, _ in pairs], "MW", strictly=False)
    require_rising([price for _, price in pairs], "price", strictly=False)
    return pairs


class Responsibility(Item):
    reg_up: NonNegativeSeries = 0.0
    reg_down: NonNegativeSeries = 0.0
    rrs: NonNegativeSeries = 0.0
    non_spin: NonNegativeSeries = 0.0


class Resource(Item):
    """Anything dispatched, with its state as of the case's start. docs/case-format.md describes each field."""

    id: Id
    bus: Id
    kind: Kind = "generator"
    fuel: str = ""

    min_mw: Series = 0.0
    max_mw: Series
    emergency_max_mw: Series | None = None
    ramp_mw_per_min: NonNegative | None = None

    offer: Annotated[Pairs, AfterValidator(_steps)] | None = None
    offer_points: Annotated[Pairs, AfterValidator(_points)] | None = None
    min_gen_cost: Number | None = None
    startup_cost: NonNegative = 0.0
    mitigated_cap: Number | None = None

    initial_mw: Number | None = None
    previous_basepoint_mw: Number | None = None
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
    charge_efficiency: Fraction = 1.0
    discharge_efficiency: Fraction = 1.0

    @property
    def products(self) -> tuple[Product, ...]:
        """The reserve products that this resource may carry."""
        if self.reserve_products is not None:
            return self.reserve_products
        return () if self.kind in WEATHER_KINDS else PRODUCTS

    @model_validator(mode="after")
    def _fields_agree(self) -> Self:
        require_ordered("min_mw", self.min_mw, "max_mw", self.max_mw)
        if self.emergency_max_mw is not None:
            require_ordered("max_mw", self.max_mw, "emergency_max_mw", self.emergency_max_mw)
        if self.offer is not None and self.offer_points is not None:
            raise ValueError("give offer or offer_points, not both")
        self._check_storage()
        return self

    def _check_storage(self) -> None:
        if self.kind != "storage":
            for name in ("capacity_mwh", "initial_mwh", "target_mwh"):
                if getattr(self, name) is not None:
                    raise ValueError(f"{name} is for kind 'storage', but kind is {self.kind!r}")
            return
        if self.capacity_mwh is None:
            raise ValueError("storage needs capacity_mwh")
        if self.start_minutes is not None:
            raise ValueError("storage is not committed, so it takes no start_minutes")
        for name in ("initial_mwh", "target_mwh"):
            require_ordered(name, getattr(self, name) or 0.0, "capacity_mwh", self.capacity_mwh)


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
