"""What a pglib-uc file holds, under its own names, so that a refusal speaks of the file and not of the case."""

from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, model_validator

from solver.case.fields import Item, NonNegative, Number, require_ordered, require_rising

# The benchmarks' own curves miss their limits in the last digit.
ROUNDING_MW = 1e-6


def _whole(value: float) -> float:
    if not value.is_integer():
        raise ValueError(f"must be a whole number of periods, not {value:g}")
    return value


Periods = Annotated[NonNegative, AfterValidator(_whole)]


class StartupCategory(Item):
    lag: Periods
    cost: NonNegative


class ProductionPoint(Item):
    mw: NonNegative
    cost: Number


class Thermal(Item):
    name: str | int = ""
    must_run: bool
    power_output_minimum: NonNegative
    power_output_maximum: NonNegative
    ramp_up_limit: NonNegative
    ramp_down_limit: NonNegative
    ramp_startup_limit: NonNegative
    ramp_shutdown_limit: NonNegative
    time_up_minimum: Periods
    time_down_minimum: Periods
    unit_on_t0: bool
    power_output_t0: NonNegative
    time_up_t0: Periods
    time_down_t0: Periods
    startup: Annotated[tuple[StartupCategory, ...], Field(min_length=1)]
    piecewise_production: Annotated[tuple[ProductionPoint, ...], Field(min_length=1)]

    @property
    def can_start(self) -> bool:
        return self.ramp_startup_limit >= self.power_output_minimum - ROUNDING_MW

    @property
    def can_stop(self) -> bool:
        return self.ramp_shutdown_limit >= self.power_output_minimum - ROUNDING_MW

    @model_validator(mode="after")
    def _fields_agree(self) -> Self:
        low_mw, high_mw = self.power_output_minimum, self.power_output_maximum
        require_ordered("power_output_minimum", low_mw, "power_output_maximum", high_mw)
        require_rising([category.lag for category in self.startup], "startup: lag", strictly=True)
        require_rising([category.cost for category in self.startup], "startup: cost", strictly=False)
        points_mw = [point.mw for point in self.piecewise_production]
        require_rising(points_mw, "piecewise_production: mw", strictly=False)
        if max(abs(points_mw[0] - low_mw), abs(points_mw[-1] - high_mw)) > ROUNDING_MW:
            raise ValueError(
                f"piecewise_production: runs from {points_mw[0]:.10g} to {points_mw[-1]:.10g} MW, but must run from "
                f"power_output_minimum to power_output_maximum, {low_mw:.10g} to {high_mw:.10g}"
            )
        if self.unit_on_t0:
            self._check_initial_output()
        elif self.must_run and not (self.can_start and self.time_down_t0 >= self.time_down_minimum):
            cause = "time_down_minimum" if self.can_start else "ramp_startup_limit"
            raise ValueError(f"must_run: the unit is off, and its {cause} does not let it start in the first period")
        return self

    def _check_initial_output(self) -> None:
        mw = self.power_output_t0
        require_ordered("power_output_t0", mw - ROUNDING_MW, "power_output_maximum", self.power_output_maximum)
        if mw + self.ramp_up_limit < self.power_output_minimum - ROUNDING_MW:
            raise ValueError(f"power_output_t0: {mw:g} is more than ramp_up_limit below power_output_minimum")
        if mw <= self.ramp_shutdown_limit and not self.can_stop:
            raise ValueError("power_output_t0 and ramp_shutdown_limit may not both be below power_output_minimum")


class Renewable(Item):
    name: str | int = ""
    power_output_minimum: tuple[NonNegative, ...]
    power_output_maximum: tuple[NonNegative, ...]

    @model_validator(mode="after")
    def _limits_agree(self) -> Self:
        low_mw, high_mw = self.power_output_minimum, self.power_output_maximum
        require_ordered("power_output_minimum", low_mw, "power_output_maximum", high_mw)
        return self


class Benchmark(Item):
    time_periods: Annotated[Periods, Field(ge=1)]
    demand: tuple[NonNegative, ...]
    reserves: tuple[NonNegative, ...] | None = None
    thermal_generators: dict[str, Any]
    renewable_generators: dict[str, Any] = Field(default_factory=dict)
