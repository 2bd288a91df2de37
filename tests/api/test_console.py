"""The console on a fed market."""

import pytest
from pytest import approx

from market.operations.overrides import set_override
from market.operations.studies import what_if
from tests.console.routes import ERCOT_PAGES, LIVE_PAGES, PAGES
from tests.feeds import FedMarket
from tests.markets import SMALL_ERCOT, SMALL_GRID, SMALL_NYISO

ROUTES = [route for route in PAGES if "{" not in route and "constraint/" not in route]


def test_it_says_what_it_waits_for_and_offers_no_pause(waiting, client):
    client.force_login(waiting.account("operator").user)
    waiting.keep_up()
    page = client.get("/live/alarms/").text
    assert "0 of 4 units and 0 of 2 loads" in page and ">Waiting for telemetry</span>" in page
    assert "/live/clock/" not in page
    assert client.post("/live/clock/?id=20").status_code == 403


def test_a_control_error_that_is_not_sent_is_not_shown_as_zero(fed, client):
    client.force_login(fed.account("operator").user)
    assert "No telemetry of it" in client.get("/live/").text
    fed.report(control={"ace_mw": -1.7})
    fed.advance(1, is_silent=True)
    assert "−1.7 <span" in client.get("/live/").text
    fed.advance(3)
    assert "No telemetry of it" in client.get("/live/").text


def test_a_what_if_starts_from_the_latest_telemetry(fed):
    fed.loads["E"]["mw"] = 207
    fed.report()
    operator = fed.account("operator")
    runs = what_if(
        fed.workspace, lambda: set_override(operator, fed.unit("gas"), hdl_mw=None, ldl_mw=100, reason="Try")
    )
    assert [saved.result.basepoint_mw["gas"].iloc[0] for saved in runs] == approx([207 - 120, 100])


@pytest.mark.long
@pytest.mark.parametrize("path", [SMALL_GRID, SMALL_NYISO, SMALL_ERCOT])
def test_every_page_opens_while_waiting_running_lost_and_in_playback(db, client, path):
    market = FedMarket(path)
    client.force_login(market.account("operator").user)
    routes = ROUTES + [route for route in ERCOT_PAGES if "{" not in route and path == SMALL_ERCOT]

    def unopened(slug="live", more=LIVE_PAGES):
        return {
            route: code for route in (*routes, *more) if (code := client.get(f"/{slug}/{route}").status_code) != 200
        }

    assert unopened() == {}
    market.report()
    market.advance(6)
    assert unopened() == {}
    market.advance(10, is_silent=True)
    assert unopened() == {}
    assert unopened(f"live--{market.runs('rtd')[1].pk}", ()) == {}
