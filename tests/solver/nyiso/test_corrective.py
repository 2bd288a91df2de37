"""The five modes of RTD-CAM. Comments give the arithmetic."""

import pytest
from pytest import approx

import solver
from solver import CaseError, SaveCase
from tests.cases import first, nyiso, solved, turbine, unit

STEAM = unit("steam", 200, 30, initial_mw=100, previous_basepoint_mw=50, previous_ideal_mw=100) | {
    "ramp_mw_per_min": 2,
    "emergency_ramp_mw_per_min": 5,
}
GT = turbine("gt", 40, 80, online=False, startup_cost=600, min_run_minutes=30, initial_mw=0)
DEAR = unit("dear", 500, 400, kind="load")


def corrective(mode, load_mw, *resources, **more):
    return nyiso(load_mw, *resources, **{"intervals": [10], "corrective_action": {"mode": mode}} | more)


@pytest.mark.parametrize(
    ("mode", "steam_mw", "gt_mw"),
    [
        ("reserve_pickup", 150, 40),
        ("max_gen_pickup", 150, 0),
        ("asap_commit", 120, 40),
        ("asap", 120, 0),
        ("reserve_restoration", 120, 0),
    ],
)
def test_each_mode_has_its_rate_and_may_or_may_not_commit(mode, steam_mw, gt_mw):
    # Ten minutes at 5 or at 2 MW/min from fresh telemetry, whatever the last basepoint was.
    result = solved(corrective(mode, 300, STEAM, GT, DEAR))
    assert first(result.basepoint_mw) == approx({"steam": steam_mw, "gt": gt_mw, "dear": 300 - steam_mw - gt_mw})


def test_a_start_is_folded_into_the_price_but_not_the_cost():
    result = solved(corrective("reserve_pickup", 180, STEAM, GT, DEAR))
    # $600 over 40 MW for half an hour adds $30 to its $80.
    assert (first(result.lmp), first(result.basepoint_mw)["steam"]) == ({"A": 110}, 140)
    assert result.cost == approx(600 + (40 * 80 + 140 * 30) / 6)


@pytest.mark.parametrize(("other_price", "starts"), [(109, 0), (111, 1)])
def test_a_turbine_is_started_on_its_folded_price(other_price, starts):
    # Paid in full within these ten minutes, its start would make it a $170 unit.
    assert first(solved(corrective("asap_commit", 100, GT, unit("other", 200, other_price))).online)["gt"] == starts


def test_corrective_action_stops_nothing_and_leaves_slower_turbines_to_rtc():
    units = turbine("running", 20, 900), GT | {"start_minutes": 30}, DEAR
    result = solved(corrective("reserve_pickup", 300, *units, intervals=[10, 15, 15]))
    assert (result.online["running"].tolist(), result.online["gt"].tolist()) == ([1, 1, 1], [0, 0, 0])


def test_a_maximum_generation_pickup_is_local():
    east = unit("east", 100, 90, bus="E", emergency_max_mw=110, initial_mw=80, emergency_ramp_mw_per_min=4)
    places = [{"id": "A", "zone": "WEST"}, {"id": "E", "zone": "EAST", "load_mw": 300}]
    action = {"mode": "max_gen_pickup", "zones": ["EAST"]}
    result = solved(corrective("", 0, east, unit("west", 400, 20), buses=places, corrective_action=action))
    assert first(result.basepoint_mw) == {"east": 110, "west": 190}


def test_a_corrective_run_replays():
    case = corrective("reserve_pickup", 180, STEAM, GT, DEAR)
    assert solver.replay(SaveCase(case, solved(case))).differences == []


def test_only_a_dispatch_is_corrective():
    with pytest.raises(CaseError, match="corrective_action: only a dispatch"):
        solver.solve(corrective("asap", 100, DEAR), "rtc")


def test_other_rules_say_that_they_ignore_it():
    result = solved(corrective("asap", 100, DEAR).replace(rules="plain"))
    assert result.notices == ["corrective_action has no effect under the plain rules"]
