"""MATPOWER's cost functions, restated as offers with the same cost at every MW between the limits."""

import math
from itertools import pairwise
from typing import Any

from solver.case.fields import LARGEST_NUMBER
from solver.formats.assumptions import Assumptions
from solver.formats.hull import Point, lower_hull, slope
from solver.formats.matpower.matrices import Row

_PIECEWISE, _POLYNOMIAL = 1, 2
_FIRST_COST_COLUMN = 4
# Points printed to a few digits can lie this far above a convex curve, as a share of its largest cost.
_ROUNDING = 1e-5
# Less than this is the arithmetic's own noise, and not worth a note.
_NOISE = 1e-12


def offer_fields(row: Row, min_mw: float, max_mw: float, resource: str, assumptions: Assumptions) -> dict[str, Any]:
    """A resource's `offer` or `offer_points`, and its `min_gen_cost`."""
    if _model(row) == _PIECEWISE:
        points = _convex(_points(row), row, resource, assumptions)
        if min_mw < points[0][0] or max_mw > points[-1][0] + _ROUNDING * abs(max_mw):
            assumptions.add("Piecewise costs are extended along their end segments to PMIN and PMAX", resource)
        slopes = [slope(*segment) for segment in pairwise(points)]
        cost = max(y + slope * (min_mw - x) for (x, y), slope in zip(points, slopes, strict=False))
        steps = [(x, slope) for (x, _), slope in zip(points[1:], slopes, strict=True)]
        return {"offer": _offer(steps, min_mw, max_mw), "min_gen_cost": cost}
    constant, linear, quadratic = _coefficients(row)
    cost = constant + linear * min_mw + quadratic * min_mw * min_mw
    prices = [(mw, linear + 2 * quadratic * mw) for mw in (min_mw, max_mw)]
    if quadratic and min_mw < max_mw:
        return {"offer_points": prices, "min_gen_cost": cost}
    return {"offer": _offer(prices[1:], min_mw, max_mw), "min_gen_cost": cost}


def linear_cost(row: Row) -> tuple[float, float]:
    """The $/h at no flow and the $/MWh of a cost that must be a straight line."""
    if _model(row) == _POLYNOMIAL:
        constant, linear, quadratic = _coefficients(row)
        if not quadratic:
            return constant, linear
    else:
        points = _points(row)
        price = slope(points[0], points[-1])
        if all(math.isclose(slope(*segment), price, rel_tol=_ROUNDING) for segment in pairwise(points)):
            return points[0][1] - price * points[0][0], price
    raise row.refusal("COST", "a DC line's cost must be linear")


def _model(row: Row) -> int:
    if (model := row.whole("MODEL")) not in (_PIECEWISE, _POLYNOMIAL):
        raise row.refusal("MODEL", f"must be 1 (piecewise linear) or 2 (polynomial), not {model}")
    return model


def _parameters(row: Row, per_entry: int) -> list[float]:
    count = row.whole("NCOST")
    given = row.values[_FIRST_COST_COLUMN:]
    if not 0 <= count * per_entry <= len(given):
        raise row.refusal("NCOST", f"is {count}, but {len(given)} values follow it")
    parameters = given[: count * per_entry]
    for value in parameters:
        if not abs(value) <= LARGEST_NUMBER:
            shown = "NaN" if math.isnan(value) else f"{value:g}"
            raise row.refusal("COST", f"must be finite numbers within ±{LARGEST_NUMBER:g}, not {shown}")
    return parameters


def _coefficients(row: Row) -> list[float]:
    """The constant, linear and quadratic terms."""
    terms = [*reversed(_parameters(row, 1)), 0.0, 0.0, 0.0]
    order = max((power for power, term in enumerate(terms) if term), default=0)
    if order > 2:
        raise row.refusal("COST", f"a polynomial of order {order} is not supported; use order 2 or piecewise costs")
    if terms[2] < 0:
        raise row.refusal("COST", f"is concave: the quadratic term is {terms[2]:g}, so the price would fall")
    return terms[:3]


def _points(row: Row) -> list[Point]:
    parameters = _parameters(row, 2)
    if len(parameters) < 4:
        raise row.refusal("NCOST", "a piecewise cost needs at least 2 points")
    points = list(zip(parameters[::2], parameters[1::2], strict=True))
    # Writers pad short curves by repeating a point. A unit fixed at one output may be left with only that one.
    points = points[:1] + [after for before, after in pairwise(points) if after != before]
    for (before_mw, _), (after_mw, _) in pairwise(points):
        if after_mw <= before_mw:
            raise row.refusal("COST", f"the points' MW must rise, but {after_mw:g} follows {before_mw:g}")
    if len(points) == 1:
        points.append((points[0][0] + 1, points[0][1]))
    return points


def _convex(points: list[Point], row: Row, resource: str, assumptions: Assumptions) -> list[Point]:
    """The lower convex hull, provided that no point lies above it by more than rounding explains."""
    hull = lower_hull(points)
    scale = max(abs(cost) for _, cost in points)
    for before, point, after in zip(points, points[1:], points[2:], strict=False):
        if point in hull:
            continue
        left, right = next(segment for segment in pairwise(hull) if segment[1][0] > point[0])
        excess = point[1] - left[1] - slope(left, right) * (point[0] - left[0])
        if excess > _ROUNDING * scale and slope(before, point) > slope(point, after):
            raise row.refusal(
                "COST",
                f"is not convex: the price falls from {slope(before, point):g} to {slope(point, after):g} $/MWh "
                f"at {point[0]:g} MW",
            )
        if excess > _NOISE * scale:
            assumptions.add("Piecewise costs that are non-convex only by rounding were made convex", resource)
    return hull


def _offer(steps: list[Point], min_mw: float, max_mw: float) -> list[Point] | None:
    """Steps that cover the limits and 0 MW, given [up to MW, $/MWh] whose end steps go on for ever."""
    if min_mw == max_mw == 0:
        return None
    top_mw = max(max_mw, 0.0)
    offer = [step for step in steps[:-1] if min(min_mw, 0.0) < step[0] < top_mw]
    offer.append((top_mw, next((price for mw, price in steps if mw >= top_mw), steps[-1][1])))
    # An offer prices consumption only if its first step ends at or below 0 MW.
    if min_mw < 0 < offer[0][0]:
        offer.insert(0, (0.0, offer[0][1]))
    return offer
