"""The numbers behind the rules. A case states only those that it changes."""

from typing import Literal

from solver.case.fields import Fraction, Item, NonNegative, PenaltyCurve, Positive


class Settings(Item):
    shortage_curve: PenaltyCurve = ((None, 10_000.0),)
    # A cost for each MWh too many, so the price in surplus is its negative.
    surplus_curve: PenaltyCurve = ((None, 1_000.0),)
    transmission_curve: PenaltyCurve = ((None, 4_000.0),)
    # For requirements without a curve of their own.
    reserve_shortage_curve: PenaltyCurve = ((None, 1_000.0),)
    # Whether a branch overloaded after several contingencies pays for each, or once for the worst.
    contingency_penalty: Literal["each", "worst"] = "each"
    storage_target_penalty: Positive = 1_000.0
    reserve_sustain_minutes: NonNegative = 60.0
    near_limit_fraction: Fraction = 0.9
    mip_gap: NonNegative = 1e-6
    time_limit_seconds: Positive = 120.0
