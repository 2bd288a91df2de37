"""The day-ahead market: commit for the bids, mitigate, commit more for the forecast, and dispatch the bids again.

docs/day-ahead.md has the rules. Every pass that is dispatched is verified as a run of its own.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from solver.case import Case, Result
from solver.case.result import DayAhead
from solver.model.commitment_rules import local_rule_weights
from solver.model.fleet import Fleet
from solver.model.offers import Offers
from solver.rules.day_ahead import cases, mitigation
from solver.rules.day_ahead.non_firm import select
from solver.rules.day_ahead.passes import Cleared, Passes
from solver.rules.day_ahead.proration import prorated, with_shortage
from solver.rules.single import OnProgress

_LEAST_MW = 1e-3


def clear(case: Case, earlier: Result | None = None, on_progress: OnProgress | None = None) -> Result:
    """Raises SolveError if any pass fails. With an `earlier` result, each pass keeps the choices made there."""
    passes, inputs, physical = Passes(case, earlier, on_progress), cases.inputs_of(case), cases.physical(case)
    bid, for_reliability = _commit_for_bids(passes, cases.with_bids(physical))
    bid, failed, mitigated = _mitigate(passes, bid)
    physical = _as_decided(physical, for_reliability, mitigated)
    forecast = _commit_for_forecast(passes, physical, bid) if _has_a_forecast(case) else bid

    added = (
        (forecast.result.online - bid.result.online).reindex(columns=bid.result.online.columns).fillna(0).astype(int)
    )
    slow = [r.id for r in bid.case.resources if not r.is_fast_start]
    online = bid.result.online + added[slow].reindex(columns=added.columns, fill_value=0)
    final, cut_mw = prorated(passes, passes.dispatch("5", bid.case, online, like=bid))

    contracts = select(forecast.case, inputs.bilaterals, forecast.result, final.result)
    shortfall = _local_shortfall(final.case, forecast.result.online)
    bought_mw = passes.load_mw(final) + cut_mw.sum(axis=1).to_numpy()
    fred_mw = np.maximum(passes.load_mw(forecast) - bought_mw, 0.0)
    day_ahead = DayAhead(
        passes=passes.summaries,
        failed_conduct=failed,
        mitigated=mitigated,
        reliability_online=for_reliability,
        forecast_online=added.loc[:, added.any()],
        fred_mw=fred_mw.round(6).tolist(),
        forecast_capacity_mw=_capacity_mw(forecast.result),
        cut_load_mw=cut_mw,
        local_shortfall=shortfall,
        bilateral_mw=contracts.mw,
        bilateral_congestion=contracts.congestion,
        capability_mw=contracts.capability_mw,
    )
    result = replace(final.result, gap=bid.result.gap, seconds=passes.seconds, day_ahead=day_ahead)
    notices = [*result.notices, *passes.notices, *_notices(day_ahead, forecast.result)]
    if case.contingencies:
        notices += [f"regulator {name}: its own loss is not secured" for name in inputs.regulators]
    return with_shortage(replace(result, notices=list(dict.fromkeys(notices))), 1)


def last_pass(case: Case, result: Result) -> tuple[Case, Result]:
    """The case that the published schedule answers, and that answer as its own run gave it."""
    decided = result.day_ahead
    assert decided is not None
    final = _as_decided(cases.with_bids(cases.physical(case)), decided.reliability_online, decided.mitigated)
    final = cases.with_schedules(final, result.transaction_mw[list(cases.inputs_of(case).block_minutes)])
    return cases.with_less_load(final, decided.cut_load_mw, result), replace(with_shortage(result, -1), day_ahead=None)


def _as_decided(case: Case, for_reliability: pd.DataFrame, mitigated: pd.DataFrame) -> Case:
    return mitigation.with_references(cases.with_requests(case) if len(for_reliability.columns) else case, mitigated)


def _commit_for_bids(passes: Passes, case: Case) -> tuple[Cleared, pd.DataFrame]:
    """A unit requested for reliability is first given the chance to be economic. Also where it was not."""
    bid = passes.commit_and_dispatch("1A", case)
    held, missing = {r.id: r.commitment for r in cases.with_requests(case).resources}, {}
    for name, flags in cases.inputs_of(case).reliability_requests.items():
        is_held = np.array([pin == 1 for pin in held[name] or ()])
        missing[name] = is_held & (bid.result.online[name] == 0).to_numpy()
        if (np.array(flags) & ~is_held).any():
            passes.notices.append(f"resource {name}: requested for reliability where it is unavailable")
    for_reliability = passes.table({name: where for name, where in missing.items() if where.any()})
    if len(for_reliability.columns):
        bid = passes.commit_and_dispatch("1R", cases.with_requests(case))
    return bid, for_reliability


def _mitigate(passes: Passes, bid: Cleared) -> tuple[Cleared, pd.DataFrame, pd.DataFrame]:
    """The commitment that stands, the bids that fail conduct, and those that are mitigated."""
    failed = passes.table(mitigation.failing_conduct(case := bid.open_case))
    if not len(failed.columns):
        return bid, failed, failed
    referenced = passes.commit_and_dispatch("1B", mitigation.with_references(case, failed))
    mitigated = passes.table(mitigation.having_impact(case, failed, bid.result, referenced.result))
    if not len(mitigated.columns):
        return passes.repeat("1C", bid), failed, mitigated
    if mitigated.equals(failed):
        return passes.repeat("1C", referenced), failed, mitigated
    return passes.commit_and_dispatch("1C", mitigation.with_references(case, mitigated)), failed, mitigated


def _has_a_forecast(case: Case) -> bool:
    inputs = cases.inputs_of(case)
    return bool(inputs.forecast_load_mw or inputs.forecast_max_mw or inputs.bids)


def _commit_for_forecast(passes: Passes, physical: Case, bid: Cleared) -> Cleared:
    """If the units committed already can serve the forecast, no search could find less uplift than none."""
    case = cases.with_schedules(cases.as_forecast(physical), bid.result.transaction_mw)
    online = bid.result.online[[resource.id for resource in case.resources]]
    redispatch = passes.dispatch("4", case, online)
    result = redispatch.result
    if not result.violations_mw().keys() - {"surplus"}:
        passes.note_commitment("2", case, online)
        return redispatch
    fleet = Fleet(case)
    offers = Offers.of(case, fleet)
    chosen = passes.commit(
        "2", cases.at_least_uplift(case, bid.result, offers.area(fleet.min_mw) + offers.no_load_cost)
    )
    return passes.dispatch("4", cases.with_online(case, online), chosen.online, like=redispatch)


def _capacity_mw(result: Result) -> list[float]:
    """Energy, reserves and regulation together."""
    return sum(result.reserve_mw.values(), result.basepoint_mw).sum(axis=1).round(6).tolist()


def _local_shortfall(case: Case, online: pd.DataFrame) -> pd.DataFrame:
    inputs = cases.inputs_of(case)
    if not inputs.local_rules:
        return online.iloc[:, :0].astype(float)
    weights, needed = local_rule_weights(case, inputs, fleet := Fleet(case))
    held = (weights * online.reindex(columns=fleet.ids, fill_value=0).to_numpy().T).sum(axis=1)
    return pd.DataFrame(np.maximum(needed - held, 0.0).round(6).T, online.index, [r.id for r in inputs.local_rules])


def _notices(day_ahead: DayAhead, forecast: Result) -> list[str]:
    said = [f"resource {name}: its bid is mitigated" for name in day_ahead.mitigated]
    said += [f"resource {name}: committed for reliability" for name in day_ahead.reliability_online]
    said += [f"local rule {name}: cannot be met" for name, short in day_ahead.local_shortfall.items() if short.any()]
    if "4" in day_ahead.passes and (most_mw := max(forecast.shortage_mw)) > _LEAST_MW:
        said.append(f"forecast: the bids fall up to {most_mw:,.1f} MW short of it; more should be asked for")
    if len(day_ahead.cut_load_mw.columns):
        said.append("load: the bids to supply fall short, so it is prorated and priced at the last MW supplied")
    return said
