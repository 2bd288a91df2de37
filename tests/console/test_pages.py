import csv
import html
import io
import json
import re

import plotly.graph_objects as go
import pytest

import solver
from market.models import Alarm, Bid, Outage, Override, Run
from market.operations.outages import enter_outage
from market.operations.overrides import set_override
from tests.console.routes import PAGES, address
from tests.markets import InlineWorker, LiveMarket, small_grid

MARKUP = "<img src=x onerror=alert(1)>"


def exported(client, url):
    return list(csv.DictReader(io.StringIO(client.get(url).text)))


def figures(page):
    return [json.loads(html.unescape(text)) for text in re.findall(r'data-figure="([^"]*)"', page)]


def test_the_prices_page_exports_each_bus_with_its_parts(sign_in):
    east, west = exported(sign_in("viewer"), "/live/prices/?export=buses")
    # The reference is (100 × 20 + 200 × 45) / 300.
    assert (east["Bus"], west["Bus"], east["LMP, $/MWh"]) == ("E", "W", "45.0")
    assert float(west["Congestion, $/MWh"]) == pytest.approx(20 - 110 / 3)


def test_tables_sort_and_filter_by_their_address(sign_in):
    client = sign_in("viewer")

    def units(query):
        return [row["Unit"] for row in exported(client, f"/live/units/?export=units&{query}")]

    assert units("units-sort=-basepoint") == ["coal", "gas", "wind", "turbine"]
    assert units("units-sort=unit&units-filter=ONLINE") == ["coal", "gas", "wind"]
    assert [row["Run"] for row in exported(client, "/live/runs/?export=runs&runs-filter=rtc")] == ["RTC"]
    assert client.get("/live/units/?units-sort=nonsense&units-page=x").status_code == 200
    assert client.get("/live/units/?export=viewer").status_code == 404


def test_a_long_table_is_paged(sign_in, market):
    run = market.runs("rtc")[0]
    Run.objects.bulk_create(Run(workspace=run.workspace, start=run.start, status="ok", seconds=1) for _ in range(57))
    assert "51–60 of 60" in sign_in("viewer").get("/live/runs/?runs-page=2").text


def test_every_chart_is_a_valid_plotly_figure_with_binding_solid_and_advisory_dashed(sign_in, eventful):
    client = sign_in("viewer")
    for route in PAGES:
        for figure in figures(client.get(address(route, eventful)).text):
            go.Figure(json.loads(re.sub(r"var\([^)]*\)", "black", json.dumps(figure))))
    binding, advisory = figures(client.get("/live/bus/?id=E").text)[0]["data"]
    assert (binding["line"]["dash"], binding["x"][-1], binding["y"][-1]) == ("solid", "2026-07-01 14:10", 45)
    assert (advisory["line"]["dash"] != "solid", advisory["x"][0]) == (True, "2026-07-01 14:10")


def test_text_from_users_stays_text_on_pages_and_in_spreadsheets(db, client, tmp_path):
    def hostile(grid):
        grid["name"] = grid["buses"][0]["name"] = grid["buses"][0]["zone"] = grid["resources"][2]["fuel"] = MARKUP
        grid["resources"][1]["id"] = f"=cmd()/../{MARKUP}"

    live = LiveMarket(small_grid(tmp_path, hostile))
    operator, unit = live.account("operator"), live.unit(f"=cmd()/../{MARKUP}")
    set_override(operator, unit, hdl_mw=10, ldl_mw=None, reason=f"@{MARKUP}")
    enter_outage(operator, unit, reason=MARKUP)
    live.advance(2)
    client.force_login(operator.user)
    units_page = client.get("/live/units/").text
    own_pages = [
        html.unescape(link) for link in re.findall(r'"(/live/unit/[^"]*cmd[^"]*)"', units_page) if "clear" not in link
    ]
    for url in [*(address(route, {"run": live.runs("rtd")[-1].pk}) for route in PAGES), *own_pages]:
        response = client.get(url)
        assert response.status_code == 200, url
        assert "<img src=x" not in response.text + json.dumps(figures(response.text)), url
    (row,) = exported(client, "/live/units/?export=overrides")
    assert (row["Unit"][:2], row["Reason"][:2]) == ("'=", "'@")


def test_pages_say_so_before_the_first_dispatch_and_during_a_fallback(db, client):
    worker = InlineWorker()
    live = LiveMarket(worker=worker)
    client.force_login(live.account("viewer").user)
    assert "No dispatch has been published yet" in client.get("/live/").text
    assert {client.get(address(route, {"run": 0})).status_code for route in PAGES} == {200, 404}

    live.advance()
    worker.failing = {"rtd"}
    # Past the end of the last good run's horizon.
    live.advance(65)
    for route in PAGES:
        assert ">Fallback<" in client.get(address(route, {"run": live.runs("rtd")[-1].pk})).text, route


def test_a_downloaded_save_case_replays_on_its_own(sign_in, eventful, tmp_path):
    (tmp_path / "run.json").write_bytes(sign_in("trainer").get(f"/live/run/download/?id={eventful['run']}").content)
    saved = solver.read_save_case(tmp_path / "run.json")
    assert [override.hdl_mw for override in saved.case.overrides] == [250, 140]
    assert solver.replay(saved).identical


def test_a_refused_form_names_the_cause_and_keeps_the_input(sign_in):
    response = sign_in("operator").post("/live/unit/override/?id=coal", {"hdl_mw": 999, "reason": "Half-typed"})
    assert response.status_code == 422
    assert "coal: an HDL of 999 MW is outside" in response.text
    assert 'value="Half-typed"' in response.text
    assert not Override.objects.exists()


@pytest.mark.parametrize("typed", ["50 30\n150 60", "50\t$30\r\n\r\n150, 60\r\n", " 50;30\n150; 60"])
def test_a_curve_is_read_as_typed_or_pasted(sign_in, typed):
    sign_in("participant").post(
        "/live/unit/bid/?id=gas", {"curve": typed, "shape": "offer", "startup_cost": 0, "spin10": 2}
    )
    bid = Bid.objects.latest("pk")
    assert (bid.offer, bid.reserve_offers) == ([[50, 30], [150, 60]], {"spin10": 2})


@pytest.mark.parametrize("line", ["150,60", "1,150 60", "150 nan", "beyond 60", "150 60 70"])
def test_a_doubtful_line_of_a_curve_is_refused_by_number(sign_in, line):
    data = {"curve": f"50 30\n{line}", "shape": "offer", "startup_cost": 0}
    assert "Line 2 should be" in sign_in("participant").post("/live/unit/bid/?id=gas", data).text


def test_an_outage_is_typed_in_market_time(sign_in):
    sign_in("operator").post("/live/unit/outage/", {"equipment": "gas", "start": "2026-07-01T16:30", "reason": "Plan"})
    assert Outage.objects.get().start.isoformat() == "2026-07-01T20:30:00+00:00"


def test_all_is_not_well_while_a_shelved_alarm_stands(sign_in, market, operator):
    client = sign_in("operator")
    assert "All is well" in client.get("/live/").text
    enter_outage(operator, market.unit("turbine"), reason="Overhaul")
    client.post(f"/live/alarm/shelve/?id={Alarm.objects.get().pk}", {"minutes": 30})
    page = client.get("/live/").text
    assert ("All is well" in page, "1 shelved, and still standing" in page) == (False, True)


def test_a_run_with_violations_lists_them(sign_in, market, operator):
    enter_outage(operator, market.unit("coal"), reason="Trip")
    market.advance()
    rows = exported(sign_in("viewer"), f"/live/run/?id={market.runs('rtd')[-1].pk}&export=violations")
    # 300 MW of load, less wind's 40 and gas's 150; and gas has no room left to regulate.
    assert {row["Item"]: row["14:00"] for row in rows} == {"shortage": "110.0", "reserve Regulation": "10.0"}
