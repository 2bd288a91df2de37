"""The grid: buses and what joins them."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from solver.case.fields import (
    Flags,
    Id,
    Item,
    NonNegative,
    NonNegativeSeries,
    Number,
    Positive,
    Series,
    require_ordered,
    require_two_ends,
    values_of,
)


class Bus(Item):
    id: Id
    name: str = ""
    zone: Id = "SYSTEM"
    load_mw: Series = 0.0
    external: bool = False
    latitude: Number | None = None
    longitude: Number | None = None


class Link(Item):
    """Anything with two ends."""

    id: Id
    from_bus: Id
    to_bus: Id

    @model_validator(mode="after")
    def _has_two_ends(self) -> Self:
        require_two_ends(self, "from_bus", "to_bus")
        return self


class Branch(Link):
    """A line or transformer. `x` and `r` are per unit on 100 MVA."""

    x: Number
    r: Number = 0.0
    tap: Positive = 1.0
    shift_deg: Number = 0.0
    limit_mw: NonNegativeSeries | None = None
    emergency_limit_mw: NonNegativeSeries | None = None
    margin_mw: NonNegative = 0.0
    max_shadow_price: Positive | None = None
    competitive: bool = True
    in_service: Flags = True

    def is_in_service(self, interval: int) -> bool:
        return self.in_service[interval] if isinstance(self.in_service, tuple) else self.in_service

    @model_validator(mode="after")
    def _margin_fits(self) -> Self:
        for name in ("limit_mw", "emergency_limit_mw") if self.margin_mw else ():
            if (limit_mw := getattr(self, name)) is not None:
                require_ordered("margin_mw", self.margin_mw, name, limit_mw)
        return self


class DcLine(Link):
    """A controllable link. A flow `f` at the sending end delivers `f - loss_mw - loss_fraction * f`."""

    min_mw: Series
    max_mw: Series
    loss_mw: NonNegative = 0.0
    loss_fraction: Annotated[NonNegative, Field(lt=1)] = 0.0
    cost_per_mwh: Number = 0.0
    in_service: bool = True

    @model_validator(mode="after")
    def _limits_agree(self) -> Self:
        require_ordered("min_mw", self.min_mw, "max_mw", self.max_mw)
        if self.loss_fraction and min(values_of(self.min_mw), default=0) < 0:
            raise ValueError("loss_fraction needs min_mw of 0 or more; give each direction a line of its own")
        return self


class Interface(Item):
    """A base-case limit on a weighted sum of branch flows."""

    id: Id
    branches: Annotated[dict[Id, Number], Field(min_length=1)]
    limit_mw: NonNegativeSeries
    reverse_limit_mw: NonNegativeSeries | None = None
    margin_mw: NonNegative = 0.0
    max_shadow_price: Positive | None = None
    competitive: bool = True

    @model_validator(mode="after")
    def _margin_fits(self) -> Self:
        require_ordered("margin_mw", self.margin_mw, "limit_mw", self.limit_mw)
        if self.reverse_limit_mw is not None:
            require_ordered("margin_mw", self.margin_mw, "reverse_limit_mw", self.reverse_limit_mw)
        return self


class Contingency(Item):
    id: Id
    branches: Annotated[tuple[Id, ...], Field(min_length=1)]


class Watch(Item):
    """A limit to hold from the first solve, usually because it bound in the run before. It only saves time."""

    branch: Id | None = None
    interface: Id | None = None
    contingency: Id | None = None
    direction: Literal[1, -1] = 1
