"""Why a resource was sent where it was, in sentences."""

from solver.case import WEATHER_KINDS, Resource
from solver.explain.solved import Solved, at, cell, has_ramp_limit
from solver.explain.words import money, power

_AT_MW = 1e-3
_CENT = 0.01


def why_basepoint(run: Solved, resource_id: str, interval: int = 0) -> list[str]:
    result, resource = run.result, run.resources[resource_id]
    mw, low_mw, high_mw = (cell(t, resource_id, interval) for t in (result.basepoint_mw, result.ldl_mw, result.hdl_mw))
    lmp, (below, above) = run.lmp_at(resource, interval), run.offer_prices(resource_id, interval, mw)
    if not cell(result.online, resource_id, interval):
        return [_offline(resource, mw, interval)]
    if high_mw - low_mw < _AT_MW:
        sentences = [f"It is held at {power(mw)} whatever the price, by {_limit(run, resource, interval, mw, None)}."]
    elif mw > high_mw - _AT_MW:
        sentences = [f"It is at its high limit of {power(mw)}, set by {_limit(run, resource, interval, mw, 1)}."]
        sentences += (
            [f"The price of {money(lmp)} covers its offer of {money(below)}."]
            if below is not None and lmp >= below - _CENT
            else []
        )
    elif mw < low_mw + _AT_MW:
        sentences = [f"It is at its low limit of {power(mw)}, set by {_limit(run, resource, interval, mw, -1)}."]
        sentences += (
            [f"The price of {money(lmp)} is not above its offer of {money(above)}."]
            if above is not None and lmp <= above + _CENT
            else []
        )
    else:
        sentences = [f"At {power(mw)} it is between its limits of {power(low_mw)} and {power(high_mw)}."]
        sentences += _on_its_offer(lmp, below, above)
    wants_less = below is not None and lmp < below - _CENT and mw > low_mw + _AT_MW
    if wants_less or (above is not None and lmp > above + _CENT and mw < high_mw - _AT_MW):
        price, side = (below, "less") if wants_less else (above, "more")
        sentences.append(
            f"On its offer of {money(price or 0.0)} and a price of {money(lmp)} alone it would make {side}, "
            f"but {_other_reason(run, resource, interval, mw, wants_less)}."
        )
    if result.sced and cell(result.sced.mitigated, resource_id, interval):
        sentences.append("These are its mitigated prices, not those that it submitted.")
    return sentences


def _offline(resource: Resource, mw: float, interval: int) -> str:
    if abs(mw) > _AT_MW:
        return f"It is stopping, and {power(mw)} is as far down as its ramp takes it."
    if at(resource.max_mw, interval) == 0:
        return "It is out of service."
    return "It is offline: no commitment run has started it for this interval, and a dispatch does not start units."


def _on_its_offer(lmp: float, below: float | None, above: float | None) -> list[str]:
    if any(price is not None and abs(price - lmp) <= _CENT for price in (below, above)):
        return [f"Its offer there equals the price of {money(lmp)}, so it is marginal."]
    if below is not None and above is not None and below < lmp < above:
        return [
            f"Its offer steps there from {money(below)} to {money(above)}, and the price of {money(lmp)} lies between."
        ]
    return []


def _limit(run: Solved, resource: Resource, interval: int, mw: float, side: int | None) -> str:
    """What puts its high (1) or low (-1) limit, or both, at `mw`."""
    override = next((item for item in run.case.overrides if item.resource == resource.id), None)
    sced, is_weather = run.result.sced, resource.kind in WEATHER_KINDS
    high = {
        "an operator's override": override and override.hdl_mw,
        "what the weather makes available" if is_weather else "its maximum": at(resource.max_mw, interval),
        "its emergency limit": at(resource.emergency_max_mw, interval),
        "its HASL, after the services and plan that it has": sced and cell(sced.hasl_mw, resource.id, interval),
    }
    low = {
        "an operator's override": override and override.ldl_mw,
        "the most that it may take" if (at(resource.min_mw, interval) or 0.0) < 0 else "its minimum": at(
            resource.min_mw, interval
        ),
        "its LASL, after the services and plan that it has": sced and cell(sced.lasl_mw, resource.id, interval),
    }
    candidates = [("its self-schedule", at(resource.self_schedule_mw, interval))]
    candidates += [*(high.items() if side != -1 else ()), *(low.items() if side != 1 else ())]
    for words, limit_mw in candidates:
        if isinstance(limit_mw, float) and abs(limit_mw - mw) < _AT_MW:
            return words
    origin = "" if resource.initial_mw is None else f" from {power(resource.initial_mw)}"
    return f"how far it can ramp{origin}" + " toward an operator's override" * (override is not None and side is None)


def _other_reason(run: Solved, resource: Resource, interval: int, mw: float, wants_less: bool) -> str:
    reserves = {product: cell(table, resource.id, interval) for product, table in run.result.reserve_mw.items()}
    priced_mw = cell(run.pricing.mw, resource.id, interval)
    if wants_less and reserves["regulation"] > _AT_MW:
        return f"it needs room below for {power(reserves['regulation'])} of regulation"
    if not wants_less and sum(reserves.values()) > _AT_MW:
        return f"it holds {power(sum(reserves.values()))} as reserves, which are worth as much"
    if resource.kind == "storage":
        return "its stored energy is worth more in other intervals, or is at its limit"
    if resource.ercot and resource.ercot.blocks:
        return "it must take the same MW through its block"
    if run.case.rules == "nyiso" and abs(priced_mw - mw) > _AT_MW:
        return f"prices come from the ideal dispatch, which has it at {power(priced_mw)}"
    if run.result.sced and abs(priced_mw - mw) > _AT_MW:
        return (
            "it is dispatched with tenfold penalties and the intervals ahead in view, "
            f"while prices come from this interval alone, which has it at {power(priced_mw)}"
        )
    if has_ramp_limit(resource) and len(run.case.intervals) > 1:
        return "its ramp ties this interval to others, in which it is needed where it is going"
    if resource.ramp_envelope:
        return "its ramp envelope lets it go no further"
    return "the posted price has been capped, or comes from another pass than its basepoint"
