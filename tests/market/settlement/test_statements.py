"""Statements of a live market on the small grids. Their day begins at 04:00 UTC."""

from datetime import UTC, datetime, timedelta
from decimal import Decimal

import pytest
from pytest import approx

from market.models import BilledInterval, LongStart, Posting, Settlement, Workspace
from market.operations import corrective
from market.operations.bids import submit_bid
from market.operations.day_ahead import non_firm
from market.operations.day_ahead.terms import enter_term
from market.operations.outages import enter_outage
from market.operations.review import correct_prices
from market.settlement.books import Books
from market.settlement.statements import issue_due
from market.simulation.loop import ClosedLoop
from tests.markets import SMALL_ERCOT, SMALL_GRID, SMALL_NYISO, START, LiveMarket, small_grid

MIDNIGHT, MINUTE = datetime(2026, 7, 2, 4, tzinfo=UTC), timedelta(minutes=1)


def issued(live):
    issue_due(live.workspace)
    return Settlement.objects.order_by("day", "version").last()


def paid(settlement, resource, field="amount"):
    lines = settlement.lines.filter(resource=resource)
    return {line.charge: float(getattr(line, field)) for line in lines if getattr(line, field)}


def rents(settlement):
    """They must add up to the lines, with nothing unexplained."""
    found = {name: Decimal(dollars) for name, dollars in settlement.rents.items()}
    energy = settlement.lines.filter(charge__endswith=" energy")
    assert (sum(found.values()), found["Unexplained"]) == (-sum(line.amount for line in energy), 0)
    assert sum(line.amount for line in settlement.lines.all()) == -sum(found.values())
    return {name: float(dollars) for name, dollars in found.items() if dollars}


def before_midnight(path=SMALL_GRID, **settings):
    """The day-ahead market runs and posts after two minutes."""
    live = LiveMarket(path, start=MIDNIGHT - 4 * MINUTE)
    Workspace.objects.update(settings=live.workspace.settings | settings)
    live.advance()
    return live


def test_two_settlements_leave_exactly_the_congestion_rent(db, quiet_plant):
    live = before_midnight(bid_load_share=0.9)
    trader, buyer = live.account("participant", ["gas"]), live.account("participant", ["wind"])
    enter_term(trader, live.workspace, "bid", code="V", kind="virtual_load", at="E", mw=6, price=50)
    enter_term(trader, live.workspace, "bilateral", code="C", source="W", sink="E", mw=12)
    enter_term(
        trader, live.workspace, "bilateral", code="D", source="W", sink="E", mw=1, counterparty=buyer.participant
    )
    live.advance(14)
    day = issued(live)
    # Ten minutes of 120 MW across a difference of $25.
    assert rents(day) == {"Day-ahead congestion rent": 500}
    assert paid(day, "Load E") == {"Day-ahead energy": -180 * 45 / 6, "Balancing energy": -20 * 45 / 6}
    assert paid(day, "gas") == {"Day-ahead energy": 66 * 45 / 6, "Balancing energy": 14 * 45 / 6}
    assert paid(day, "Bid V") == {"Day-ahead energy": -45, "Balancing energy": 45}
    assert [paid(day, f"Contract C, {part}")["Day-ahead energy"] for part in ("sold", "bought", "usage")] == [
        -40,
        90,
        -50,
    ]
    assert paid(day, "Contract D, sold") == {}
    assert (Settlement.objects.earliest("day").is_final, day.is_final) == (True, False)


def test_a_plant_that_follows_exactly_leaves_only_rent_as_limits_and_load_change(db, tmp_path):
    def rising(grid):
        grid["intervals"], grid["buses"][1]["load_mw"] = [5, 5, 5], [200, 215, 230]

    live = LiveMarket(small_grid(tmp_path, rising))
    live.loop = ClosedLoop(live.workspace, live.source.series, live.worker, as_dispatched=True)
    live.advance(12)
    enter_outage(live.account("operator"), live.branch("WE1"), available_mw=96, reason="Sag")
    live.advance(3)
    found = rents(issued(live))
    assert found.pop("Balancing congestion rent") == approx(25 * (12 * 120 + 3 * 96) / 60)
    assert set(found) <= {"Rounding"}
    assert [row.minutes for row in BilledInterval.objects.order_by("start")] == [5, 5, 2, 3]


@pytest.mark.parametrize("path", [SMALL_NYISO, SMALL_ERCOT], ids=["nyiso", "ercot"])
def test_every_dollar_has_a_name_with_losses_noise_trade_and_a_trip(db, tmp_path, monkeypatch, path):
    def eventful(grid):
        grid["dc_lines"] = [
            {"id": "DC", "from_bus": "W", "to_bus": "E", "min_mw": 0, "max_mw": 9, "loss_fraction": 0.02}
        ]
        if grid["rules"] == "nyiso":
            grid["branches"] = [branch | {"r": 0.01, "limit_mw": 100} for branch in grid["branches"]]
            grid["transactions"] = [{"id": "T", "source": "NE", "mw": 150, "price": 10}]

    monkeypatch.setattr("market.simulation.plant.UNIT_NOISE", 0.08)
    live = before_midnight(small_grid(tmp_path, eventful, path), bid_load_share=0.95)
    operator = live.account("operator")
    enter_term(operator, live.workspace, "loop_flow", code="L", from_bus="W", to_bus="E", mw=3, reason="Test")
    live.advance(11)
    enter_outage(operator, live.unit("gas"), reason="Trip")
    live.advance(3)
    expected = {"Loss rent"} if path == SMALL_NYISO else {"Day-ahead congestion rent"}
    assert set(rents(issued(live))) >= expected | {"Loop flows", "DC lines and regulators"}


def test_a_turbine_started_in_a_pickup_is_made_whole_by_load(nyiso_market):
    live, operator = nyiso_market, nyiso_market.account("operator")
    live.advance(2)
    enter_outage(operator, live.unit("nuclear"), reason="Trip")
    corrective.take_action(operator, live.workspace, "reserve_pickup")
    live.advance(13)
    for posting in Posting.objects.filter(start__gt=START, billed__isnull=False).distinct():
        correct_prices(live.account("staff"), posting, method="set", price=1, reason="Test")
    day = issued(live)
    lines, mwh = paid(day, "ten"), paid(day, "ten", "mwh")["Balancing energy"]
    assert mwh > 0 and lines["Real-time guarantee"] == approx(200 + (90 - 1) * mwh, abs=0.01)
    uplift = [paid(day, f"Load {bus}")["Uplift"] for bus in "WE"]
    assert uplift[0] / uplift[1] == approx(130 / 300, rel=1e-3) and rents(day) == {}


def test_a_correction_makes_a_version_and_the_first_stands(market):
    market.advance(10)
    issued(market)
    correct_prices(market.account("staff"), Posting.objects.first(), method="cap", price=33, reason="Test")
    market.advance(5)
    second, first = issued(market), Settlement.objects.get(version=1)
    assert (paid(first, "gas"), paid(second, "gas")) == ({"Balancing energy": 900}, {"Balancing energy": 820})
    assert [paid(second, name, "change") for name in ("coal", "Load E")] == [{}, {"Balancing energy": 200}]
    assert rents(second) == {"Balancing congestion rent": 750, "Price corrections": -120}


def test_regulation_is_paid_for_capacity_and_for_movement(db, tmp_path, quiet_plant):
    def one_regulator(grid):
        for unit in grid["resources"]:
            unit["reserve_products"] = ["regulation"] * (unit["id"] == "gas")
        grid["intervals"], grid["buses"][1]["load_mw"] = [1] * 10, [200] * 6 + [204, 200, 200, 200]

    live = LiveMarket(small_grid(tmp_path, one_regulator))
    terms = {"offer": [[150, 45]], "reserve_offers": {"regulation": 6}, "movement_price": 0.5}
    submit_bid(live.account("participant", ["gas"]), live.unit("gas"), **terms)
    live.advance(10)
    # It is offered at $6 + 13 × $0.50, and follows 4 MW up and down again.
    assert Posting.objects.last().reserve_price["regulation"]["EAST"] == 12.5
    lines = paid(issued(live), "gas")
    assert (lines["Balancing regulation"], lines["Regulation movement"]) == (10 * 6 / 6, 8 * 0.5)


def test_an_aborted_long_start_is_paid_pro_rata(market):
    times = {"began_at": START - 720 * MINUTE, "ready_at": START + 2_160 * MINUTE, "aborted_at": START}
    LongStart.objects.create(workspace=market.workspace, unit=market.unit("turbine"), startup_cost=4_800, **times)
    market.advance(10)
    day = issued(market)
    assert (paid(day, "turbine"), paid(day, "Load W")["Uplift"]) == ({"Aborted long start": 1_200}, -400)


def test_a_restart_in_mid_interval_loses_no_energy(market):
    market.advance(3)
    LiveMarket().advance(2)
    assert paid(issued(market), "Load E", "mwh") == {"Balancing energy": approx(-200 / 12)}


def test_statements_are_issued_on_the_hour(db, quiet_plant):
    LiveMarket(start=START - 5 * MINUTE).advance(5)
    assert rents(Settlement.objects.get()) == {"Balancing congestion rent": 250}


def test_a_confirmed_non_firm_import_is_billed_from_its_own_hour(db, quiet_plant, tmp_path):
    def uncongested(grid):
        grid["resources"][2] |= {"offer": [[150, 10]], "initial_mw": 150}
        grid["resources"][0] |= {"initial_mw": 110}
        grid["proxies"] = [{"id": "N", "buses": {"W": 1}, "import_limit_mw": 12}]

    live = LiveMarket(small_grid(tmp_path, uncongested), start=START + 50 * MINUTE)
    enter_term(
        live.account("participant"), live.workspace, "bilateral", code="Spot", source="N", sink="E", mw=20, firm=False
    )
    live.advance()
    non_firm.confirm(live.account("operator"), live.workspace)
    live.advance(15)
    (line,) = issued(live).lines.filter(participant__code="nobody").exclude(amount=0)
    assert (line.mwh, line.amount, live.standing_alarms()) == (1, 20, [])


def test_a_committed_unit_cannot_raise_its_own_guarantee(db, quiet_plant, tmp_path):
    def running(grid):
        grid["resources"][3] |= {"online": True, "initial_mw": 20, "minutes_in_state": 0}
        grid["resources"][2] |= {"initial_mw": 60}

    (live := LiveMarket(small_grid(tmp_path, running))).advance(1)
    submit_bid(live.account("participant", ["turbine"]), live.unit("turbine"), offer=[[100, 90]], min_gen_cost=900_000)
    live.advance(9)
    assert paid(issued(live), "turbine")["Real-time guarantee"] == 20 * (90 - 45) / 6


def test_a_fault_in_billing_is_an_alarm_and_the_market_runs_on(market, monkeypatch):
    monkeypatch.setattr("market.settlement.billing.record_interval", lambda *_: 1 / 0)
    market.advance(5)
    assert (market.standing_alarms(), len(market.runs("rtd"))) == (["An interval could not be billed"], 2)


def test_a_correction_of_the_posting_in_force_keeps_its_place_among_versions(market):
    market.advance(6)
    for posting, price in zip(Posting.objects.order_by("-pk"), (33, 39), strict=True):
        correct_prices(market.account("staff"), posting, method="cap", price=price, reason="Test")
    market.advance(4)
    assert paid(issued(market), "gas", "change") == {"Balancing energy": 80 * (39 - 45) / 12}


def test_running_totals_give_what_a_day_added_up_afresh_does(market):
    books = Books()

    def check():
        issue_due(market.workspace, books)
        kept = Settlement.objects.latest("version")
        found = dict(kept.rents), [(line.resource, line.charge, line.amount) for line in kept.lines.order_by("pk")]
        afresh = [(line.resource, line.charge, line.amount) for line in Books().work_out(kept)]
        assert found == (kept.rents, afresh)

    for price in (None, None, 33, None, 30, None):
        market.advance(5)
        if price:
            correct_prices(market.account("staff"), Posting.objects.first(), method="cap", price=price, reason="Test")
        check()
