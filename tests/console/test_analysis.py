"""The pages that explain, compare and play back."""

import json
import re
from html import unescape

import numpy as np
from pytest import approx

from console.widgets.layout import laid_out
from market.models import AuditEntry, Posting
from market.operations.outages import enter_outage
from market.operations.overrides import set_override
from market.operations.review import correct_prices
from tests.console.routes import PAGES, address, exported


def figure(page, name):
    return json.loads(unescape(re.search(rf'id="chart-{name}".*?data-figure="(.*?)"', page.text, re.DOTALL)[1]))


def test_the_evidence_for_a_price_adds_up_and_names_its_marginal_unit(sign_in):
    rows = exported(sign_in("staff"), "/live/why/?id=E&export=evidence")
    *parts, total = (float(row["$/MWh"]) for row in rows if row["Kind"] == "Part")
    assert (sum(parts), total) == approx((45, 45), abs=1e-5)
    assert [(row["Item"], float(row["Share"])) for row in rows if row["Kind"] == "Marginal unit"] == [
        ("gas", approx(1))
    ]
    assert "Marginal unit" not in [
        row["Kind"] for row in exported(sign_in("participant"), "/live/why/?id=E&export=evidence")
    ]


def test_congestion_rent_is_shadow_price_times_flow_times_hours(sign_in, market):
    market.advance(10)
    # Three intervals at $25 on 120 MW. The two lines' limits bind together, and may share the price.
    rows = exported(sign_in("viewer"), "/live/congestion/?export=history")
    assert sum(float(row["Rent, $"]) for row in rows) == approx(25 * 120 * 0.25)


def test_a_what_if_shows_its_outcome_in_the_form_and_changes_nothing(sign_in):
    page = sign_in("operator").post("/live/unit/override/?id=gas", {"hdl_mw": 70, "reason": "Test", "what-if": "1"})
    assert all(words in page.text for words in ("Apply override", "Up 10.0 MW, from 0.0 MW", "WE1 after WE2"))
    assert not AuditEntry.objects.exists()
    terms = {"equipment": "gas", "reason": "Test", "what-if": "1"}
    assert sign_in("participant").post("/live/unit/outage/", terms).status_code == 403
    assert not AuditEntry.objects.exists()


def test_two_runs_compared_show_the_override_first(sign_in, market, operator):
    set_override(operator, market.unit("coal"), hdl_mw=170, ldl_mw=None, reason="Test")
    market.advance()
    client = sign_in("staff")
    first = exported(client, "/live/compare/?export=inputs")[0]
    assert list(first.values())[:4] == ["override coal", "hdl_mw", "–", "170"]
    moves = {
        row["Unit"]: float(row["After"]) - float(row["Before"])
        for row in exported(client, "/live/compare/?export=basepoints")
    }
    assert moves == approx({"coal": -10, "gas": 10})


def test_playback_shows_every_page_as_it_was_and_takes_no_action(sign_in, market, operator):
    run = market.runs("rtd")[-1]
    enter_outage(operator, market.unit("wind"), reason="Icing")
    set_override(operator, market.unit("coal"), hdl_mw=250, ldl_mw=None, reason="Later")
    market.advance(5)
    client, past = sign_in("operator"), f"/live--{run.pk}/"
    rows = {row["Unit"]: row for row in exported(client, f"{past}units/?export=units")}
    assert [(rows[code]["State"], float(rows[code]["Basepoint, MW"])) for code in ("wind", "coal")] == [
        ("Online", 40),
        ("Online", 180),
    ]
    for route in PAGES:
        assert client.get(address(route, {"run": run.pk}).replace("/live/", past)).status_code == 200, route
    assert client.post(f"{past}unit/override/?id=gas", {"hdl_mw": 100, "reason": "Test"}).status_code == 403
    assert sign_in("participant").get(past).status_code == 403


def test_the_map_colours_buses_by_price_and_marks_what_binds(sign_in):
    shown = figure(sign_in("viewer").get("/live/map/"), "map")
    traces, tints = shown["data"], {shape["line"]["color"]: shape["path"] for shape in shown["layout"]["shapes"]}
    assert traces[-1]["hovertext"] == ["W Westfield<br>$20", "E Eastport<br>$45"]
    west, east = (f"M{x:f},{y:f}" for x, y in zip(traces[-1]["x"], traces[-1]["y"], strict=True))
    assert tints["var(--cheap)"].startswith(west) and tints["var(--dear)"].startswith(east)
    assert "Binding" in [trace.get("name") for trace in traces]


def test_a_ring_without_coordinates_is_laid_out_as_a_circle():
    points = laid_out(12, tuple((bus, (bus + 1) % 12) for bus in range(12)))
    radii = np.linalg.norm(points - points.mean(axis=0), axis=1)
    assert radii == approx(radii.mean(), rel=0.02)
    assert np.isfinite(laid_out(1, ())).all() and np.isfinite(laid_out(400, ((0, 1),))).all()


def test_the_shift_log_has_actions_notes_and_alarms_in_order(sign_in, market, operator):
    client = sign_in("operator")
    market.advance(1)
    enter_outage(operator, market.unit("turbine"), reason="Overhaul")
    market.advance(1)
    client.post("/live/log/note/", {"text": "=Handed over"})
    assert [(row["Kind"], row["What"]) for row in exported(client, "/live/log/?export=entries")] == [
        ("Note", "'=Handed over"),
        ("Action", "Entered an outage: turbine (Overhaul)"),
        ("Alarm", "turbine is out of service"),
    ]


def test_a_corrected_price_is_the_one_shown(market, sign_in):
    correct_prices(market.account("staff"), Posting.objects.last(), method="set", price=7.0, reason="Test")
    client = sign_in("staff")
    assert "Buses $7 to $7" in client.get("/live/").text
    assert "Corrected to 7.00" in client.get("/live/bus/?id=E").text
    assert "45" not in client.get("/live/prices/?export=zones").text
