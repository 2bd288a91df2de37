"""What a dispatch publishes and keeps (FR21, FR30, FR31)."""

import json

from pytest import approx

from solver import SaveCase, replay
from tests.cases import buses, ercot, first, line, reserve, solved, telemetry, unit


def congested():
    """A is at $20 and B at $50. C is cut off from B."""
    places = [bus | {"zone": "north"} for bus in buses(A=50, B=150, C=0)]
    branches = [line("AB", limit_mw=60), line("BC", in_service=False)]
    resources = unit("coal", 300, 20), unit("gas", 300, 50, bus="B")
    hubs = [{"id": "hub", "buses": ["A", "B", "C"]}]
    return ercot(0, *resources, buses=places, branches=branches, ercot={"hubs": hubs})


def test_every_bus_resource_zone_and_hub_has_a_price():
    result = solved(congested())
    assert (first(result.lmp), first(result.deenergised)) == ({"A": 20, "B": 50, "C": 50}, {"C": 1})
    assert first(result.sced.resource_lmp) == {"coal": 20, "gas": 50}
    assert first(result.zone_lmp) == {"north": (50 * 20 + 150 * 50) / 200}
    assert first(result.sced.hub_lmp) == {"hub": (20 + 50) / 2}


def test_a_binding_limits_shift_factors_are_kept():
    # A quarter of the load is at A, so that much of a MW from either bus is taken there.
    assert solved(congested()).sced.shift_factors == {"AB": approx({"A": 0.75, "B": -0.25})}


def test_a_resource_at_a_limit_is_flagged():
    resources = unit("coal", 50, 20), unit("gas", 99, 30), unit("oil", 50, 90), unit("nuclear", 40, 5, min_mw=40)
    assert first(solved(ercot(100, *resources)).sced.at_limit) == {"coal": 1, "gas": 0, "nuclear": 2, "oil": -1}


def test_a_dispatch_buys_no_reserves_and_says_so():
    result = solved(ercot(100, unit("coal", 100, 20), unit("gas", 10, 50), reserves=[reserve("spin", "spin10", 50)]))
    assert first(result.basepoint_mw) == {"coal": 100, "gas": 0}
    assert any(notice.startswith("reserves:") for notice in result.notices)


def test_dispatch_limits_that_leave_no_room_are_reported():
    result = solved(ercot(80, unit("coal", 100, 20, initial_mw=80, ercot=telemetry("ON", ldl_mw=80, hdl_mw=80))))
    assert any("the HDLs add up to the LDLs" in notice for notice in result.notices)


def test_both_steps_survive_a_save_case_and_replay_alike():
    steam = unit("steam", 400, 51, initial_mw=100, ramp_curve=[[110, 2], [400, 6]], mitigated_cap=40)
    the_case = ercot([200, 334], steam, unit("gas", 200, 50), count=2)
    saved = SaveCase.from_dict(json.loads(SaveCase(the_case, solved(the_case)).to_json()))
    assert first(saved.result.sced.step1.mw) == approx({"gas": 92, "steam": 108})
    assert replay(saved).identical
