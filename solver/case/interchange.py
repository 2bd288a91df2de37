"""Trade with neighbouring control areas."""

from typing import Annotated, Literal, Self, get_args

from pydantic import Field, model_validator

from solver.case.fields import Id, Item, NonNegative, NonNegativeOpenSeries, NonNegativeSeries, Number, Positive, Series

# From the highest priority to the lowest.
Category = Literal["prescheduled_day_ahead", "converted", "prescheduled", "economic", "short_notice"]
CATEGORIES: tuple[Category, ...] = get_args(Category)
PRESCHEDULED = CATEGORIES[:3]


class Proxy(Item):
    """An external bus that stands for a neighbour, with the limits of the interface to it."""

    id: Id
    # The interconnection buses, weighted by the share of a transfer that crosses at each.
    buses: Annotated[dict[Id, Positive], Field(min_length=1)]
    import_limit_mw: NonNegativeSeries | None = None
    export_limit_mw: NonNegativeSeries | None = None
    ramp_mw: NonNegative | None = None
    quarter_hourly: bool = False
    initial_mw: Number | None = None


class Transaction(Item):
    """An import has a `source`, an export a `sink`, and a wheel both."""

    id: Id
    source: Id | None = None
    sink: Id | None = None
    category: Category = "economic"
    mw: NonNegativeSeries
    price: Series | None = None
    scheduled_mw: NonNegativeOpenSeries | None = None

    @model_validator(mode="after")
    def _fields_agree(self) -> Self:
        if self.source == self.sink:
            raise ValueError("give a source (import), a sink (export), or two different ones (wheel)")
        if self.category in PRESCHEDULED and self.price is not None:
            raise ValueError("price: a pre-scheduled transaction takes the market's price, and bids none")
        if self.category not in PRESCHEDULED and self.price is None:
            raise ValueError(f"price: is required for category {self.category!r}")
        return self
