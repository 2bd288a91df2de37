"""Responsibilities, their deployment, the load, DC ties and constraints, as a live dispatch is given them."""

from datetime import timedelta

import pytest
from django.core.exceptions import PermissionDenied, ValidationError
from pytest import approx

from market.models import Alarm, Proxy, Reading, Telemetry, Transaction
from market.operations.adjustments import set_load_offset
from market.operations.ercot.services import set_non_spin
from market.operations.outages import enter_outage
from market.operations.overrides import set_override
from market.operations.postings import latest_posting
from market.operations.snapshot.retail import fitted_points


def test_the_sre_gives_the_services_that_the_dispatch_keeps_clear_of(market):
    sced = market.last_saved().result.sced
    assert {code: statuses[0] for code, statuses in sced.resource_status.items()} == {
        "coal": "ONREG",
        "gas": "ON",
        "turbine": "OFF",
    }
    # Coal carries 10 of regulation each way, and gas 30 of RRS and 20 of Non-Spin.
    assert (sced.lasl_mw.iloc[0]["coal"], sced.hasl_mw.iloc[0].tolist()) == (60, [390, 150, 0])
    assert (market.posted("regulation_mw")["coal"], market.posted("lmp")) == (10, {"E": 70, "W": 20})
    assert market.last_saved("rtc").case.resources[1].max_mw == (150,) * 10


def test_non_spin_is_released_from_the_next_dispatch(market, operator):
    with pytest.raises(PermissionDenied):
        set_non_spin(market.account("staff"), market.workspace, deployed=True)
    set_non_spin(operator, market.workspace, deployed=True)
    market.advance(5)
    assert (len(market.runs("rtd")), market.posted("hasl_mw")["gas"]) == (2, 170)


@pytest.mark.long
def test_rrs_is_deployed_when_regulation_runs_out_and_recalled_after(market, operator):
    market.advance(1)
    outage_end = market.workspace.reached + timedelta(minutes=20)
    enter_outage(operator, market.unit("coal"), reason="Mill", available_mw=130, end=outage_end)
    set_override(operator, market.unit("turbine"), hdl_mw=0, ldl_mw=None, reason="Keep it out of this")
    market.advance(4)
    assert "RRS is deployed" in [run.reason for run in market.runs("rtd")]
    assert "Responsive reserve is deployed" in market.standing_alarms()
    market.advance(11)
    # Coal can make at most 130, so gas must make 170, which is 20 above its HASL without RRS.
    assert 20 <= Telemetry.objects.get().rrs_deployed_mw <= 30
    assert (market.posted()["gas"] >= 170, Reading.objects.latest("at").ace_mw) == (True, 0)
    assert market.last_saved().case.ercot.rrs_deployed
    market.advance(25)
    assert (Telemetry.objects.get().rrs_deployed_mw, market.posted("hasl_mw")["gas"]) == (0, 150)


def test_the_offset_moves_gtbd_and_the_forecast(market, operator):
    with pytest.raises(ValidationError, match="within ±75 MW"):
        set_load_offset(operator, market.workspace, mw=76)
    set_load_offset(operator, market.workspace, mw=-12)
    market.advance(5)
    saved = market.last_saved()
    assert (saved.case.ercot.gtbd_mw, saved.load_mw, market.posted()["gas"]) == (288, [288] * 11, 88)


def test_a_dc_tie_follows_its_tag_and_gtbd_is_net_of_it(market):
    tag = {"category": "prescheduled", "mw": 30, "start": market.workspace.reached + timedelta(minutes=15)}
    participant = market.unit("gas").participant
    Transaction.objects.create(
        workspace=market.workspace, participant=participant, source=Proxy.objects.get(), code="T", **tag
    )
    market.advance(20)
    # It began at 14:15, and moves by 10 MW in each five minutes.
    saved = market.last_saved()
    assert (saved.case.proxies[0].initial_mw, saved.case.ercot.gtbd_mw, market.posted()["gas"]) == (10, 280, 80)
    assert saved.result.interchange_mw["DC"].tolist()[:3] == [10, 10, 30]
    assert max(abs(reading.regulation_mw) for reading in Reading.objects.all()) == approx(0, abs=1e-4)


def test_wind_is_blended_from_its_last_quarter_hour_and_its_forecast(changed_market):
    # It rises by 1 MW a minute, through 40 at 14:15.
    def windy(grid):
        grid["intervals"] = [2, 196, 2]
        grid["resources"].append({"id": "wind", "bus": "E", "kind": "wind", "max_mw": [26, 125, 224]})

    market = changed_market(windy)
    market.advance(15)
    wind = market.last_saved().case.resources[3].ercot
    assert (wind.telemetry.average_hsl_mw, wind.wind_forecast_mw) == ((38, 33, 28), (62.5, 115))
    # 0.9 × 40 + 0.025 × 38 + 0.015 × 33 + 0.01 × 28 = 37.725, and 0.05 of each hour's forecast.
    hasl_mw = market.last_saved().result.sced.hasl_mw["wind"].tolist()
    assert hasl_mw == approx([40, *[37.725 + 3.125] * 8, *[37.725 + 5.75] * 2])


def test_a_supplied_constraint_follows_telemetry_without_a_network(changed_market):
    def supplied(grid):
        del grid["branches"]
        limit = {"id": "GTC", "shift_factors": {"W": 0.5}, "limit_mw": 120, "flow_mw": 130}
        grid["ercot"]["constraints"] = [limit]

    market = changed_market(supplied)
    market.advance(5)
    # Coal falls from 200 to 180 to take 10 MW off. Each MW of flow then costs 2 × (300 - 20).
    assert (market.output_mw()["coal"], market.last_saved().case.ercot.constraints[0].flow_mw) == approx((180, 120))
    (posted,) = latest_posting(market.workspace).constraints.all()
    assert (posted.element, posted.shadow_price) == ("GTC", approx(560))


def test_an_unresolved_constraint_gets_a_plan_that_names_who_could_relieve_it(changed_market):
    def cheap_to_violate(grid):
        grid["branches"][0]["max_shadow_price"] = 30

    market = changed_market(cheap_to_violate)
    set_override(market.account("operator"), market.unit("gas"), hdl_mw=90, ldl_mw=None, reason="Test")
    market.advance()
    # Of the 600 MW online, 400 are in the west. So gas relieves 2/3 of each of its 110 MW, and coal 1/3 of its 160.
    assert Alarm.objects.get(title="WE is overloaded").advice == (
        "The dispatch has left it unresolved. Clear the override of gas, for up to 73 MW. "
        "Lower coal, for up to 53 MW. Start turbine, for up to 27 MW."
    )


def test_the_services_of_a_derated_unit_are_handed_out_again(market, operator):
    market.advance(1)
    enter_outage(operator, market.unit("gas"), reason="Fuel", available_mw=120)
    market.advance()
    # It is needed for 100 MW, so it can hold only 20.
    assert (market.runs("scuc")[-1].reason, market.posted("hasl_mw")["gas"]) == ("Outage of gas", 100)


def test_a_status_that_differs_from_the_plan_is_alarmed(market, operator):
    market.advance(1)
    market.worker.failing.add("scuc")
    enter_outage(operator, market.unit("gas"), reason="Trip")
    market.advance()
    assert "gas is OUT, but its plan says ON" in market.standing_alarms()


def test_a_retail_curve_is_fitted_to_history_without_ever_rising():
    # At $30 it took less than at $50, so those two are pooled: (10 + 16) / 2.
    seen = [(90, 5), (50, 16), (30, 10), (10, 24), (10, 26)]
    assert fitted_points(seen) == [[5, 90], [13, 50], [13, 30], [25, 10]]
