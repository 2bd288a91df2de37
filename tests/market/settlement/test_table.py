"""`settle FILE`, on rows whose dollars are worked out by hand."""

import io
import json
import random
from datetime import datetime, timedelta

import pytest
from django.core.management import call_command

from solver.formats.books import write_csv, write_workbook

NOON = datetime.fromisoformat("2026-07-01T12:00-04:00")
NOTHING = {"da_energy_mw": 0, "da_lmp": 50, "basepoint_mw": 0, "actual_mw": 0, "rt_lmp": 30}
RESERVE = {"da_reserve_mw": 40, "da_reserve_price": 4, "rt_reserve_mw": 0, "rt_reserve_price": 10, "rt_lmp": 300}


def hour(resource="G", lengths=(5,) * 12, start=NOON, **cells):
    """A list gives a value for each interval."""
    rows = []
    for at, minutes in enumerate(lengths):
        own = {name: value[at] if isinstance(value, list) else value for name, value in cells.items()}
        rows.append({"resource": resource, "start": start.isoformat(), "minutes": minutes} | NOTHING | own)
        start += timedelta(minutes=minutes)
    return rows


def as_rows(rows):
    columns = list(dict.fromkeys(name for row in rows for name in row))
    return [columns, *([row.get(name, "") for name in columns] for row in rows)]


@pytest.fixture
def settle(tmp_path):
    def run(rows, *arguments):
        (path := tmp_path / "day.csv").write_bytes(rows if isinstance(rows, bytes) else write_csv(as_rows(rows)))
        try:
            call_command("settle", path, "--json", *arguments, stdout=(output := io.StringIO()))
        except SystemExit as stop:
            assert stop.code == 2
        return json.loads(output.getvalue())

    return run


def amounts(answer, resource="G"):
    return {
        line["charge"]: line["amount"] for line in answer["lines"] if line["resource"] == resource and line["amount"]
    }


def test_the_two_worked_examples(settle):
    answer = settle(
        hour("Starts", basepoint_mw=40, actual_mw=40, **RESERVE) + hour("Fails", basepoint_mw=40, **RESERVE)
    )
    assert answer["total"] == {"Starts": 11_760, "Fails": -240}
    assert amounts(answer, "Starts") == {
        "Balancing energy": 12_000,
        "Day-ahead reserve": 160,
        "Balancing reserve": -400,
    }


@pytest.mark.parametrize(
    ("cells", "paid_mw"),
    [({}, 103), ({"upper_limit_mw": 200}, 106), ({"reserve_pickup": "yes"}, 120), ({"rt_lmp": -30}, -120)],
)
def test_over_generation_is_paid_to_its_tolerance_unless_in_a_pickup_or_at_a_negative_price(settle, cells, paid_mw):
    assert settle(hour(basepoint_mw=100, actual_mw=120, **cells))["total"] == {"G": 30 * paid_mw}


def test_under_generation_is_charged_once_it_has_lasted_a_quarter_hour(settle):
    # 17 MW beyond the tolerance, at $12. The first spell is too short, and the second is charged for 20 of 35 minutes.
    rows = hour(lengths=(15, 10, 7, 10, 18), basepoint_mw=100, actual_mw=[80, 98, 80, 80, 80], rt_regulation_price=12)
    assert amounts(settle(rows))["Under-generation charge"] == -68


def test_under_ercot_all_is_paid_and_deviations_are_charged_at_once(settle):
    # Half an hour 15 MW over the 5 MW tolerance at $30, and half an hour 5 MW under it at $20.
    answer = settle(hour(lengths=(30, 30), basepoint_mw=60, actual_mw=[80, 50]), "--rules", "ercot")
    assert amounts(answer) == {
        "Balancing energy": 1_950,
        "Over-generation charge": -225,
        "Under-generation charge": -50,
    }


def test_each_product_and_movement_has_its_own_lines(settle):
    services = {"da_regulation_mw": 10, "da_regulation_price": 8, "rt_regulation_mw": 15, "rt_regulation_price": 6}
    services |= {"da_spin10_mw": 20, "da_spin10_price": 3, "rt_spin10_mw": 5, "rt_spin10_price": 2}
    assert amounts(settle(hour(movement_mw=10, movement_price=0.15, **services))) == {
        "Day-ahead regulation": 80,
        "Balancing regulation": 30,
        "Day-ahead 10-minute spin": 60,
        "Balancing 10-minute spin": -30,
        "Regulation movement": 18,
    }


def test_a_line_is_rounded_once_and_a_half_cent_goes_up(settle):
    # Each interval is worth a twelfth of $1.005.
    assert settle(hour(basepoint_mw=1, actual_mw=1, rt_lmp=1.005))["total"] == {"G": 1.01}


def test_guarantees_are_apart_by_market_and_load_pays_them_by_its_share(settle):
    # Day-ahead, $900 + $2,000 against 50 MW at $50. In real time, 10 MW more cost $450 and earn $300.
    costs = {"guaranteed": 1, "da_bid_cost": 2_000, "rt_bid_cost": 450, "da_startup_cost": 900, "rt_startup_cost": 900}
    rows = hour(lengths=[60], da_energy_mw=50, basepoint_mw=60, actual_mw=60, **costs)
    rows += [row for name in "ABC" for row in hour(name, [60], kind="load", actual_mw=-20)]
    answer = settle(rows)
    assert [amounts(answer)[f"{market} guarantee"] for market in ("Day-ahead", "Real-time")] == [400, 150]
    assert [amounts(answer, name)["Uplift"] for name in "ABC"] == [-183.34, -183.33, -183.33]


def test_a_buy_back_after_a_trip_is_not_guaranteed(settle):
    assert settle(hour(da_energy_mw=50, rt_lmp=900, guaranteed=1))["total"] == {"G": 50 * (50 - 900)}


def test_a_guarantee_is_for_one_day(settle):
    # The $600 that it loses before midnight is not set against the $600 that it gains after.
    late = {"start": NOON.replace(hour=23), "basepoint_mw": 20, "actual_mw": 20, "guaranteed": 1, "rt_bid_cost": 1_200}
    assert amounts(settle(hour(lengths=(60, 60), rt_lmp=[30, 90], **late)))["Real-time guarantee"] == 600


def test_a_file_as_a_spreadsheet_saves_it(settle):
    rows = as_rows(hour(basepoint_mw=40, actual_mw=40, **RESERVE | {"rt_lmp": 1300.5}))
    rows[0] = [name.replace("_", " ").title() for name in rows[0]]
    text = "Juli\r\n\r\n" + "\r\n".join(";".join(map(str, row)) for row in rows).replace("1300.5", "1.300,5")
    for content in (text.encode("utf-16"), write_workbook({"Notes": [["July"]], "Rows": rows})):
        assert settle(content)["total"] == {"G": 52_020 - 240}


def test_the_repeated_autumn_hour(settle):
    rows = [row | {"start": "11/01/2026 01:00"} for row in hour(lengths=(60, 60), basepoint_mw=1, actual_mw=1)]
    assert "give --timezone" in settle(rows)["error"]
    assert settle(rows, "--timezone", "America/New_York")["total"] == {"G": 60}


def test_every_error_is_listed_by_row_and_column(settle):
    rows = hour(lengths=(5, 0, 5, 5), actual_mw=["ten", 1, "", 1], da_reserve_mw=[0, 0, 0, 5], da_reserve_price=1)
    assert [error.split("day.csv: ")[1] for error in settle(rows)["error"].splitlines()] == [
        "line 2: resource 'G': actual_mw: must be a number, not 'ten'",
        "line 3: resource 'G': minutes: must be above 0, and at most a day",
        "line 4: resource 'G': actual_mw: is empty",
        "line 5: resource 'G': rt_reserve_mw: is needed, as da_reserve_mw is not 0",
        "line 5: resource 'G': rt_reserve_price: is needed, as da_reserve_mw is not 0",
    ]
    assert "did you mean 'upper_limit_mw'" in settle(hour(uper_limit_mw=5))["error"]


@pytest.mark.parametrize("seed", range(6))
def test_neither_order_nor_splitting_intervals_changes_a_cent_and_load_pays_all_but_energy(settle, seed):
    rng, whole, split = random.Random(seed), [], []
    for name, kind in zip("GHIJK", ("resource",) * 3 + ("load",) * 2, strict=True):
        names = "da_energy_mw", "basepoint_mw", "rt_lmp", "rt_regulation_mw", "rt_regulation_price", "rt_bid_cost"
        cells = {column: [round(rng.uniform(0, 99), 3) for _ in range(6)] for column in names}
        cells["actual_mw"] = [round(rng.uniform(1, 99), 3) * (-1 if kind == "load" else 1) for _ in range(6)]
        whole += hour(name, (10,) * 6, kind=kind, guaranteed=1, **cells)
        doubled = {column: [value for value in values for _ in "12"] for column, values in cells.items()}
        split += hour(name, (3, 7) * 6, kind=kind, guaranteed=1, **doubled)
    rng.shuffle(split)
    answer = settle(whole)
    assert settle(split)["total"] == answer["total"]
    assert sum(round(100 * line["amount"]) for line in answer["lines"] if "energy" not in line["charge"]) == 0


def test_a_guarantee_refunds_neither_a_reserve_buy_out_nor_a_start_that_was_never_made(settle):
    barely = hour("Barely", basepoint_mw=40, actual_mw=0.01, guaranteed=1, rt_bid_cost=2, **RESERVE)
    never = hour("Never", [60], da_energy_mw=40, rt_lmp=50, guaranteed=1, da_bid_cost=2_000, da_startup_cost=5_000)
    assert settle(barely + never)["total"] == {"Barely": -240 + 3, "Never": 0}


def test_self_scheduling_in_real_time_does_not_hide_a_day_ahead_profit(settle):
    sold = {"da_energy_mw": 10, "basepoint_mw": 10, "actual_mw": 10, "guaranteed": 1, "da_bid_cost": 600}
    rows = hour(lengths=(60, 60), da_lmp=[70, 20], self_scheduled=[1, 0], **sold)
    assert amounts(settle(rows))["Day-ahead guarantee"] == 400 - 100


def test_days_are_as_written_and_money_may_be_formatted(settle):
    rows = hour(lengths=(60, 60), basepoint_mw=1, actual_mw=1, rt_lmp=["$1,200.50", "($0.50)"])
    rows = [
        row | {"start": f"07/14/2026 {hour}:00", "Time Zone": "EDT"} for row, hour in zip(rows, (19, 20), strict=True)
    ]
    sheets = write_workbook({"First": as_rows(rows[:1]), "Second": as_rows(rows[1:])})
    assert [(line["day"], line["amount"]) for line in settle(sheets)["lines"] if line["amount"]] == [
        ("2026-07-14", 1200)
    ]
    assert settle(hour(lengths=[60], basepoint_mw=1, actual_mw=1, rt_lmp="1 175,125"))["total"] == {"G": 1175.13}
