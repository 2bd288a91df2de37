"""Two weeks of RTS-GMLC's day-ahead market beside PLEXOS's published solution. docs/day-ahead.md has the figures."""

import shutil
from datetime import datetime, timedelta

import pandas as pd
import pytest

import solver
from solver.formats import read_system
from solver.formats.rts_gmlc import installed_folder

pytestmark = pytest.mark.validation
FIRST_DAY, DAYS, HOURS = datetime.fromisoformat("2020-07-05T00:00-07:00"), 14, 24
LOOK_AHEAD_HOURS = 24
PUBLISHED_COST = 27_012_409


def carried_over(case, yesterday_case, yesterday):
    """With each unit as the day before left it."""
    resources = case.to_dict()["resources"]
    before = {unit.id: unit for unit in yesterday_case.resources}
    for unit in resources:
        if unit.get("kind") == "storage":
            unit["initial_mwh"] = yesterday.storage_mwh[unit["id"]].iloc[HOURS - 1]
        elif unit.get("kind", "generator") == "generator":
            online, old = yesterday.online[unit["id"]].iloc[:HOURS].tolist(), before[unit["id"]]
            hours = next((n for n, state in enumerate(reversed(online)) if state != online[-1]), HOURS)
            earlier = (old.minutes_in_state or 1e6) * (hours == HOURS and old.online == online[-1])
            unit |= {"online": bool(online[-1]), "minutes_in_state": 60 * hours + earlier}
            unit["initial_mw"] = yesterday.basepoint_mw[unit["id"]].iloc[HOURS - 1]
    return case.replace(resources=resources)


def test_cost_is_within_five_percent_of_plexos(shared, tmp_path):
    shutil.copytree(installed_folder(), tmp_path / "rts")
    for name in ("reserves.csv", "timeseries_pointers.csv"):
        shutil.copy(shared / "data" / "rts-gmlc" / name, next(tmp_path.rglob("SourceData")))
    system, days = read_system(tmp_path / "rts"), []
    for day in range(DAYS):
        case = system.case_at(FIRST_DAY + timedelta(days=day), [60] * (HOURS + LOOK_AHEAD_HOURS))
        case = case.replace(day_ahead={"market_intervals": HOURS}, settings={"mip_gap": 5e-3})
        case = carried_over(case, *days[-1]) if days else case
        days.append((case, result := solver.solve(case, run="scuc")))
        assert (case.rules, case.contingencies, result.verified, max(result.shortage_mw)) == ("plain", (), True, 0)

    folder = shared / "data" / "rts-gmlc" / "plexos"
    cost, price, online = (
        pd.read_csv(folder / f"PLEXOS_DA_solution_{name}.csv", index_col=0) for name in ("cost", "price", "commitment")
    )
    our_price, our_online = (
        pd.concat(getattr(result, name).iloc[:HOURS] for _, result in days).set_axis(cost.index)
        for name in ("lmp", "online")
    )
    our_cost = pd.Series([dollars for _, result in days for dollars in result.interval_cost[:HOURS]], cost.index)
    by_day = {"ours": our_cost, "PLEXOS": cost.sum(axis=1), "our price": our_price.mean(axis=1)}
    by_day = pd.DataFrame(by_day | {"PLEXOS price": price.mean(axis=1)}).groupby(lambda time: time[:10])
    print(by_day.sum().iloc[:, :2].round().join(by_day.mean().iloc[:, 2:].round(2)))
    print(f"cost {our_cost.sum():,.0f}; widest gap {max(result.gap for _, result in days):.2%}")
    for name, prices, flags in (("ours", our_price, our_online), ("PLEXOS", price, online)):
        print(name, prices.stack().describe(percentiles=[0.05, 0.5, 0.95]).round(2).to_dict())
        for kind in ("STEAM", "CC", "CT"):
            units = flags.filter(like=f"_{kind}_")
            print(f"  {kind}: {units.sum(axis=None)} unit-hours, {(units.diff() > 0).sum(axis=None)} starts")
    print("median difference in price", (our_price - price).abs().stack().median())
    print("correlation of hourly mean prices", our_price.mean(axis=1).corr(price.mean(axis=1)))

    assert cost.sum(axis=None) == pytest.approx(PUBLISHED_COST, abs=1)
    assert our_cost.sum() == pytest.approx(PUBLISHED_COST, rel=0.05)
