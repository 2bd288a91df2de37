"""Curves given as pairs of numbers."""

from typing import Annotated

from pydantic import AfterValidator

from solver.case.fields import NonNegative, Number, Positive, require_rising

Pairs = tuple[tuple[Number, Number], ...]
MOST_DEMAND_POINTS = 10


def _steps(pairs: Pairs) -> Pairs:
    require_rising([mw for mw, _ in pairs], "MW", strictly=True)
    return _points(pairs)


def _points(pairs: Pairs) -> Pairs:
    if not pairs:
        raise ValueError("needs at least one [MW, $/MWh] pair")
    require_rising([mw for mw, _ in pairs], "MW", strictly=False)
    require_rising([price for _, price in pairs], "price", strictly=False)
    return pairs


def _demand_curve(pairs: Pairs) -> Pairs:
    if not 0 < len(pairs) <= MOST_DEMAND_POINTS:
        raise ValueError(f"needs from 1 to {MOST_DEMAND_POINTS} [MW taken, $/MWh] pairs")
    require_rising([mw for mw, _ in pairs], "MW", strictly=False)
    if [price for _, price in pairs] != sorted((price for _, price in pairs), reverse=True):
        raise ValueError("the price may not rise as more is taken")
    return pairs


def _ramp_curve(pairs: Pairs) -> Pairs:
    if not pairs:
        raise ValueError("needs at least one [up to MW, MW/min] pair")
    require_rising([mw for mw, _ in pairs], "MW", strictly=True)
    return pairs


def _startup_curve(pairs: Pairs) -> Pairs:
    if not pairs:
        raise ValueError("needs at least one [minutes offline, $] pair")
    require_rising([minutes for minutes, _ in pairs], "the time", strictly=False)
    return pairs


Steps = Annotated[Pairs, AfterValidator(_steps)]
Points = Annotated[Pairs, AfterValidator(_points)]
DemandCurve = Annotated[tuple[tuple[NonNegative, Number], ...], AfterValidator(_demand_curve)]
RampCurve = Annotated[tuple[tuple[Positive, Positive], ...], AfterValidator(_ramp_curve)]
StartupCurve = Annotated[tuple[tuple[NonNegative, NonNegative], ...], AfterValidator(_startup_curve)]
